"""The alert history, the alerts now firing, and what operators did about them."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from streamer.alerts.events import Action, ActiveAlert, AlertEvent
from streamer.store.database import Database, from_micros, micros_between, to_micros

_EVENT = "name, instrument, state, time, value, message, stream, severity, source"
_OF_WINDOW = "FROM alert_events WHERE instrument = ? AND window = ? AND stream = ?"


class AlertTables:
    _database: Database

    def put_alert(self, event: AlertEvent, window: datetime | None = None) -> None:
        """Add to the history. `window` is the start of the final result that raised the event."""
        self._database.rows(
            "INSERT INTO alert_events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (*_to_row(event), event.muted, window and to_micros(window)),
        )

    def alerts_of(self, instrument: str, stream: str, window: datetime) -> list[AlertEvent]:
        """Return the events that one final result raised."""
        key = (instrument, to_micros(window), stream)
        rows = self._database.rows(f"SELECT {_EVENT}, muted {_OF_WINDOW} ORDER BY id", key)
        return [_from_row(row) for row in rows]

    def take_alerts(self, instrument: str, stream: str, window: datetime) -> list[AlertEvent]:
        """Remove from the history, and return, the events that one final result raised."""
        if events := self.alerts_of(instrument, stream, window):
            self._database.rows(f"DELETE {_OF_WINDOW}", (instrument, to_micros(window), stream))
        return events

    def last_alert(self, name: str, instrument: str) -> AlertEvent | None:
        """Return the last event that final results raised under a rule."""
        rows = self._database.rows(
            f"SELECT {_EVENT}, muted FROM alert_events"
            " WHERE instrument = ? AND window IS NOT NULL AND name = ?"
            " ORDER BY window DESC, stream DESC, id DESC LIMIT 1",
            (instrument, name),
        )
        return _from_row(rows[0]) if rows else None

    def alert_events(
        self,
        instrument: str | None = None,
        start: datetime | None = None,
        end: datetime | None = None,
        *,
        early: bool = False,
        limit: int | None = None,
    ) -> list[AlertEvent]:
        """Return the history in time order: its last `limit` events, and `early` warnings too."""
        rows = self._database.rows(
            f"SELECT {_EVENT}, muted FROM alert_events WHERE instrument = coalesce(?, instrument)"
            " AND time >= ? AND time < ? AND (? OR source != 'provisional') ORDER BY time DESC,"
            " instrument DESC, name DESC, window DESC, stream DESC, id DESC LIMIT ?",
            (instrument, *micros_between(start, end), early, -1 if limit is None else limit),
        )
        return [_from_row(row) for row in reversed(rows)]

    def swap_alert_memory(self, instrument: str, stream: str, start: datetime, memory: str) -> bool:
        """Keep what the rules remember after a window. Tell whether that is news."""
        key = (instrument, to_micros(start), stream)
        known = self._database.rows(
            "SELECT memory FROM alert_memory WHERE instrument = ? AND start = ? AND stream = ?", key
        )
        if known == [(memory,)]:
            return False
        self._database.rows("REPLACE INTO alert_memory VALUES (?, ?, ?, ?)", (*key, memory))
        return True

    def alert_memory_before(self, instrument: str, stream: str, start: datetime) -> str | None:
        rows = self._database.rows(
            "SELECT memory FROM alert_memory WHERE instrument = ? AND (start, stream) < (?, ?)"
            " ORDER BY start DESC, stream DESC LIMIT 1",
            (instrument, to_micros(start), stream),
        )
        return rows[0][0] if rows else None

    def put_active(self, event: AlertEvent, *, announced: bool) -> None:
        """Show an alert as firing. One that is already shown keeps its acknowledgement."""
        self._database.rows(
            "REPLACE INTO active_alerts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, coalesce("
            "(SELECT acknowledged FROM active_alerts WHERE name = ? AND instrument = ?), 0))",
            (*_to_row(event), announced, event.name, event.instrument),
        )

    def drop_active(self, name: str, instrument: str) -> None:
        self._database.rows(
            "DELETE FROM active_alerts WHERE name = ? AND instrument = ?", (name, instrument)
        )

    def active_alerts(self, now: datetime | None = None) -> list[ActiveAlert]:
        """Return what is firing, early warnings included, oldest first."""
        rows = self._database.rows(
            f"SELECT {_EVENT}, announced, acknowledged FROM active_alerts"
            " ORDER BY time, instrument, name"
        )
        mutes = self.mutes(now) if rows else []
        return [
            ActiveAlert(
                **asdict(_from_row([*row, any(mute.covers(*row[:2]) for mute in mutes)])),
                announced=bool(announced),
                acknowledged=bool(acknowledged),
            )
            for *row, announced, acknowledged in rows
        ]

    def put_action(self, action: Action) -> None:
        """Record an operator's action. This needs no writer's lock."""
        with self._database.transaction():
            self._database.rows(
                "INSERT INTO actions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
                (
                    *(action.action, action.name, action.instrument, to_micros(action.time)),
                    *(action.until and to_micros(action.until), action.operator, action.note),
                ),
            )
            if action.action == "acknowledged":
                self._database.rows(
                    "UPDATE active_alerts SET acknowledged = 1"
                    " WHERE name = coalesce(?, name) AND instrument = coalesce(?, instrument)",
                    (action.name, action.instrument),
                )

    def actions(self) -> list[Action]:
        return self._actions("1", ())

    def mutes(self, now: datetime | None = None) -> list[Action]:
        """Return the mutes in force."""
        mutes: list[Action] = []
        moment = to_micros(now or datetime.now(UTC))
        for action in self._actions("action = 'unmuted' OR until > ?", (moment,)):
            if action.action == "muted":
                mutes.append(action)
            else:
                mutes = [mute for mute in mutes if not action.covers(mute.name, mute.instrument)]
        return mutes

    def _actions(self, where: str, parameters: Sequence[Any]) -> list[Action]:
        rows = self._database.rows(
            "SELECT action, name, instrument, time, until, operator, note FROM actions"
            f" WHERE {where} ORDER BY id",
            parameters,
        )
        return [
            Action(action, name, instrument, from_micros(time), until and from_micros(until), *rest)
            for action, name, instrument, time, until, *rest in rows
        ]


def _to_row(event: AlertEvent) -> tuple[Any, ...]:
    return (
        *(event.name, event.instrument, event.state, to_micros(event.time), event.value),
        *(event.message, event.stream, event.severity, event.source),
    )


def _from_row(row: Sequence[Any]) -> AlertEvent:
    fields: list[Any] = [*row[:3], from_micros(row[3]), *row[4:9], bool(row[9])]
    return AlertEvent(*fields)
