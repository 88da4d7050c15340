"""Times for a Vector's samples, which carry only a counter of eight bits.

A system record with the time comes every second, just before that second's first sample. Where
the counter runs on unbroken across such a record, both are tied together exactly. Samples next
to lost records are placed by their counter, from the last such tie.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from processors.pings import NANOSECONDS

HEADER, SYSTEM, SAMPLE = 0x12, 0x11, 0x10
_COUNTER = 256
#: How many entries may pass while an unknown sample rate is looked for.
_PATIENCE = 24


class Entry(NamedTuple):
    """A burst header, a system record, or a stretch of samples with consecutive counters."""

    kind: int
    #: A system record's time in ns, or the first sample's counter.
    value: int
    length: int


@dataclass(slots=True)
class VectorClock:
    #: Samples per second, as configured or as found.
    rate: float | None = None
    #: The time of the last system record.
    _second: int | None = None
    #: A whole second, and the counter of the sample taken at it.
    _tie: tuple[int, int] | None = None
    #: When the next sample is due, if the last was placed since the last system record.
    _due: int | None = None
    _new_burst: bool = False

    def place(self, entries: Sequence[Entry], final: bool) -> list[int | None]:
        """Return a time in ns, or None, for as many of the first entries as can be settled."""
        times: list[int | None] = []
        for index, entry in enumerate(entries):
            time = None
            if entry.kind == HEADER:
                self._second, self._tie, self._due, self._new_burst = None, None, None, True
            elif entry.kind == SYSTEM:
                self._second, self._due = entry.value, None
            else:
                ahead = entries[index : index + (3 if self.rate else _PATIENCE)]
                if not self.rate and not self._find_rate(ahead):
                    if not final and len(ahead) < _PATIENCE:
                        break
                elif not final and _undecided(ahead):
                    break
                else:
                    time = self._place(ahead)
                self._new_burst = False
            times.append(time)
        return times

    def _find_rate(self, ahead: Sequence[Entry]) -> bool:
        """Look for a whole second of samples, tied at both ends."""
        for index in range(len(ahead) - 4):
            one_second = ahead[index + 3].value - ahead[index + 1].value == NANOSECONDS
            if one_second and _tied(ahead[index:]) and _tied(ahead[index + 2 :]):
                self.rate = float(ahead[index + 2].length)
                return True
        return False

    def _place(self, ahead: Sequence[Entry]) -> int | None:
        assert self.rate
        entry, step = ahead[0], NANOSECONDS / self.rate
        span = round(entry.length * step)
        if _tied(ahead):
            self._tie = ahead[1].value, ahead[2].value
            return ahead[1].value - span
        if self._second is None:
            return None
        late = _COUNTER
        if self._tie:
            due = self._tie[1] + round((self._second - self._tie[0]) / step)
            late = (entry.value - due) % _COUNTER
        if self._due is None and late >= self.rate:
            # The counter starts at zero in each burst, so it shows a loss right at the start.
            late = entry.value if self._new_burst and entry.value < self.rate else 0
            self._tie = self._second, entry.value - late
        time, lap = self._second + round(late * step), round(_COUNTER * step)
        if self._due is not None and time < self._due - step:
            time += -((time - self._due) // lap) * lap
        # Past the system record's own second, the counter may have gone round unseen.
        beyond = len(ahead) > 1 and ahead[1].kind == SYSTEM and late + entry.length > self.rate
        if beyond and not 0 <= ahead[1].value - time - span < lap:
            return None
        self._due = time + span
        return time


def _tied(ahead: Sequence[Entry]) -> bool:
    """Whether samples, a system record and more samples follow with no count missing."""
    return (
        len(ahead) > 2
        and (ahead[0].kind, ahead[1].kind, ahead[2].kind) == (SAMPLE, SYSTEM, SAMPLE)
        and (ahead[0].value + ahead[0].length - ahead[2].value) % _COUNTER == 0
    )


def _undecided(ahead: Sequence[Entry]) -> bool:
    return len(ahead) == 1 or (len(ahead) == 2 and ahead[1].kind == SYSTEM)
