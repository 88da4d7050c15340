"""The next six hours at the hub, written into a result."""

import math
from typing import Final

import numpy as np

from processors.catalogue import names
from processors.catalogue.site import FORECAST_LEAD
from processors.constants import Z90
from processors.pings import Array
from processors.result import Result
from processors.site.expectations import inherit
from processors.site.history import DAY, HOUR, Table, middles, velocities
from processors.site.load_forecast import forecast_loads
from processors.site.models import Models
from processors.site.options import SiteOptions
from processors.site.residuals import REACH
from processors.site.skill import LEAST_FORECASTS, Outcomes, outcomes
from processors.site.statistics import rms
from processors.site.tide_forecast import TideModel

FIELDS: Final = tuple(names("forecast"))
#: The running skill looks back this far.
SKILL_SPAN: Final = 7 * DAY
_SKILL: Final = ("forecast_error", "forecast_persistence_error", "forecast_skill")
_SHOWN: Final = len(FORECAST_LEAD.values)
#: Slack water can be a little over six hours away, so the forecast looks further than it shows.
_LEADS: Final = np.concatenate([FORECAST_LEAD.values, np.arange(6.5, 9.1, 0.5) * HOUR])
_ONE_HOUR: Final = FORECAST_LEAD.values.index(HOUR)
#: The errors of this recent time set the interval's width.
_CALIBRATION_SPAN: Final = 3 * DAY


def forecast(result: Result, recent: Table, models: Models, options: SiteOptions) -> None:
    """Fill the forecast's fields and curves. `recent` ends with this result's own row."""
    if isinstance(models.tide, str):
        result.withhold(FIELDS, models.tide)
        return
    time, measured = middles(recent), velocities(recent)
    used = _informative(time)
    velocity, error = models.tide.forecast(time[used], measured[used], time[-1] + _LEADS)
    past = outcomes(recent)
    speed = np.abs(velocity[:_SHOWN])
    margin = error[:_SHOWN] * _calibration(past, time, float(error[_ONE_HOUR]))
    curves = {
        "forecast_speed": speed,
        "forecast_speed_low": np.maximum(speed - margin, 0),
        "forecast_speed_high": speed + margin,
        "forecast_direction": np.angle(velocity[:_SHOWN], deg=True) % 360,
    }
    loads, lacking = forecast_loads(curves, recent, models, options)
    curves |= loads
    result.curves |= {name: curve for name, curve in curves.items() if np.isfinite(curve).any()}

    for end in ("", "_low", "_high"):
        result.set(f"forecast_speed_1h{end}", curves[f"forecast_speed{end}"][_ONE_HOUR])
    for name in ("direction", "tke", "ti", "peak_speed"):
        result.set(f"forecast_{name}_1h", curves[f"forecast_{name}"][_ONE_HOUR], lacking)
    if speed[_ONE_HOUR] < options.cut_in_speed:
        result.withhold(["forecast_ti_1h"], "the current will be below the cut-in speed")
    result.set("forecast_speed_max", speed.max())
    result.set("forecast_peak_speed_max", curves["forecast_peak_speed"].max(), lacking)
    _set_events(result, models.tide, np.concatenate([measured[-1:], velocity]), options)
    inherit(result, FIELDS, "speed")
    _set_skill(result, past)


def _informative(time: Array) -> Array:
    """Return the rows within reach, thinned to one in ten minutes, newest kept."""
    age = time[-1] - time
    slot = np.rint(age / 600.0)
    return np.flatnonzero((age <= REACH) & (np.diff(slot, append=-1) != 0))


def _calibration(past: Outcomes, time: Array, error: float) -> float:
    """Return the interval's half-width in standard errors, from how recent forecasts fared."""
    misses = np.abs(past.error[time[past.row] >= time[-1] - _CALIBRATION_SPAN])
    if misses.size < LEAST_FORECASTS:
        return Z90
    level = min(0.9 * (1 + 1 / misses.size), 1.0)
    trust = misses.size / (misses.size + LEAST_FORECASTS)
    return float(trust * np.quantile(misses, level) / error + (1 - trust) * Z90)


def _set_events(result: Result, tide: TideModel, velocity: Array, options: SiteOptions) -> None:
    """Find slack water and the limit's crossing in the velocity now and at each lead."""
    after_end = np.concatenate([[0.0], _LEADS]) - (result.end - result.start).total_seconds() / 2
    along = (velocity / tide.axis).real
    turns = np.concatenate([_rises(after_end, along), _rises(after_end, -along)])
    slack = min(turns[turns >= 0], default=math.nan)
    result.set("forecast_slack_s", slack, "the current is not expected to turn within 9 hours")

    if options.speed_limit is None:
        result.withhold(["forecast_limit_s"], "site.speed_limit is not set")
        return
    excess = np.abs(velocity[: _SHOWN + 1]) - options.speed_limit
    crossing = 0.0 if excess[0] > 0 else min(_rises(after_end, excess), default=math.nan)
    reason = f"the speed is not expected to pass {options.speed_limit:g} m/s within 6 hours"
    result.set("forecast_limit_s", np.maximum(crossing, 0.0), reason)


def _rises(time: Array, value: Array) -> Array:
    """Return the times at which the value rises through zero."""
    n = np.flatnonzero((value[:-1] <= 0) & (value[1:] > 0))
    return np.asarray(time[n] + (time[n + 1] - time[n]) * value[n] / (value[n] - value[n + 1]))


def _set_skill(result: Result, past: Outcomes) -> None:
    lacking = LEAST_FORECASTS - past.row.size
    if lacking > 0:
        result.withhold(_SKILL, f"{lacking} more forecasts must meet a burst one hour later")
        return
    error, persistence = rms(past.error), rms(past.persistence_error)
    result.set("forecast_error", error)
    result.set("forecast_persistence_error", persistence)
    skill = 1 - error / persistence if persistence > 0 else math.nan
    result.set("forecast_skill", skill, "the speed has not changed")
