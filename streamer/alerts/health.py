"""Alerts on what the live monitor measures about itself, on the monitor's clock."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from processors.result import Result
from streamer.alerts.engine import dump_memory, judge, load_memory
from streamer.alerts.events import AlertEvent
from streamer.alerts.rules import Rule
from streamer.store import Store


class HealthWatch:
    """Judges in memory, so that an alarm about the store outlasts the store's refusal."""

    def __init__(self, store: Store, rules: Sequence[Rule], instrument: str) -> None:
        self._store, self._rules, self._instrument = store, rules, instrument
        self._key = f"alerts/health/{instrument}"
        self._memory = load_memory(store.get_state(self._key))
        #: Events that have yet to be committed.
        self.unsaved: list[AlertEvent] = []

    def observe(self, time: datetime, values: Mapping[str, float]) -> list[AlertEvent]:
        for watch in self._memory.values():
            for track in watch.tracks.values():
                if time.timestamp() < track.heard:  # the clock was set back
                    track.since, track.calm, track.past = None, [], []
        reading = Result(self._instrument, "", time, time, {k: float(v) for k, v in values.items()})
        events = judge(self._rules, self._memory, reading, "monitor")
        self.unsaved += events
        return events

    def save(self) -> None:
        self._store.put_state(self._key, dump_memory(self._memory) if self._memory else None)
