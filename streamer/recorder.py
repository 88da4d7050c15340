"""The one way into the store, for live and replay alike."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from processors.burst import iso
from processors.result import Result
from streamer.alerts import history
from streamer.alerts.early import EarlyWarnings
from streamer.alerts.engine import retired
from streamer.alerts.events import AlertEvent
from streamer.alerts.health import HealthWatch
from streamer.alerts.notices import Notices, people
from streamer.alerts.rules import rules_for
from streamer.settings import MonitorSettings
from streamer.store import Store, StoreError
from streamer.store.packing import as_stored
from streamer.store.reserve import keep_reserve, release_reserve
from streamer.store.store import PEOPLE
from streamer.survey import learner_for

if TYPE_CHECKING:
    from processors.site.learner import SiteLearner

log = logging.getLogger(__name__)


class Recorder:
    """Safe to call from several threads. After a StoreError the same call can be made again.

    `routes` names the sinks that take each kind of message.
    """

    def __init__(
        self, store: Store, settings: MonitorSettings, routes: Mapping[str, Sequence[str]]
    ) -> None:
        self._store, self._settings, self._routes = store, settings, routes
        self._site = settings.site.name
        rules = rules_for(settings)
        self._result_rules = [rule for rule in rules if not rule.on_monitor]
        self._monitor_rules = [rule for rule in rules if rule.on_monitor]
        #: For each instrument and stream: its learner, and the last window that it saw.
        self._learners: dict[tuple[str, str], tuple[SiteLearner, datetime]] = {}
        self._health: dict[str, HealthWatch] = {}
        # Refitting the site's models must not delay an early warning or a health alarm.
        self._learning, self._watching = threading.Lock(), threading.Lock()
        store.put_state("settings", settings.without_secrets())
        if people(routes):
            store.put_state(PEOPLE, people(routes))

    def record(
        self, result: Result, state: Mapping[str, Any] | None = None
    ) -> tuple[Result, list[AlertEvent]]:
        """Commit a final result with its alerts, its outbox rows and the caller's `state`.

        Return the result with the site's fields, and the events that are new in the history.
        """
        with self._learning:
            result = as_stored(result)
            learner = self._learner(result)
            learner.annotate(result)
            result = as_stored(result)
            with self._store.transaction():
                revision = self._store.put_result(result)
                events = self._pass_on(result, revision) if revision else []
                for key, value in (state or {}).items():
                    self._store.put_state(key, value)
            learner.observe(result)
            self._learners[result.instrument, result.stream] = (learner, result.start)
        return result, events

    def resend(self, result: Result) -> list[AlertEvent]:
        """Queue a stored result and its events again, for sinks that keep results, not people."""
        window = (result.instrument, result.stream, result.start)
        events = self._store.alerts_of(*window)
        if self._routes.get("result"):
            with self._store.transaction():
                revision = self._store.revision(*window)
                self._queue("result", result.to_json(curves=True) | {"revision": revision})
                for event in events:
                    self._notices().to_records(event, "alert")
        return events

    def record_provisional(self, result: Result) -> list[AlertEvent]:
        """Keep a rolling result, and return the early warnings that it raised or withdrew."""
        with self._store.transaction():
            self._store.put_provisional(result)
            if self._routes.get("provisional"):
                slot = f"{result.instrument}\n{result.stream}"
                self._queue("provisional", result.to_json(), slot)
            return self._early(self._notices(), result).on_rolling(result)

    def record_health(
        self, instrument: str, time: datetime, values: Mapping[str, float]
    ) -> list[AlertEvent]:
        """Judge monitor metrics and queue a heartbeat. Instrument "" is the monitor itself.

        Events that cannot be committed are logged, and kept for the next call.
        """
        values = {name: value for name, value in values.items() if math.isfinite(value)}
        with self._watching:
            if instrument not in self._health:
                self._health[instrument] = HealthWatch(self._store, self._monitor_rules, instrument)
            watch = self._health[instrument]
            events = watch.observe(time, values)
            try:
                return self._commit_health(watch, instrument, time, values)
            except StoreError:
                for event in events:
                    log.error("%s (not yet stored)", event.message)
                if watch.unsaved and release_reserve(self._store.folder):
                    return self._commit_health(watch, instrument, time, values)
                raise

    def _learner(self, result: Result) -> SiteLearner:
        """Return a learner that has seen exactly the stored windows before this one."""
        source = (result.instrument, result.stream)
        learner, seen = self._learners.get(source, (None, None))
        if learner and seen == self._store.neighbours(*source, result.start)[0]:
            return learner
        return learner_for(self._settings, self._store, *source, before=result.start)

    def _pass_on(self, result: Result, revision: int) -> list[AlertEvent]:
        if self._routes.get("result"):
            self._queue("result", result.to_json(curves=True) | {"revision": revision})
        notices = self._notices()
        change = history.rewrite(self._store, self._result_rules, result, notices.mutes)
        notices.follow(change, result.end)
        if any(alert.source == "provisional" for alert in notices.active.values()):
            self._early(notices, result).on_final(result)
        known = {(event.name, event.state) for event in change.removed}
        return [event for event in change.added if (event.name, event.state) not in known]

    def _commit_health(
        self, watch: HealthWatch, instrument: str, time: datetime, values: Mapping[str, float]
    ) -> list[AlertEvent]:
        with self._store.transaction():
            notices = self._notices()
            events = [notices.add(event) for event in watch.unsaved]
            watch.save()
            if not instrument:
                self._close_unlisted(notices, time)
            notices.announce_untold()
            heartbeat = {"time": iso(time), "instrument": instrument, **values}
            self._queue("heartbeat", heartbeat, instrument)
        watch.unsaved = []
        if not values.get("write_failing", True):
            keep_reserve(self._store.folder)
        return events

    def _close_unlisted(self, notices: Notices, time: datetime) -> None:
        """Nothing else would ever end the alerts of an instrument that was taken out."""
        listed = {instrument.name for instrument in self._settings.instruments}
        for name, instrument in list(notices.active):
            if listed and instrument and instrument not in listed:
                notices.add(retired(name, Result(instrument, "", time, time), "monitor"))
                self._store.put_state(f"alerts/health/{instrument}", None)

    def _notices(self) -> Notices:
        return Notices(self._store, self._site, self._routes, datetime.now(UTC))

    def _early(self, notices: Notices, result: Result) -> EarlyWarnings:
        return EarlyWarnings(self._store, self._result_rules, notices, result.instrument)

    def _queue(self, kind: str, document: dict[str, Any], supersedes: str | None = None) -> None:
        for sink in self._routes.get(kind, ()):
            self._store.outbox.put(sink, kind, document | {"site": self._site}, supersedes)
