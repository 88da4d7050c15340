"""What a window is: a stretch of time, and where in the byte stream its records lie."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from processors.pings import NANOSECONDS, Layout

#: Limits on a set window, in s.
SHORTEST_WINDOW = 1.0
LONGEST_WINDOW = 86_400.0
#: A window takes no more than this many pings, or pings times cells, even if the clock sticks.
MOST_PINGS = 2**19
MOST_CELLS = 2**23
#: A vertical-beam or surface record lies within this many bytes of a main record of its window.
MARGIN = 2**16

Span = tuple[int, int]
#: Where a window's end comes from: a rule; a pause in a run of records, which may yet go on; or
#: the cutting of such a run, once it had proved continuous.
Extent = Literal["ruled", "run", "cut"]


@dataclass(frozen=True, slots=True)
class Window:
    """One window of one stream. Times are nanoseconds since 1970, in UTC."""

    stream: str
    start: int
    end: int
    layout: Layout
    #: The serial number that its records carried, or "".
    serial: str
    #: What was taken from the instrument's clock to get UTC.
    clock_offset: int
    #: The time of its newest main record, and the number of those, repeats included.
    last: int
    pings: int
    #: The `Block.offsets` of the first and last main record of each stretch that holds some.
    spans: tuple[Span, ...]
    #: The offset of the record that closed it. Nothing after that belongs to it.
    closed_at: int | None = None
    extent: Extent = "ruled"

    @property
    def key(self) -> tuple[str, int]:
        """Its identity, which a revision keeps."""
        return self.stream, self.start

    @property
    def remaining(self) -> float:
        """The seconds from its newest record to when it should end."""
        return max(0.0, (self.end - self.last) / NANOSECONDS)

    @property
    def reach(self) -> tuple[Span, ...]:
        """The inclusive ranges of offsets that hold its records of every part."""
        stop = self.spans[-1][1] + MARGIN if self.closed_at is None else self.closed_at
        return tuple((first - MARGIN, min(last + MARGIN, stop)) for first, last in self.spans)

    @property
    def room(self) -> int:
        """How many more pings it can take."""
        return min(MOST_PINGS, MOST_CELLS // max(1, len(self.layout.ranges))) - self.pings
