"""Results drawn from known laws, for tests and benchmarks that need weeks of them in a moment."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from processors.result import Result

START = datetime(2026, 3, 1, tzinfo=UTC)
HUB = 12.0
#: For each tide: its bearing, then A at the bed and p in k = A(z) U^p + k0, then its peak factor.
LAWS = {"flood": (290.0, 0.012, 1.8, 3.6), "ebb": (118.0, 0.009, 2.5, 2.9)}
#: Period in hours, amplitude in m/s and phase in radians of M2, S2, N2, K1 and M4.
TIDE = (
    (12.4206012, 2.0, 0.0),
    (12.0, 0.5, 0.7),
    (12.6583475, 0.25, -0.3),
    (23.9344696, 0.1, 2.0),
    (6.2103006, 0.12, 0.4),
)


def current(time, lag=0.0):
    """The depth-mean current in m/s, positive on the flood."""
    hours = (time - START) / timedelta(hours=1)
    return sum(a * math.cos(math.tau * hours / period - phase - lag) for period, a, phase in TIDE)


def wave_height(time):
    """A calm sea, but for a storm on the third day of every nine."""
    days = (time - START) / timedelta(days=1)
    return 0.4 + (4.0 + math.sin(days // 9)) * math.exp(-(((days % 9 - 2.5) / 0.3) ** 2))


def results(days, minutes=30, *, seed=0, start=START, cells=24, instrument="adcp"):
    """Yield ten-minute windows. The flood flows west, and raises the water."""
    random = np.random.default_rng(seed)
    for n in range(round(days * 1440 / minutes)):
        time = start + timedelta(minutes=n * minutes)
        yield result_at(time, random, cells=cells, instrument=instrument)


def result_at(time, random, *, cells=24, instrument="adcp"):
    def scatter(size, shape=None):
        return random.lognormal(-(size**2) / 2, size, shape)

    middle = time + timedelta(minutes=5)
    flow = current(middle) + random.normal(0, 0.04)
    bearing, scale, exponent, factor = LAWS["flood" if flow > 0 else "ebb"]
    depth, hm0 = 30 + 0.5 * current(middle, lag=math.pi / 2), wave_height(middle) * scatter(0.06)
    height = np.linspace(2.0, 28.0, cells) + random.normal(0, 0.01)
    seen = np.where(height < 0.9 * (depth - hm0 / 2), 1.0, np.nan)
    shape = height ** (1 / 7)
    speed = abs(flow) * shape / np.nanmean(shape * seen)
    tke = (scale * np.exp(-height / 30) * abs(flow) ** exponent + 0.001) * scatter(0.15)
    tke *= scatter(0.1, cells)
    period = (5.5 + 1.1 * hm0) * scatter(0.08)
    orbit = np.exp(-0.06 * (depth - height))
    linear = 0.5 * (math.tau / 9 * hm0 / 4 * orbit) ** 2 * 2
    wave = linear * scatter(0.1)
    dissipation = (0.3 * tke) ** 1.5 / 5

    result = Result(instrument, "burst", time, time + timedelta(minutes=10))
    profile = {
        "speed": speed,
        "vertical_velocity": random.normal(0, 0.005, cells),
        "tke": tke,
        "tke_wave": wave,
        "tke_total": tke + wave,
        "tke_wave_linear": linear,
        "dissipation": dissipation * scatter(0.2, cells),
        "production": 1.3 * dissipation * scatter(0.4, cells),
    }
    hub = {name: float(np.interp(HUB, height, values)) for name, values in profile.items()}
    result.profile = {"height": height} | {name: x * seen for name, x in profile.items()}
    deviation = math.sqrt(1.1 * hub["tke"] + 1.4 * hub["tke_wave"])
    implied, carried = factor + random.normal(0, 0.4), 0.9
    gust = carried * 3.23 * deviation
    values = hub | {
        "hub_height": HUB,
        "depth": depth,
        "direction": (bearing + random.normal(0, 2)) % 360,
        "rotor_speed": 0.99 * hub["speed"],
        "power_law_exponent": 1 / 7 * scatter(0.1),
        "hm0": hm0,
        "hmax": 1.5 * hm0 * scatter(0.1),
        "tp": period,
        "wave_direction": random.normal(250, 20) % 360,
        "ti": math.sqrt(1.1 * hub["tke"]) / hub["speed"],
        "ti_raw": deviation / hub["speed"],
        "tke_stopband": 0.8 * hub["tke"] + 0.2 * hub["tke_wave"],
        "tke_moving_average": 0.1 * hub["tke"],
        "tke_linear_theory": abs(hub["tke_total"] - hub["tke_wave_linear"]),
        "dissipation_spectral": hub["dissipation"],
        "dissipation_structure": 0.8 * hub["dissipation"] * scatter(0.3),
        "dissipation_integral": hub["dissipation"] * scatter(0.2),
        "dissipation_integral_vertical": hub["dissipation"] * scatter(0.25),
        "noise": math.sqrt(0.04**2 + 1e-4 * hub["speed"] ** 2) * scatter(0.03),
        "peak_deviation": deviation,
        "peak_factor": carried * 3.23,
        "peak_factor_measured": implied,
        "peak_speed": hub["speed"] + carried * implied * deviation,
        "peak_speed_predicted": hub["speed"] + gust,
        "peak_speed_predicted_low": hub["speed"] + 0.8 * gust,
        "peak_speed_predicted_high": hub["speed"] + 1.2 * gust,
    }
    for name, value in values.items():
        result.set(name, value)
    return result


def tattered(seed):
    """Return a record of any length in which fields are absent, patchy or stuck at zero."""
    random = np.random.default_rng(seed)
    count, minutes = random.choice([1, 2, 4, 15, 70]), random.choice([10, 60, 700])
    start = START + timedelta(days=random.uniform(0, 2.5))
    cells = random.choice([1, 2, 3, 8])
    made = list(results(count * minutes / 1440, int(minutes), seed=seed, start=start, cells=cells))
    for name in [*made[0].values, *(f"profile {name}" for name in made[0].profile)]:
        harm = random.choice(["none", "absent", "patchy", "zero"], p=[0.6, 0.1, 0.22, 0.08])
        for result in made:
            if harm == "none" or (harm == "patchy" and random.random() < 0.5):
                continue
            if name.startswith("profile"):
                values = result.profile[name.split()[1]]
                values[random.random(cells) < (0.5 if harm == "patchy" else 1)] *= (
                    0 if harm == "zero" else np.nan
                )
            else:
                result.set(name, 0.0 if harm == "zero" else math.nan)
    return made
