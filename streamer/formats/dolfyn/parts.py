"""What both kinds of dataset need in order to become blocks."""

from dataclasses import replace

import numpy as np
import xarray as xr

from processors.geometry.frames import to_frame
from processors.pings import NANOSECONDS, Array, Frame, Pings
from streamer.formats import pairing
from streamer.formats.clock import NO_TIME
from streamer.formats.events import Block, Part


def nanoseconds(times: xr.DataArray) -> Array:
    """Return int64 ns to the nearest 5 µs, which undoes the error of seconds kept as floats."""
    values = times.to_numpy()
    if values.dtype.kind != "M":
        raise ValueError(f"'{times.name}' holds no dates")
    exact = values.astype("datetime64[ns]").view(np.int64)
    return np.where(exact == NO_TIME, NO_TIME, (exact + 2500) // 5000 * 5000)


def counts(values: Array) -> Array:
    """Return uint8. Masking in xarray leaves floats with NaN."""
    return np.clip(np.nan_to_num(np.round(values)), 0, 255).astype(np.uint8)


def restored(pings: Pings, frame: Frame) -> Pings:
    """Return the pings turned back into the frame in which they were recorded."""
    return replace(
        pings, velocity=to_frame(pings, frame), layout=replace(pings.layout, frame=frame)
    )


def as_blocks(serial: str, stream: str, parts: dict[Part, Pings], first: int = 1) -> list[Block]:
    """Leave out records without a time, and those of other parts beyond the main one's span."""
    main = _timed(parts["main"])
    if not len(main):
        return []
    offsets = first + np.arange(len(main))
    blocks = [Block(serial, stream, "main", main, offsets)]
    start, end = main.time.min() - NANOSECONDS, main.time.max() + NANOSECONDS
    for part, pings in parts.items():
        if part != "main":
            inside = pings.take((pings.time >= start) & (pings.time <= end))
            rows = pairing.nearest(main.time, inside.time)
            if inside.attitude is None and main.attitude is not None:
                inside = replace(inside, attitude=main.attitude[rows])
            if part == "vertical":
                inside = replace(inside, sensors=main.take(rows).sensors)
            blocks.append(Block(serial, stream, part, inside, offsets[rows]))
    return blocks


def _timed(pings: Pings) -> Pings:
    known = pings.time != NO_TIME
    return pings if known.all() else pings.take(known)
