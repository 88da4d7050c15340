"""Series of final results over a range of time."""

from datetime import datetime
from typing import Any

import numpy as np

from dashboards.web.thinning import breaks, thin
from processors.catalogue import METRICS
from processors.pings import Array
from processors.result import json_list
from streamer.store import Store


def series(
    store: Store,
    instrument: str,
    streams: list[str],
    names: list[str],
    span: tuple[datetime, datetime],
    points: int,
) -> dict[str, Any]:
    """Return each metric from whichever of the streams holds most of its values in the span."""
    wanted = [*names, *(f"{name}_flag" for name in names)]
    tables = {stream: store.columns(wanted, instrument, stream, *span) for stream in streams}
    document = {}
    for name in names:
        counts = {stream: int(np.isfinite(table[name]).sum()) for stream, table in tables.items()}
        stream = max(counts, key=counts.__getitem__)
        document[name] = {
            "stream": stream,
            "count": counts[stream],
            **_thinned(tables[stream], name, points),
        }
    return document


def _thinned(table: dict[str, Array], name: str, points: int) -> dict[str, Any]:
    times, values = table["start"], table[name]
    kept = thin(times, values, points, bearing=METRICS[name].bearing)
    gaps = breaks(times, values, kept, points)
    time = times[kept]
    return {
        "thinned": len(kept) < int(np.isfinite(values).sum()),
        "time": np.insert(time, gaps, (time[gaps - 1] + time[gaps]) / 2).tolist(),
        "value": json_list(np.insert(values[kept], gaps, np.nan)),
        "flag": np.insert(table[f"{name}_flag"][kept], gaps, 9).astype(int).tolist(),
    }
