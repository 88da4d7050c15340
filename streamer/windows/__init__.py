"""The one definition of windows, shared by the live monitor and replay.

A `Windower` reads only times and byte offsets, and describes each `Window`. `assemble` then picks
the window's pings out of decoded blocks, wherever and whenever those were decoded.
"""

from streamer.windows.assemble import assemble
from streamer.windows.window import LONGEST_WINDOW, SHORTEST_WINDOW, Window
from streamer.windows.windower import Windower

__all__ = ["LONGEST_WINDOW", "SHORTEST_WINDOW", "Window", "Windower", "assemble"]
