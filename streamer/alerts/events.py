"""What the rules and the operators leave in the alert history."""

from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any, Literal

from processors.burst import iso

Severity = Literal["info", "warning", "critical"]
State = Literal["firing", "resolved"]
ActionKind = Literal["acknowledged", "muted", "unmuted"]
#: Final results, on data time; rolling results, for early warnings; or the monitor's own health.
Source = Literal["result", "provisional", "monitor"]


@dataclass(frozen=True, slots=True)
class AlertEvent:
    name: str
    #: "" for the monitor itself.
    instrument: str
    state: State
    time: datetime
    value: float | None
    message: str
    stream: str = ""
    severity: Severity = "warning"
    source: Source = "result"
    muted: bool = False

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"time": iso(self.time)}


@dataclass(frozen=True, slots=True)
class ActiveAlert(AlertEvent):
    """The firing of an alert that has yet to resolve. `muted` is its state now."""

    #: Whether people have been told of it.
    announced: bool = False
    acknowledged: bool = False


@dataclass(frozen=True, slots=True)
class Action:
    """What an operator did. A `name` or `instrument` of None means every one."""

    action: ActionKind
    name: str | None
    instrument: str | None
    time: datetime
    until: datetime | None = None
    operator: str = ""
    note: str = ""

    def covers(self, name: str | None, instrument: str | None) -> bool:
        return self.name in (None, name) and self.instrument in (None, instrument)

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"time": iso(self.time), "until": self.until and iso(self.until)}
