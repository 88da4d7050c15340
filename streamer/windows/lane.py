"""The windows of one stream."""

from __future__ import annotations

import bisect
from dataclasses import dataclass, replace

import numpy as np

from processors.pings import Array, Layout
from streamer.windows.rules import (
    CONTINUOUS,
    DAY,
    LONGEST_RUN,
    SECOND,
    Aligned,
    Bursts,
    Rule,
    Runs,
    pause_after,
    period,
)
from streamer.windows.window import MARGIN, Span, Window

#: Late data can revise this many of a stream's most recent windows.
REMEMBERED = 288
#: Records further apart than this many bytes are kept as separate spans, up to `_MOST_SPANS`.
_SPAN_GAP = 16 * MARGIN
_MOST_SPANS = 64
#: Windows overlap only where layouts differ, so a time's window is among this many before it.
_OVERLAPPING = 16
_MILLISECOND = SECOND // 1000


@dataclass(frozen=True, slots=True)
class Kind:
    """What the records of a block have in common."""

    layout: Layout
    serial: str
    rule: Rule


@dataclass(frozen=True, slots=True)
class _Entry:
    window: Window
    rule: Rule
    #: It takes no record from this time on.
    limit: int
    #: The shortest step between its records.
    step: int = DAY

    @property
    def stop(self) -> int:
        """The first time that is too late to join it as it stands."""
        if isinstance(self.rule, Aligned):
            return self.limit
        pause = self.rule.pause if isinstance(self.rule, Bursts) else int(pause_after(self.step))
        return min(self.limit, self.window.last + pause + 1)

    def covers(self, time: int) -> bool:
        return self.window.start <= time < self.stop


