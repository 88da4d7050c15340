"""How a metric looks in Grafana: its unit, its decimals, and the limits of its rules."""

from collections.abc import Sequence

from grafana_foundation_sdk.builders.dashboard import ThresholdsConfig
from grafana_foundation_sdk.models.dashboard import Threshold, ThresholdsMode

from processors.catalogue import Metric
from streamer.alerts.rules import Rule

# Okabe and Ito's colours, which stay apart for colour-blind eyes. Red is kept for limits.
COLOURS = ("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#0072B2", "#999999")
_SEVERITY_COLOURS = {"info": "blue", "warning": "orange", "critical": "red"}
_PLAIN = "text"

_UNITS = {"": "none", "m/s": "velocityms", "°": "degree", "°C": "celsius", "s": "s"}
_SHARES = ("ti", "forecast_ti", "coverage", "valid_share", "spike_share", "wave_share")


def unit(metric: Metric) -> str:
    if _is_share(metric):
        return "percentunit"
    # Grafana's own metres and hertz would turn 0.5 m into 500 mm.
    return _UNITS.get(metric.unit, f"suffix: {metric.unit}")


def decimals(metric: Metric) -> int:
    return max(metric.decimals - 2, 0) if _is_share(metric) else metric.decimals


def limits(metric: Metric, rules: Sequence[Rule]) -> list[Threshold]:
    """Return the colour steps of the rules that watch this metric on every instrument."""
    mine = [rule for rule in rules if rule.metric == metric.name and rule.instrument is None]
    lows = sorted((r.below, _SEVERITY_COLOURS[r.severity]) for r in mine if r.below is not None)
    highs = sorted((r.above, _SEVERITY_COLOURS[r.severity]) for r in mine if r.above is not None)
    # Each step colours what lies above it, so the lower limits' colours move down by one.
    starts = [None, *(limit for limit, _ in lows)]
    colours = [*(colour for _, colour in lows), _PLAIN]
    steps = [Threshold(start, colour) for start, colour in zip(starts, colours, strict=True)]
    # A step includes its own value, and "above 0" must not colour 0.
    return steps + [Threshold(limit or 1e-9, colour) for limit, colour in highs]


def thresholds(steps: list[Threshold], *, drawn: bool = False) -> ThresholdsConfig:
    """On a chart, a transparent step lends its line the colour of the step below."""
    if drawn:
        steps = [Threshold(s.value, s.color.replace(_PLAIN, "transparent")) for s in steps]
    return ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps)


def _is_share(metric: Metric) -> bool:
    return any(metric.name == name or metric.name.startswith(f"{name}_") for name in _SHARES)
