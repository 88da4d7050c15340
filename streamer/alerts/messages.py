"""The words of an alert: what, where, how much and since when."""

from datetime import datetime

from processors.result import Flag, Result
from streamer.alerts.rules import Rule

#: For metrics whose number says nothing: the words when the limit is passed, and when it is not.
_STATES = {
    ("in_water", "below"): ("out of the water", "back in the water"),
    ("moving", "above"): ("the instrument is moving", "the instrument is still again"),
    ("write_failing", "above"): ("the archive or the store cannot be written", "writing again"),
    ("sink_rejected", "above"): (
        "a sink refused messages (see the log, then `overfall alerts --requeue` or `--discard`)",
        "no message is set aside",
    ),
    ("analysis_failing", "above"): ("the analysis fails (see the log)", "the analysis works again"),
}


def firing(rule: Rule, result: Result, value: float | None, began: datetime) -> str:
    head = _head(rule.name, result.instrument)
    flag, reason = result.verdict(rule.metric)
    if value is None:
        return f"{head}: no valid {_title(rule)} since {_clock(began)}: {reason}."
    doubt = f" The value is suspect: {reason}." if flag == Flag.SUSPECT else ""
    if words := _state(rule):
        return f"{head}: {words[0]}, since {_clock(began)}.{doubt}"
    return f"{head}: {_reading(rule, value)}, {_limit(rule, value)}, since {_clock(began)}.{doubt}"


def resolved(
    rule: Rule, result: Result, value: float | None, began: datetime, worst: float | None
) -> str:
    words = _state(rule)
    now = words[1] if words else _reading(rule, value or 0.0)
    lasted = _duration((result.end - began).total_seconds())
    peak = "" if words or worst is None else f", and reached {_amount(rule, worst)}"
    return (
        f"{_head(rule.name, result.instrument)} resolved: {now}."
        f" It began {_clock(began)}, {lasted} earlier{peak}."
    )


def early(rule: Rule, result: Result, value: float, began: datetime) -> str:
    return f"Early warning, not yet confirmed. {firing(rule, result, value, began)}"


def withdrawn(name: str, instrument: str, warned: datetime, cause: str) -> str:
    return f"{_head(name, instrument)} withdrawn: {cause}. The warning was of {_clock(warned)}."


def retired(name: str, instrument: str) -> str:
    return f"{_head(name, instrument)} closed: the settings no longer watch for it."


def _head(name: str, instrument: str) -> str:
    return f"{name} at {instrument or 'the monitor'}"


def _state(rule: Rule) -> tuple[str, str] | None:
    side = "above" if rule.above is not None else "below" if rule.below is not None else None
    return _STATES.get((rule.metric, side or ""))


def _title(rule: Rule) -> str:
    title = rule.entry.title
    return title[0].lower() + title[1:] if title[1:2].islower() else title


def _reading(rule: Rule, value: float) -> str:
    return f"{_title(rule)} {'is' if rule.rise is None else 'changes by'} {_amount(rule, value)}"


def _limit(rule: Rule, value: float) -> str:
    if rule.rise is not None:
        return f"faster than {_with_unit(rule, f'{rule.rise:g}')}"
    if rule.above is not None and value > rule.above:
        return f"above {_with_unit(rule, f'{rule.above:g}')}"
    return f"below {_with_unit(rule, f'{rule.below:g}')}"


def _amount(rule: Rule, value: float) -> str:
    tiny = 0 < abs(value) < 10 ** (1 - rule.entry.decimals) and abs(value) < 1
    return _with_unit(rule, f"{value:.2g}" if tiny else f"{value:.{rule.entry.decimals}f}")


def _with_unit(rule: Rule, number: str) -> str:
    unit = rule.entry.unit
    text = number + unit if unit in ("", "°") else f"{number} {unit}"
    return text if rule.rise is None else f"{text} an hour"


def _clock(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(seconds, 0):.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"