class Lane:
    """Places records one after another, so the outcome is the same however they are batched."""

    def __init__(self, stream: str, clock_offset: int) -> None:
        self._stream = stream
        self._clock_offset = clock_offset
        #: By start, the least recently touched first.
        self._entries: dict[int, _Entry] = {}
        self._starts: list[int] = []
        self._open: set[int] = set()
        self._closed: dict[int, Window] = {}
        #: The newest time of data that have proved continuous.
        self._continuous_until: int | None = None
        self.overflow = 0

    @property
    def open(self) -> list[Window]:
        return [self._entries[start].window for start in sorted(self._open)]

    def remembers(self, start: int) -> bool:
        return start in self._entries

    def place(self, time: Array, offsets: Array, kind: Kind) -> None:
        """Put records, in order of arrival, into their windows."""
        while len(time):
            first, offset = int(time[0]), int(offsets[0])
            self._split_long_runs(first, kind.layout)
            for start in sorted(self._open):
                if not self._entries[start].covers(first):
                    self._close(start, offset)
            entry = self._find(first, kind.layout) or self._begin(first, kind)
            count, step = self._joining(entry, time)
            self._extend(entry, time[:count], offsets[:count], kind.serial, step)
            time, offsets = time[count:], offsets[count:]

    def close_all(self) -> None:
        for start in sorted(self._open):
            self._close(start, None)

    def take_closed(self, keep_after: int | None = None) -> list[Window]:
        """Return the windows closed since the last call, and forget the oldest."""
        closed = [window for start, window in self._closed.items() if start not in self._open]
        self._closed = {}
        while len(self._entries) > REMEMBERED:
            start, entry = next(iter(self._entries.items()))
            if start in self._open or (keep_after is not None and entry.limit > keep_after):
                break
            del self._entries[start]
            self._starts.remove(start)
        return closed

    def _close(self, start: int, offset: int | None) -> None:
        self._open.remove(start)
        self._closed[start] = replace(self._entries[start].window, closed_at=offset)

    def _store(self, entry: _Entry) -> None:
        start = entry.window.start
        if self._entries.pop(start, None) is None:
            bisect.insort(self._starts, start)
        self._entries[start] = entry
        self._open.add(start)

    def _before(self, time: int) -> list[_Entry]:
        """Return the last few windows that start by `time`, the latest first."""
        index = bisect.bisect_right(self._starts, time)
        starts = self._starts[max(0, index - _OVERLAPPING) : index]
        return [self._entries[start] for start in reversed(starts)]

    def _find(self, time: int, layout: Layout) -> _Entry | None:
        return next(
            (e for e in self._before(time) if e.covers(time) and e.window.layout == layout), None
        )

    def _begin(self, time: int, kind: Kind) -> _Entry:
        rule, until = kind.rule, self._continuous_until
        if isinstance(rule, Runs) and until is not None:
            if time - until <= CONTINUOUS:
                rule = Aligned(CONTINUOUS)
            else:
                self._continuous_until = None
        earlier = self._before(time)
        newest = max((entry.window.last for entry in earlier), default=-1)
        # The roundest start that keeps clear of the windows before it, and so is its own.
        starts = [time - time % SECOND, time - time % _MILLISECOND]
        if isinstance(rule, Aligned):
            aligned, limit = rule.around(time)
            starts.insert(0, aligned)
        start = self._unused(next((s for s in starts if s > newest), starts[-1]))
        if not isinstance(rule, Aligned):
            limit = start + (rule.longest if isinstance(rule, Bursts) else LONGEST_RUN)
        index = bisect.bisect_right(self._starts, time)
        for later in self._starts[index : index + _OVERLAPPING]:
            if self._entries[later].window.layout == kind.layout:
                limit = min(limit, later)
        for entry in earlier:
            if entry.window.start in self._open and entry.window.last < start < entry.window.end:
                self._store(replace(entry, window=replace(entry.window, end=start)))
        window = Window(
            self._stream, start, limit, kind.layout, kind.serial, self._clock_offset, time, 0, ()
        )
        if isinstance(rule, Runs):
            window = replace(window, extent="run")
        return _Entry(window, rule, limit)

    def _unused(self, start: int) -> int:
        while start in self._entries:
            start -= _MILLISECOND
        return start

    def _joining(self, entry: _Entry, time: Array) -> tuple[int, int]:
        """Return how many of the leading records join the window, and its shortest step then."""
        start, stop = entry.window.start, entry.limit
        for other in self._open - {start}:
            start, stop = max(start, other), min(stop, self._entries[other].stop)
        time = time[: _leading((time >= start) & (time < stop))]
        if isinstance(entry.rule, Aligned):
            return len(time), entry.step
        gaps = time - np.maximum.accumulate(np.append(entry.window.last, time[:-1]))
        steps = np.minimum.accumulate(np.append(entry.step, np.where(gaps > 0, gaps, DAY)))
        pause = entry.rule.pause if isinstance(entry.rule, Bursts) else pause_after(steps[:-1])
        count = _leading(gaps <= pause)
        return count, int(steps[count])

    def _extend(self, entry: _Entry, time: Array, offsets: Array, serial: str, step: int) -> None:
        window = entry.window
        if isinstance(entry.rule, Aligned) and self._continuous_until is not None:
            self._continuous_until = int(time[-1])
        room = window.room
        self.overflow += max(0, len(time) - room)
        if not room:
            return
        last = max(window.last, int(time[:room].max()))
        window = replace(
            window,
            end=_end(entry, last, step),
            serial=serial or window.serial,
            last=last,
            pings=window.pings + min(room, len(time)),
            spans=_widen(window.spans, offsets[:room]),
        )
        self._store(replace(entry, window=window, step=step))
        if not window.room:
            self._close(window.start, window.spans[-1][1])

    def _split_long_runs(self, time: int, layout: Layout) -> None:
        """Cut a run that goes on past the longest burst into the windows of continuous data.

        The first piece keeps the run's start, so it replaces any result made of the run so far.
        """
        for entry in self._before(time):
            run = entry.window
            if (
                isinstance(entry.rule, Runs)
                and run.start + LONGEST_RUN <= time <= run.last + int(pause_after(entry.step))
                and run.layout == layout
            ):
                rule, start = Aligned(CONTINUOUS), run.start
                while start <= run.last:
                    end = rule.around(start)[1]
                    share = (min(end, run.last) - start) / max(1, run.last - run.start)
                    piece = replace(
                        run,
                        start=start if start == run.start else self._unused(start),
                        end=end,
                        last=min(run.last, end - 1),
                        pings=round(run.pings * share),
                        extent="cut",
                    )
                    self._store(_Entry(piece, rule, end))
                    start = end
                self._continuous_until = run.last


def _leading(mask: Array) -> int:
    """Return the number of true values at the start, counting the first whatever it is."""
    false = np.flatnonzero(~mask[1:])
    return int(false[0]) + 1 if len(false) else len(mask)


def _end(entry: _Entry, last: int, step: int) -> int:
    window, rule = entry.window, entry.rule
    if isinstance(rule, Aligned):
        return window.end if last < window.end else entry.limit
    if isinstance(rule, Bursts) and rule.duration:
        end = window.start + rule.duration
    else:
        end = last + (step if step < DAY else min(period(window.layout), CONTINUOUS)) + SECOND // 2
        end -= end % SECOND
    return max(end, last - last % SECOND + SECOND)


def _widen(spans: tuple[Span, ...], offsets: Array) -> tuple[Span, ...]:
    widened = list(spans)
    for stretch in np.split(offsets, np.flatnonzero(np.diff(offsets) > _SPAN_GAP) + 1):
        first, last = int(stretch[0]), int(stretch[-1])
        if widened and (first - widened[-1][1] <= _SPAN_GAP or len(widened) == _MOST_SPANS):
            first = widened.pop()[0]
        widened.append((first, last))
    return tuple(widened)
