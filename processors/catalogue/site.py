"""What is learned about the site, and the forecast."""

from dataclasses import replace

from processors.catalogue.entries import Axis, Curve, Metric

_SITE = (
    Metric(
        "tide",
        "Tide",
        "",
        "flood or ebb, by the nearer axis; slack below 0.2 m/s.",
        "site",
        text=True,
    ),
    Metric(
        "tke_expected",
        "Expected TKE",
        "m²/s²",
        "What this tide brings to the hub at this speed in a calm sea.",
        "site",
        valid=(0.0, 5.0),
        decimals=4,
    ),
    Metric(
        "tke_anomaly",
        "TKE anomaly",
        "",
        "Measured over expected TKE at the hub; null below the cut-in speed.",
        "site",
        valid=(0.0, 10000.0),
    ),
    Metric(
        "tke_wave_residual",
        "Wave energy by the tidal model",
        "m²/s²",
        "Total kinetic energy at the hub less the expected TKE; it scatters about 0 in a calm.",
        "site",
        valid=(-5.0, 25.0),
        decimals=4,
    ),
    Metric(
        "peak_factor_used",
        "Peak factor used",
        "",
        "The factor behind the predicted peak, for a point meter, 32 Hz and 3 minutes.",
        "site",
        valid=(0.0, 10.0),
    ),
    Metric(
        "peak_factor_source",
        "Peak factor's source",
        "",
        "Whose factor is in the predicted peak: paper, site, flood or ebb.",
        "site",
        text=True,
    ),
)


def _with_interval(metric: Metric, title: str) -> tuple[Metric, Metric, Metric]:
    low, high = (
        replace(
            metric,
            name=f"{metric.name}_{end}",
            title=f"{metric.title}, {end}",
            meaning=f"{word} end of the 90 % interval of the forecast {title}.",
        )
        for end, word in (("low", "Lower"), ("high", "Upper"))
    )
    return metric, low, high


_SPEED = Metric(
    "forecast_speed",
    "Forecast speed",
    "m/s",
    "Mean speed expected at the hub.",
    "forecast",
    valid=(0.0, 10.0),
)
_DIRECTION = Metric(
    "forecast_direction",
    "Forecast direction",
    "°",
    "Where the current is expected to flow to.",
    "forecast",
    valid=(0.0, 360.0),
    decimals=0,
    bearing=True,
)
_TKE = Metric(
    "forecast_tke",
    "Forecast TKE",
    "m²/s²",
    "TKE expected at the hub, without waves.",
    "forecast",
    valid=(0.0, 5.0),
    decimals=4,
)
_TI = Metric(
    "forecast_ti",
    "Forecast TI",
    "",
    "Turbulence intensity expected at the hub; null below the cut-in speed.",
    "forecast",
    valid=(0.0, 10.0),
    decimals=3,
)
_PEAK = Metric(
    "forecast_peak_speed",
    "Forecast peak",
    "m/s",
    "Peak speed expected at the hub, if the waves stay as they are.",
    "forecast",
    valid=(0.0, 20.0),
)


def _in_an_hour(metric: Metric) -> Metric:
    return replace(metric, name=f"{metric.name}_1h", title=f"{metric.title} in 1 h")


_FORECAST = (
    *_with_interval(_in_an_hour(_SPEED), "speed in 1 h"),
    *map(_in_an_hour, (_DIRECTION, _TKE, _TI, _PEAK)),
    Metric(
        "forecast_speed_max",
        "Highest speed in 6 h",
        "m/s",
        "The highest mean speed expected at the hub in the next 6 hours.",
        "forecast",
        valid=(0.0, 10.0),
    ),
    Metric(
        "forecast_peak_speed_max",
        "Highest peak in 6 h",
        "m/s",
        "The highest peak speed expected at the hub in the next 6 hours.",
        "forecast",
        valid=(0.0, 20.0),
    ),
    Metric(
        "forecast_slack_s",
        "Next slack water",
        "s",
        "Time from the window's end until the current is expected to turn.",
        "forecast",
        valid=(0.0, 86400.0),
        decimals=0,
    ),
    Metric(
        "forecast_limit_s",
        "Next crossing of the limit",
        "s",
        "Time from the window's end until the speed is expected to pass the site's speed limit;"
        " 0 while above it, and null if it is not expected to within 6 hours.",
        "forecast",
        valid=(0.0, 86400.0),
        decimals=0,
    ),
    Metric(
        "forecast_error",
        "Forecast error",
        "m/s",
        "RMS error of the last 7 days' forecasts of speed one hour ahead.",
        "forecast",
        valid=(0.0, 10.0),
    ),
    Metric(
        "forecast_persistence_error",
        "Persistence error",
        "m/s",
        "The same error for a forecast that the speed stays as it is.",
        "forecast",
        valid=(0.0, 10.0),
    ),
    Metric(
        "forecast_skill",
        "Forecast skill",
        "",
        "1 less the forecast's error over that of persistence: 1 is perfect, 0 no better.",
        "forecast",
        valid=(-1000.0, 1.0),
    ),
)

METRICS = (*_SITE, *_FORECAST)

PROFILES = (
    Metric(
        "tke_expected",
        "Expected TKE",
        "m²/s²",
        "What this tide brings at this speed in a calm sea.",
        "site",
        decimals=4,
    ),
)

FORECAST_LEAD = Axis(
    "forecast_lead",
    "s",
    "How long after this window's start the forecast window starts.",
    tuple(600.0 * n for n in range(1, 37)),
)

CURVES = tuple(
    Curve(metric, FORECAST_LEAD)
    for metric in (
        *_with_interval(_SPEED, "speed"),
        _DIRECTION,
        *_with_interval(_TKE, "TKE"),
        *_with_interval(_TI, "TI"),
        *_with_interval(_PEAK, "peak"),
    )
)
