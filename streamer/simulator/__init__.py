"""Seas with known answers, recorded in the instruments' own byte formats.

The physics here shares no code with the processors, because it is their test.
"""

from streamer.simulator.deployment import Constituent, Deployment, Storm, TideLaw
from streamer.simulator.instrument import Instrument
from streamer.simulator.recording import Recording, record_burst
from streamer.simulator.sea import Sea, WaveSystem

__all__ = [
    "Constituent",
    "Deployment",
    "Instrument",
    "Recording",
    "Sea",
    "Storm",
    "TideLaw",
    "WaveSystem",
    "record_burst",
]
