"""Whether the instrument was in the water and at rest."""

import numpy as np

from processors.constants import ATMOSPHERE
from processors.geometry.pose import Pose, added_declination, bearing
from processors.options import Options
from processors.pings import NANOSECONDS, Array, Pings
from processors.result import Result

#: Less pressure than this (dbar) is air, allowing for the weather and a sensor's offset.
_LEAST_PRESSURE = 0.5
#: The same for a head that hangs just under the surface.
_LEAST_PRESSURE_LOOKING_DOWN = 0.2
#: Root-mean-square turning (degrees) beyond which one mean attitude no longer serves.
_MOST_WANDER = 15.0
_MOST_ROCKING = 10.0
#: Faster than any tide, in dbar/s.
_MOST_PRESSURE_RATE = 0.002


def report_sensors(result: Result, pings: Pings, pose: Pose | None, options: Options) -> None:
    """Write the window's mean sensor readings."""
    for name in ("pitch", "pressure", "temperature", "battery"):
        result.set(name, mean_of(pings, name), f"no {name} was recorded")
    added = added_declination(pings.layout, options)
    result.set("declination", pings.layout.declination_applied + added)
    result.set("heading", (_mean_angle(pings, "heading") + added) % 360, "no heading was recorded")
    result.set("roll", (_mean_angle(pings, "roll") + 180) % 360 - 180, "no roll was recorded")
    if pose is None:
        result.withhold(["tilt", "upward"], "no attitude was recorded")
    else:
        result.set("tilt", 0.0 if options.level else pose.tilt)
        result.set("upward", float(pose.upward))


def out_of_water(pings: Pings, pose: Pose | None, options: Options) -> str | None:
    """Return the reason, if the pressure shows air for more than a moment."""
    pressure = _finite(pings, "pressure") - (options.pressure_offset or 0.0)
    if not len(pressure):
        return None
    if abs(np.median(pressure) - ATMOSPHERE) < 0.5 and pressure.std() < 0.02 and _no_echo(pings):
        return "out of the water: the pressure is the atmosphere's, and the beams hear no echo"
    hanging = pose is not None and not pose.upward
    dry = np.mean(pressure < (_LEAST_PRESSURE_LOOKING_DOWN if hanging else _LEAST_PRESSURE))
    if dry > 0.98:
        return f"out of the water: the pressure is {np.median(pressure):.2f} dbar"
    if dry > 0.02:
        return f"out of the water for {dry:.0%} of the window"
    return None


def movement(pings: Pings, pose: Pose | None) -> str | None:
    """Return the reason, if the instrument rose, sank, turned or rocked."""
    if "pressure" in pings.sensors:
        known = np.isfinite(pings.sensors["pressure"])
        change, span = _slow_range(pings.time[known], pings.sensors["pressure"][known])
        if change > 1.0 + _MOST_PRESSURE_RATE * span:
            return f"being lowered or raised: the pressure changed by {change:.1f} dbar"
    if pose is not None and pose.rocking > _MOST_ROCKING:
        return f"the instrument was rocking, by {pose.rocking:.0f}° (rms)"
    if pose is not None and pose.wander > _MOST_WANDER:
        return f"the instrument was turning, by {pose.wander:.0f}° (rms)"
    return None


def faults(pings: Pings) -> tuple[Array, str]:
    """Return which pings the instrument itself marked as faulty, and its words for why."""
    bits = np.nan_to_num(pings.sensors.get("fault", np.zeros(len(pings)))).astype(np.int64)
    faulty = np.zeros(len(pings), bool)
    words = []
    for mask, meaning in pings.layout.faults:
        if (bits & mask).any():
            faulty |= (bits & mask) != 0
            words.append(meaning)
    return faulty, "the instrument reports " + ", ".join(words)


def mean_of(pings: Pings, sensor: str) -> float:
    """Return a sensor's mean, or NaN if it recorded nothing."""
    values = _finite(pings, sensor)
    return float(values.mean()) if len(values) else np.nan


def _no_echo(pings: Pings) -> bool:
    """In water the echo fades with range; in air there is only the receiver's even noise."""
    if pings.amplitude is None or pings.amplitude.shape[2] < 6:
        return False
    profile = pings.amplitude[:: max(len(pings) // 200, 1), :, 1:].mean(axis=(0, 1))
    return bool(np.ptp(profile) * pings.layout.decibels_per_count < 1.5)


def _finite(pings: Pings, sensor: str) -> Array:
    values = np.asarray(pings.sensors.get(sensor, ()), float)
    return np.asarray(values[np.isfinite(values)])


def _mean_angle(pings: Pings, sensor: str) -> float:
    angles = np.radians(_finite(pings, sensor))
    return float(bearing(np.sin(angles).sum(), np.cos(angles).sum())) if len(angles) else np.nan


def _slow_range(time: Array, pressure: Array) -> tuple[float, float]:
    """The range of pressure without waves (dbar), and the time that it spans (s)."""
    span = float(time[-1] - time[0]) / NANOSECONDS if len(time) else 0.0
    pieces = min(int(span // 30), len(time))
    if pieces < 2:
        return 0.0, span
    parts = np.array_split(pressure, pieces)
    # Half a minute does not average a large swell away entirely.
    waves = float(np.median([part.std() for part in parts]))
    return float(np.ptp([np.median(part) for part in parts])) - 2 * waves, span
