"""Finding the reference recordings, and turning bytes into bursts."""

import os
from pathlib import Path

from processors.burst import Burst
from streamer.formats import new_decoder
from streamer.formats.events import Block
from streamer.windows import Windower, assemble


def reference_folder() -> Path:
    default = Path(__file__).resolve().parents[3] / "shared"
    return Path(os.environ.get("OVERFALL_TEST_DATA", default))


def bursts_in(data: bytes, window: float | None = None) -> list[Burst]:
    """Return the windows of every stream, as a replay would cut them."""
    decoder, windower = new_decoder(), Windower(window)
    events = [*decoder.feed(data), *decoder.finish()]
    blocks = [event for event in events if isinstance(event, Block)]
    windows = {each.key: each for each in [*windower.feed(events), *windower.finish()]}
    return [burst for each in windows.values() if (burst := assemble("test", each, blocks))]
