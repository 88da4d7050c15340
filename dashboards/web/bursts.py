"""Finding one result by its time, and the stream that best shows some profiles."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from processors.burst import iso
from processors.result import Result, json_list
from streamer.store import Store

_SAMPLES = 9


def nearest(store: Store, instrument: str, stream: str, time: datetime) -> Result | None:
    """Return the result whose window holds `time`, or else the one that is closest to it."""
    before, _ = store.neighbours(instrument, stream, time + timedelta(microseconds=1))
    _, after = store.neighbours(instrument, stream, time)
    earlier = store.result(instrument, stream, before) if before else None
    if after and (earlier is None or after - time < time - earlier.end):
        return store.result(instrument, stream, after)
    return earlier


def in_full(store: Store, result: Result) -> dict[str, Any]:
    """Return the document of /api/result."""
    from processors.waves.directional import directional_spectrum

    before, after = store.neighbours(result.instrument, result.stream, result.start)
    spectrum = directional_spectrum(result)
    return {
        "result": result.to_json(curves=True),
        "directional_spectrum": spectrum
        and {
            "frequency": json_list(spectrum[0]),
            "direction": json_list(spectrum[1]),
            "density": [json_list(band) for band in spectrum[2]],
        },
        "previous": before and iso(before),
        "next": after and iso(after),
    }


def richest_stream(
    store: Store,
    instrument: str,
    streams: list[str],
    names: list[str],
    span: tuple[datetime, datetime],
) -> str:
    """Return the stream with most values of these profiles, judged on a few results in the span."""
    times = [span[0] + (span[1] - span[0]) * n / (_SAMPLES - 1) for n in range(_SAMPLES)]

    def wealth(stream: str) -> tuple[int, int]:
        found = (nearest(store, instrument, stream, time) for time in times)
        profiles = [each.profile for each in found if each and span[0] <= each.start < span[1]]
        counts = [
            sum(int(np.isfinite(profile[name]).sum()) for profile in profiles if name in profile)
            for name in names
        ]
        # A wave burst's one cell makes no map, however many metrics it has.
        return sum(count > len(profiles) for count in counts), sum(counts)

    return streams[0] if len(streams) == 1 else max(streams, key=wealth)
