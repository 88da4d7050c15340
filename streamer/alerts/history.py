"""The alert history of final results: a function of the stored results, not of their arrival."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from processors.result import Result
from streamer.alerts.engine import Memory, dump_memory, judge, load_memory
from streamer.alerts.events import Action, AlertEvent
from streamer.alerts.rules import Rule
from streamer.store import Store


@dataclass(slots=True)
class Change:
    """What one result did to the history."""

    added: list[AlertEvent] = field(default_factory=list)
    removed: list[AlertEvent] = field(default_factory=list)


def rewrite(store: Store, rules: Sequence[Rule], result: Result, mutes: Sequence[Action]) -> Change:
    """Judge a result that was just stored, and again as many later ones as it bears on."""
    instrument = result.instrument
    memory = load_memory(store.alert_memory_before(instrument, result.stream, result.start))
    change = Change()
    for window in _from(store, result):
        old = store.take_alerts(instrument, window.stream, window.start)
        was_muted = {(event.name, event.state): event.muted for event in old}
        for event in judge(rules, memory, window):
            muted = any(mute.covers(event.name, instrument) for mute in mutes)
            event = replace(event, muted=was_muted.get((event.name, event.state), muted))
            store.put_alert(event, window.start)
            if event in old:
                old.remove(event)
            else:
                change.added.append(event)
        change.removed += old
        # Once the rules remember what they did before, all that follows stands.
        if not store.swap_alert_memory(
            instrument, window.stream, window.start, dump_memory(memory)
        ):
            break
    return change


def try_rules(rules: Sequence[Rule], results: Iterable[Result]) -> list[AlertEvent]:
    """Return the history that these rules would have given, in time order."""
    memories: dict[str, Memory] = {}
    on_results = [rule for rule in rules if not rule.on_monitor]
    events = [
        event
        for result in results
        for event in judge(on_results, memories.setdefault(result.instrument, {}), result)
    ]
    return sorted(events, key=lambda event: (event.time, event.instrument, event.name))


def _from(store: Store, result: Result) -> Iterator[Result]:
    yield result
    for later in store.results(result.instrument, start=result.start, detail=False):
        if (later.start, later.stream) > (result.start, result.stream):
            yield later
