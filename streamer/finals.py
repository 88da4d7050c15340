"""What live and replay must decide alike about a window's final result."""

from datetime import datetime

from processors.catalogue import METRICS
from processors.result import Flag, Result
from streamer.store import Store
from streamer.windows.window import Extent


def failed(
    instrument: str, stream: str, start: datetime, end: datetime, error: Exception
) -> Result:
    """Return the result of a window whose analysis raised."""
    result = Result(instrument, stream, start, end)
    result.withhold(METRICS, f"the analysis failed ({type(error).__name__})", Flag.FAIL)
    return result


def stored_is_better(store: Store, new: Result, extent: Extent) -> bool:
    """Tell whether the store holds this window already, made from more of the recording.

    That is mostly the result with more pings. But what looks like one long burst is cut into
    shorter windows once later data prove it continuous, and those must never overlap it.
    """
    window = (new.instrument, new.stream, new.start)
    stored = store.result(*window)
    if stored is None or (extent == "cut" and new.end < stored.end):
        return False
    if extent == "run" and new.end > stored.end == store.neighbours(*window)[1]:
        return True
    return stored.number("pings") > new.number("pings")
