"""Sorting one instrument's records into windows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from processors.errors import UsageError
from processors.pings import Array
from streamer.formats.events import Block, Event
from streamer.windows.lane import Kind, Lane
from streamer.windows.rules import SECOND, Aligned, default_rule, period
from streamer.windows.stamps import TOLERANCE, clock_offset, wild
from streamer.windows.window import LONGEST_WINDOW, MARGIN, SHORTEST_WINDOW, Window

#: A stream that has been silent for this many of the instrument's bytes has stopped.
IDLE_BYTES = 2**26
#: Records this far apart are sparse, and a long step between two of them is no surprise.
_SPARSE = 60 * SECOND
#: Stamps outside 1970 to 2200 are no times at all.
_LATEST = 7_258_118_400 * SECOND


@dataclass(slots=True)
class _Stream:
    lane: Lane
    #: The last three stamps, and the last one's offset.
    recent: Array
    offset: int = 0
    #: Set while the last record waits for the next, to show whether its stamp is wild.
    held: Kind | None = None

    def release(self) -> int:
        """Place the held record, though none follows it. Return 1 if it is dropped as wild."""
        if self.held is None:
            return 0
        steps = np.abs(np.diff(self.recent))
        if len(steps) == 2 and steps[0] < _SPARSE <= steps[1]:
            return 1
        self.lane.place(self.recent[-1:], np.array([self.offset]), self.held)
        return 0


class Windower:
    """Plans the windows of one decoder's events. It keeps no pings, and can be pickled.

    The final form of every window depends on the bytes alone, not on how they were cut.
    """

    def __init__(self, window: float | None = None, utc_offset: float = 0.0) -> None:
        """`window` is in s; `utc_offset` is the hours that the instrument's clock is ahead."""
        if window is not None and not SHORTEST_WINDOW <= window <= LONGEST_WINDOW:
            raise UsageError(
                f"the window must be from {SHORTEST_WINDOW:g} to {LONGEST_WINDOW:g} s,"
                f" not {window:g}"
            )
        self._rule = None if window is None else Aligned(round(window * 1000) * (SECOND // 1000))
        self.clock_offset = clock_offset(utc_offset)
        self._streams: dict[str, _Stream] = {}
        self._offset = 0
        #: The number of records left out for a wild time stamp.
        self.wild = 0

    @property
    def overflow(self) -> int:
        """The number of records left out because their window was full."""
        return sum(stream.lane.overflow for stream in self._streams.values())

    @property
    def needed_from(self) -> int:
        """Records with lower offsets are needed again only if late data reopen a window."""
        firsts = [self._offset]
        for stream in self._streams.values():
            firsts += [window.spans[0][0] for window in stream.lane.open]
            if stream.held is not None:
                firsts.append(stream.offset)
        return min(firsts) - MARGIN

    @property
    def open(self) -> list[Window]:
        """The windows that are still filling."""
        return sorted(
            (w for stream in self._streams.values() for w in stream.lane.open), key=_order
        )

    def remembers(self, stream: str, start: int) -> bool:
        """Say whether late data could still revise this window."""
        return self._streams[stream].lane.remembers(start)

    def feed(self, events: Iterable[Event], keep_after: int | None = None) -> list[Window]:
        """Take the events of one `Decoder.feed`, and return the windows that they close.

        A window comes again, with the same key, when late data have revised it. Windows that end
        after the time `keep_after` stay open to revision however many there are.
        """
        for event in events:
            if isinstance(event, Block) and event.part == "main" and len(event.pings):
                self._add(event)
        for stream in self._streams.values():
            if self._offset - stream.offset > IDLE_BYTES:
                self._end(stream)
        return self._closed(keep_after)

    def finish(self) -> list[Window]:
        """The data have ended: close every window."""
        for stream in self._streams.values():
            self._end(stream)
        return self._closed(None)

    def _end(self, stream: _Stream) -> None:
        self.wild += stream.release()
        stream.held = None
        stream.lane.close_all()

    def _closed(self, keep_after: int | None) -> list[Window]:
        lanes = [stream.lane for stream in self._streams.values()]
        return sorted((w for lane in lanes for w in lane.take_closed(keep_after)), key=_order)

    def _add(self, block: Block) -> None:
        stamps = block.pings.time
        possible = (stamps >= max(0, self.clock_offset)) & (stamps < _LATEST)
        self.wild += int((~possible).sum())
        time, offsets = stamps[possible] - self.clock_offset, block.offsets[possible]
        if not len(time):
            return
        if block.stream not in self._streams:
            self._streams[block.stream] = _Stream(Lane(block.stream, self.clock_offset), time[:0])
        stream = self._streams[block.stream]
        kind = Kind(block.pings.layout, block.serial, self._rule or default_rule(block.pings))

        known = len(stream.recent)
        series = np.concatenate([stream.recent, time])
        dropped = wild(series)
        if known < 2 <= len(series):
            dropped[0] = _wild_opening(series, stream.held or kind)
        if stream.held is not None:
            if dropped[known - 1]:
                self.wild += 1
            else:
                stream.lane.place(stream.recent[-1:], np.array([stream.offset]), stream.held)
        placed = ~dropped[known:]
        self.wild += int(dropped[known:].sum())
        surprising = len(series) == 1 or abs(series[-1] - series[-2]) > TOLERANCE
        placed[-1] = not surprising
        stream.lane.place(time[placed], offsets[placed], kind)
        stream.held = kind if surprising else None
        stream.recent, stream.offset = series[-3:].copy(), int(offsets[-1])
        self._offset = max(self._offset, stream.offset)


def _wild_opening(time: Array, kind: Kind) -> bool:
    """The very first stamp has one neighbour, which it is far after, or at a fast rate before."""
    fast = kind.layout.pings_averaged == 1 and 0 < period(kind.layout) <= 2 * SECOND
    step = int(time[1] - time[0])
    return step <= -_SPARSE or (fast and step >= _SPARSE)


def _order(window: Window) -> tuple[int, str]:
    return window.start, window.stream
