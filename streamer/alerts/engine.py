"""One rule's judgement of a series of windows. It reads no clock and does no I/O."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime

from processors.result import Flag, Result
from streamer.alerts import messages
from streamer.alerts.built_in import HOUR
from streamer.alerts.events import AlertEvent, Source, State
from streamer.alerts.rules import Rule, conditions

#: After a longer silence, holds start again, and a stream no longer keeps an alert firing.
FORGET_S = 3 * HOUR


@dataclass(slots=True)
class Track:
    """What a rule remembers of one stream. Times are seconds since 1970."""

    #: The end of the last window with a value, and the pause before that window.
    heard: float
    pause: float = 0.0
    #: Since when the limit has been passed without a break.
    since: float | None = None
    #: For each of the rule's exits, since when it has been open.
    calm: list[float | None] = field(default_factory=list)
    settled: bool = False
    #: Recent [time, value] pairs, for a rate.
    past: list[list[float]] = field(default_factory=list)


@dataclass(slots=True)
class Watch:
    """What a rule remembers of one instrument."""

    metric: str
    #: While it fires: when the trouble began, when it was reported, and the worst value.
    began: float | None = None
    fired: float = 0.0
    worst: float | None = None
    tracks: dict[str, Track] = field(default_factory=dict)


Memory = dict[str, Watch]


def dump_memory(memory: Memory) -> str:
    plain = {name: asdict(watch) for name, watch in memory.items()}
    return json.dumps(plain, separators=(",", ":"), sort_keys=True)


def load_memory(text: str | None) -> Memory:
    return {
        name: Watch(**watch | {"tracks": {s: Track(**t) for s, t in watch["tracks"].items()}})
        for name, watch in json.loads(text or "{}").items()
    }


def judge(
    rules: Sequence[Rule], memory: Memory, result: Result, source: Source = "result"
) -> list[AlertEvent]:
    """Advance `memory` by one window of its instrument, and return what fired or resolved."""
    mine = {rule.name: rule for rule in rules if rule.instrument in (None, result.instrument)}
    events = []
    for name, watch in list(memory.items()):
        if name not in mine or mine[name].metric != watch.metric:
            del memory[name]
            if watch.began is not None:
                events.append(retired(name, result, source))
    for name, rule in mine.items():
        watch = memory.get(name) or Watch(rule.metric)
        if event := _step(rule, watch, result):
            events.append(replace(event, source=source))
        if watch.began is None:
            watch.tracks = {
                stream: track
                for stream, track in watch.tracks.items()
                if track.since is not None or track.past
            }
        if watch.began is None and not watch.tracks:
            memory.pop(name, None)
        else:
            memory[name] = watch
    return events


def retired(name: str, result: Result, source: Source) -> AlertEvent:
    """Return the end of an alert whose rule or instrument has left the settings."""
    message = messages.retired(name, result.instrument)
    return AlertEvent(
        name,
        result.instrument,
        "resolved",
        result.end,
        None,
        message,
        result.stream,
        "info",
        source,
    )


def excess(rule: Rule, value: float) -> float:
    """Return how far a value (or rate) is past the limit; negative inside it."""
    if rule.rise is not None:
        return (value - rule.rise) * math.copysign(1, rule.rise)
    return max(
        -math.inf if rule.above is None else value - rule.above,
        -math.inf if rule.below is None else rule.below - value,
    )


def meets(condition: str | None, result: Result) -> bool:
    """Tell whether a rule's condition holds. It does not where its metric is null."""
    return all(part.holds(result.number(part.metric)) for part in conditions(condition, 0.0))


def _step(rule: Rule, watch: Watch, result: Result) -> AlertEvent | None:
    value = result.number(rule.metric)
    if rule.missing:
        return _step_missing(rule, watch, result, value)
    if math.isnan(value):
        return None
    start, end = result.start.timestamp(), result.end.timestamp()
    track = _hear(watch, result)
    if rule.needs_water and result.number("in_water") == 0:
        track.since, track.calm, track.past = None, [], []
        return None
    if rule.rise is not None:
        value = _rate(rule, track, (start + end) / 2, value)
    if math.isnan(value) or not meets(rule.when, result):
        track.since = None
        return None

    past_limit = excess(rule, value)
    if watch.began is None:
        if past_limit <= 0 or not meets(rule.also, result):
            track.since = None
            return None
        track.since = start if track.since is None else track.since
        if end - track.since < rule.hold:
            return None
        watch.began, watch.fired, watch.worst = track.since, end, value
        return _event(rule, watch, result, "firing", value)

    if watch.worst is None or past_limit > excess(rule, watch.worst):
        watch.worst = value
    _settle(rule, track, past_limit, start, end)
    recent = [other for other in watch.tracks.values() if end - other.heard <= FORGET_S]
    return _resolve(rule, watch, result, value) if all(t.settled for t in recent) else None


