"""One window of one stream: what the processors are given."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from processors.pings import Pings

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Burst:
    """The pings from `start` up to `end`, in UTC, sorted by time and without repeated times."""

    instrument: str
    stream: str
    start: datetime
    end: datetime
    #: The slanted beams, a point meter's samples, or an instrument's own wave spectra.
    main: Pings
    #: A vertical fifth beam, with its own times and cells.
    vertical: Pings | None = None
    #: Surface tracking, with its own times.
    surface: Pings | None = None


def to_datetime(nanoseconds: int) -> datetime:
    """Return the UTC time, cut to the microsecond."""
    return _EPOCH + timedelta(microseconds=int(nanoseconds) // 1000)


def to_nanoseconds(time: datetime) -> int:
    """Return the nanoseconds since 1970 of an aware time."""
    return (time - _EPOCH) // timedelta(microseconds=1) * 1000


def iso(time: datetime) -> str:
    """Return ISO 8601 with `Z`, with a fraction of a second only where there is one."""
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")
