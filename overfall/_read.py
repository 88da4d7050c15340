"""`overfall.read`: a recording as a dataset."""

from collections import defaultdict
from os import PathLike
from typing import get_args

import xarray as xr

from overfall._recording import Recording
from processors.errors import OverfallError, UsageError
from processors.pings import Frame
from streamer.formats.dataset import to_dataset
from streamer.formats.events import Block


def read(
    path: str | PathLike[str], stream: str | None = None, coordinates: Frame | None = None
) -> xr.Dataset:
    """Return one stream of a recording, unscreened.

    `velocity(time, beam, cell)` is in m/s with NaN for fill values, in the frame that
    `attrs["coordinates"]` names. Along-beam velocity is positive away from the head, and a
    vertical fifth beam comes last. Times are those of the instrument's clock.

    Args:
        path: A recording in any known format, plain, gzipped or zipped, or a NetCDF file.
        stream: A name that `overfall inspect` lists. By default, the currents with most pings.
        coordinates: "beam", "instrument", "ship" or "earth". By default, as recorded.
    """
    if coordinates is not None and coordinates not in get_args(Frame):
        frames = ", ".join(get_args(Frame))
        raise UsageError(f"unknown coordinates '{coordinates}'; choose from {frames}")
    recording = Recording(path)
    streams: dict[str, list[Block]] = defaultdict(list)
    for event in recording.events():
        if isinstance(event, Block):
            streams[event.stream].append(event)
    names = [name for name, blocks in streams.items() if _rank(blocks)[1]]
    if stream is None:
        stream = max(names, key=lambda name: _rank(streams[name]))
    elif stream not in names:
        raise UsageError(f"{recording.name}: no stream '{stream}'; it has {', '.join(names)}")
    try:
        dataset = to_dataset(streams[stream], coordinates)
    except OverfallError as error:
        raise OverfallError(f"{recording.name}: cannot change the frame: {error}") from None
    dataset.attrs["format"] = recording.format
    return dataset


def _rank(blocks: list[Block]) -> tuple[bool, int]:
    """Return whether a stream holds currents, and how many pings it has."""
    main = [block.pings for block in blocks if block.part == "main"]
    currents = any(pings.velocity is not None and not pings.layout.wave_burst for pings in main)
    return currents, sum(map(len, main))
