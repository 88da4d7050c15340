"""Picking a window's pings out of decoded blocks."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from processors.burst import Burst, to_datetime
from processors.pings import Array, Layout, Pings, concatenate
from streamer.formats.events import Block, Part
from streamer.windows.stamps import in_order, wild
from streamer.windows.window import Span, Window


def assemble(instrument: str, window: Window, blocks: Iterable[Block]) -> Burst | None:
    """Return the window's pings in UTC, sorted and without repeats; None if there are none.

    `blocks` are in order of arrival and cover `window.reach`. Whatever else they hold is ignored.
    """
    ours = [block for block in blocks if block.stream == window.stream]
    main = _part(window, ours, "main")
    if main is None:
        return None
    return Burst(
        instrument=instrument,
        stream=window.stream,
        start=to_datetime(window.start),
        end=to_datetime(window.end),
        main=main,
        vertical=_part(window, ours, "vertical"),
        surface=_part(window, ours, "surface"),
    )


def _part(window: Window, blocks: list[Block], part: Part) -> Pings | None:
    by_layout: dict[Layout, list[Pings]] = {}
    spans = window.spans if part == "main" else window.reach
    for block in blocks:
        if block.part == part and (part != "main" or block.pings.layout == window.layout):
            pings = _take(block.pings, np.flatnonzero(_within(block.offsets, spans)))
            if len(pings):
                by_layout.setdefault(pings.layout, []).append(pings)
    candidates = [_in_window(window, concatenate(pieces)) for pieces in by_layout.values()]
    # Should only a side part change its layout, the layout with most pings stays.
    return max(filter(len, candidates), key=len, default=None)


def _in_window(window: Window, pings: Pings) -> Pings:
    time = pings.time - window.clock_offset
    rows = np.flatnonzero(~wild(time) & (time >= window.start) & (time < window.end))
    return _take(replace(pings, time=time), rows[in_order(time[rows])])


def _within(offsets: Array, spans: tuple[Span, ...]) -> Array:
    inside = np.zeros(len(offsets), dtype=bool)
    for first, last in spans:
        inside |= (offsets >= first) & (offsets <= last)
    return inside


def _take(pings: Pings, rows: Array) -> Pings:
    """Select without copying where the rows run on unbroken, as they nearly always do."""
    if len(rows) and (np.diff(rows) == 1).all():
        return pings.take(slice(int(rows[0]), int(rows[-1]) + 1))
    return pings.take(rows)