def _step_missing(rule: Rule, watch: Watch, result: Result, value: float) -> AlertEvent | None:
    """A value from any stream is enough, so all streams share one track."""
    if not math.isnan(value):
        if watch.began is None:
            watch.tracks.clear()
            return None
        track = _hear(watch, result, "")
        _settle(rule, track, 0.0, result.start.timestamp(), result.end.timestamp())
        return _resolve(rule, watch, result, value) if track.settled else None
    waves_alone = "hm0" in result.values and result.verdict("speed").flag == Flag.MISSING
    if (waves_alone and rule.entry.group != "waves") or not meets(rule.when, result):
        return None
    track = _hear(watch, result, "")
    track.calm = []
    track.since = result.start.timestamp() if track.since is None else track.since
    if watch.began is None and track.heard - track.since >= rule.hold and meets(rule.also, result):
        watch.began, watch.fired = track.since, track.heard
        return _event(rule, watch, result, "firing", None)
    return None


def _hear(watch: Watch, result: Result, stream: str | None = None) -> Track:
    start, end = result.start.timestamp(), result.end.timestamp()
    track = watch.tracks.setdefault(result.stream if stream is None else stream, Track(end))
    pause = max(start - track.heard, 0.0)
    # A long pause that repeats is a duty cycle, not a gap.
    if pause > max(FORGET_S, 1.5 * track.pause):
        track.since, track.calm = None, []
    track.heard, track.pause = end, pause if pause > FORGET_S else 0.0
    return track


def _rate(rule: Rule, track: Track, time: float, value: float) -> float:
    """Return the change per hour since the newest value that is at least `rise_over` old."""
    old_enough = [i for i, (then, _) in enumerate(track.past) if time - then >= rule.rise_over]
    if old_enough:
        del track.past[: old_enough[-1]]
    # A dozen values span the period well enough, however short the windows are.
    if not track.past or time - track.past[-1][0] >= rule.rise_over / 12:
        track.past.append([time, value])
    then, before = track.past[0]
    if not old_enough or time - then > rule.rise_over + FORGET_S:
        return math.nan
    change = value - before
    if rule.entry.bearing:
        change = math.copysign((change + 180) % 360 - 180, rule.rise or 1)
    return change / (time - then) * HOUR


def _settle(rule: Rule, track: Track, past_limit: float, start: float, end: float) -> None:
    exits = rule.exits
    calm = track.calm if len(track.calm) == len(exits) else [None] * len(exits)
    track.calm = [
        None if past_limit > -way.margin else start if since is None else since
        for way, since in zip(exits, calm, strict=True)
    ]
    track.settled = any(
        since is not None and end - since >= way.seconds
        for way, since in zip(exits, track.calm, strict=True)
    )


def _resolve(rule: Rule, watch: Watch, result: Result, value: float) -> AlertEvent:
    event = _event(rule, watch, result, "resolved", value)
    watch.began, watch.fired, watch.worst = None, 0.0, None
    for track in watch.tracks.values():
        track.since, track.calm, track.settled = None, [], False
    return event


def _event(
    rule: Rule, watch: Watch, result: Result, state: State, value: float | None
) -> AlertEvent:
    began = datetime.fromtimestamp(watch.began or 0.0, UTC)
    # A shorter window of another stream, or a clock set back, must not end it before it fired.
    time = result.end
    if state == "firing":
        message = messages.firing(rule, result, value, began)
    else:
        time = max(time, datetime.fromtimestamp(watch.fired, UTC))
        message = messages.resolved(rule, result, value, began, watch.worst)
    return AlertEvent(
        rule.name, result.instrument, state, time, value, message, result.stream, rule.severity
    )
