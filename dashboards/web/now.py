"""The state of the site at this moment: the newest figures, the alerts and the monitor."""

import json
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from dashboards.web.figures import Newest, combine
from dashboards.web.thinning import usual_step
from processors.burst import iso
from processors.result import Result
from streamer.alerts.rules import Rule, rules_for
from streamer.settings import MonitorSettings
from streamer.store import Store

#: The monitor has stopped once it has missed this many health checks, and this long has passed.
_MISSED_CHECKS = 3
_SILENCE_S = 30.0
_RECENT = timedelta(days=1)
_SITE_KEYS = ("name", "hub_height", "rotor_diameter", "cut_in_speed", "speed_limit")
_WORST_FIRST = ("critical", "warning", "info")


def now(store: Store, clock: Callable[[], float], *, monitored: bool) -> dict[str, Any]:
    """Return the document of /api/now. `monitored` says that this process runs the monitor."""
    settings = store.get_state("settings") or {}
    health = store.get_state("health") or {}
    site = settings.get("site") or {}
    rules = _rules(json.dumps({"site": site, "alerts": settings.get("alerts") or []}))
    before = clock()
    instruments, provisional = _instruments(store), store.provisional()
    # A quick clock moves on during the reading: what was read is neither aged by that, nor newer.
    ends = [newest.result.end.timestamp() for each in instruments.values() for _, newest in each]
    time = max(before, min(clock(), max(ends, default=before)))
    monitor = _monitor(health, settings, time, monitored)
    if monitor["state"] != "archive":
        for listed in settings.get("instruments") or ():
            instruments.setdefault(listed["name"], [])
    for result in provisional:
        instruments.setdefault(result.instrument, [])
    alerts = [
        alert.to_json() | {"metric": rules[alert.name].metric if alert.name in rules else None}
        for alert in store.active_alerts()
    ]
    return {
        "time": iso(datetime.fromtimestamp(time, UTC)),
        "site": {key: site.get(key) for key in _SITE_KEYS},
        "monitor": monitor,
        "instruments": [
            {
                "name": name,
                "streams": [span | {"stale": newest.is_stale(time)} for span, newest in streams],
                "final": combine([newest for _, newest in streams], time),
                "provisional": _provisional(
                    [result for result in provisional if result.instrument == name],
                    {newest.result.stream: newest.result.end for _, newest in streams},
                    time,
                ),
                "health": health.get(name) if isinstance(health.get(name), dict) else {},
            }
            for name, streams in sorted(instruments.items())
        ],
        "alerts": sorted(alerts, key=lambda alert: _WORST_FIRST.index(alert["severity"])),
        "rules": [
            rule.model_dump(include={"name", "metric", "above", "below", "instrument"})
            for rule in rules.values()
        ],
    }


def _instruments(store: Store) -> dict[str, list[tuple[dict[str, Any], Newest]]]:
    instruments: dict[str, list[tuple[dict[str, Any], Newest]]] = {}
    for instrument, stream, first, last, count in store.streams():
        if (result := store.result(instrument, stream, last)) is None:
            continue
        starts = store.columns([], instrument, stream, last - _RECENT)["start"]
        # The last few steps, so that a new duty cycle is soon learned and one gap is not.
        step = max(usual_step(starts[-8:]), (result.end - result.start).total_seconds())
        newest = Newest(result, step)
        description = {
            "name": stream,
            "first": iso(first),
            "last": iso(result.end),
            "count": count,
            "step_s": step,
        }
        instruments.setdefault(instrument, []).append((description, newest))
    return instruments


def _provisional(
    results: list[Result], final_ends: dict[str, datetime], time: float
) -> dict[str, Any]:
    """Return the values of those rolling results that are newer than their stream's final one."""
    ahead = [
        Newest(result, (result.end - result.start).total_seconds())
        for result in results
        if result.stream not in final_ends or result.end > final_ends[result.stream]
    ]
    figures = combine(ahead, time)
    return {name: figure for name, figure in figures.items() if figure["value"] is not None}


def _monitor(
    health: dict[str, Any], settings: dict[str, Any], time: float, monitored: bool
) -> dict[str, Any]:
    checked = health.get("time")
    if monitored:
        state = "live"
    elif checked is None:
        state = "archive"
    else:
        every = (settings.get("live") or {}).get("health_every", 0)
        silence = time - datetime.fromisoformat(checked).timestamp()
        state = "live" if silence <= _MISSED_CHECKS * every + _SILENCE_S else "stopped"
    return {"state": state, "time": checked, "health": health.get("", {})}


@lru_cache(4)
def _rules(settings: str) -> dict[str, Rule]:
    """Return the rules by name, or none if another release wrote settings that this cannot read."""
    try:
        return {rule.name: rule for rule in rules_for(MonitorSettings(**json.loads(settings)))}
    except ValidationError:
        return {}
