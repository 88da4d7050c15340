"""The sliding windows of provisional results."""

import pickle
from collections import deque
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from processors.pings import NANOSECONDS
from streamer.live.timing import Timing
from streamer.windows.planner import Plan, Planner, Range

_STRIDE = 2**17
_MOST_MARKS = 1024
#: A provisional result needs this many seconds of data, or half its window if that is less.
_SHORTEST = 30.0


class _Mark(NamedTuple):
    position: int
    #: The newest time stamp before it, in ns.
    time: int
    decoder: bytes


class Trail:
    """Recent places in the stream from which decoding can start."""

    def __init__(self, length: float) -> None:
        self._length = round(length * NANOSECONDS)
        self._shortest = round(min(_SHORTEST, length / 2) * NANOSECONDS)
        self._marks: deque[_Mark] = deque(maxlen=_MOST_MARKS)
        self._given: dict[str, int] = {}

    def mark(self, planner: Planner, timing: Timing) -> None:
        marks = self._marks
        if marks and planner.position - marks[-1].position < _STRIDE:
            return
        newest = max(timing.streams.values(), key=lambda stream: stream.heard, default=None)
        time = newest.judged if newest else 0
        marks.append(_Mark(planner.position, time, pickle.dumps(planner.decoder)))
        while len(marks) > 2 and not 0 <= time - marks[1].time <= self._length:
            marks.popleft()

    def plans(self, planner: Planner, timing: Timing) -> list[Plan]:
        plans = []
        for window in planner.windower.open:
            stream = timing.streams[window.stream]
            end = window.last - window.last % NANOSECONDS + NANOSECONDS
            start = max(end - self._length, stream.run_start - stream.run_start % NANOSECONDS)
            if (
                window.layout == stream.layout
                and end - start >= self._shortest
                and self._given.get(window.stream) != window.last
            ):
                self._given[window.stream] = window.last
                spans = ((0, window.spans[-1][1]),)
                first = self._before(start)
                bytes_ = Range(first.position, planner.position, first.decoder)
                plans.append(Plan(replace(window, start=start, end=end, spans=spans), (bytes_,)))
        return plans

    def _before(self, time: int) -> _Mark:
        for mark, earlier in pairwise(reversed(self._marks)):
            if mark.time < time - NANOSECONDS:
                return mark
            if earlier.time > mark.time:  # the clock was set back between them
                return earlier
        return self._marks[0]
