"""Where the surface and the bed are: from surface tracking, pressure or the echo."""

from dataclasses import dataclass, replace

import numpy as np

from processors.burst import Burst
from processors.constants import ATMOSPHERE, GRAVITY
from processors.geometry.pose import Pose
from processors.options import Options
from processors.pings import NANOSECONDS, Array, Pings
from processors.quality.sampling import Grid, find_grid
from processors.quality.series import fill, remove_spikes
from processors.quality.state import mean_of
from processors.record import Trace

#: The surface is below a trough this many standard deviations deep for 0.6 % of the time.
_TROUGH = 2.5
_LEAST_TRACKED_SHARE = 0.8
#: No sea holds this much (m²/Hz) above 0.7 Hz: it is false echoes, too many to take out.
_ROUGHEST = 0.05


@dataclass(frozen=True, slots=True)
class Boundary:
    """Lengths are in m, and NaN where unknown."""

    head_height: float
    depth: float
    #: Vertical distance from the head to the nearest that the facing boundary comes.
    clearance: float
    surface: Trace | None
    pressure: Trace | None
    #: Why the depth is uncertain, if it is.
    doubt: str | None


def find_boundary(burst: Burst, grid: Grid, pose: Pose | None, options: Options) -> Boundary:
    main = burst.main
    metres_per_dbar = 1e4 / (options.water_density * GRAVITY)
    submergence = (mean_of(main, "pressure") - (options.pressure_offset or 0.0)) * metres_per_dbar
    pressure = None
    # A sensor that never changes is stuck or slow, and would deny the waves that the beams see.
    if grid.even and np.isfinite(submergence) and np.nanstd(main.sensors["pressure"]) > 1e-4:
        pressure = _trace(grid.spread(main.sensors["pressure"] * metres_per_dbar), grid.rate, 0.0)

    upward = pose is None or pose.upward
    lean = 1.0 if pose is None else abs(pose.rotation[2, 2])
    echo = _echo_range(main) * lean
    head_height, doubt = options.instrument_height, None
    if not upward and not main.layout.point_meter:
        if not head_height and np.isfinite(echo):
            head_height = echo
            doubt = "the bed was found from its echo, to about a cell; set the instrument's height"
        clearance = head_height or np.nan
        return Boundary(head_height, head_height + submergence, clearance, None, pressure, doubt)

    tracked, surface = _tracked_surface(burst, lean)
    absolute = np.nan if options.pressure_offset is not None else ATMOSPHERE * metres_per_dbar
    reach = max(main.layout.ranges, default=0.0)
    submergence, doubt = _reconcile(tracked, echo, submergence, absolute, reach)
    if submergence != tracked:
        surface = None
    elif surface is not None and pose is not None:
        east, north = pose.rotation[:2, 2] / pose.rotation[2, 2] * submergence
        surface = replace(surface, place=(east, north))

    if surface is not None:
        deviation = float(surface.values.std())
    else:
        deviation = 0.0 if pressure is None else _surface_deviation(pressure, submergence)
    clearance = submergence - _TROUGH * deviation
    return Boundary(head_height, head_height + submergence, clearance, surface, pressure, doubt)


def _reconcile(
    tracked: float, echo: float, from_pressure: float, atmosphere: float, reach: float
) -> tuple[float, str | None]:
    """The head's depth (m) by the sensors that agree, and any doubt of it. NaN is no reading."""
    if np.isnan(from_pressure):
        rough = np.isnan(tracked)
        return (echo, "from the surface's echo, to about a cell") if rough else (tracked, None)
    if _agree(tracked, from_pressure) or _agree(tracked, from_pressure - atmosphere):
        return tracked, None
    if _agree(echo, tracked):
        return tracked, "the pressure disagrees with the tracked surface; set pressure_offset"
    if _agree(echo, from_pressure - atmosphere):
        doubt = "the pressure seems to include the atmosphere; set pressure_offset"
        return from_pressure - atmosphere, doubt
    # With the surface out of reach, a strong echo is only a layer of plankton.
    if np.isfinite(echo) and from_pressure < 1.3 * reach and not _agree(echo, from_pressure):
        return from_pressure, "the pressure disagrees with the surface's echo; set pressure_offset"
    return from_pressure, None


def _agree(acoustic: float, from_pressure: float) -> bool:
    return abs(acoustic - from_pressure) < 2.0 + 0.08 * acoustic


def _tracked_surface(burst: Burst, lean: float) -> tuple[float, Trace | None]:
    """The mean vertical distance to the tracked surface, and its elevation."""
    pings = burst.surface
    if pings is None or not len(pings) or "surface_range" not in pings.sensors:
        return np.nan, None
    # A beam at an angle to the vertical meets the surface further away.
    distance = pings.sensors["surface_range"] * lean
    distance = np.where(distance > 0.1, distance, np.nan)
    if np.isfinite(distance).mean() < _LEAST_TRACKED_SHARE:
        return np.nan, None
    middle = np.nanmedian(distance)
    deviation = 1.4826 * np.nanmedian(np.abs(distance - middle))
    if deviation > 0.25 * middle:
        return np.nan, None
    distance[np.abs(distance - middle) > 6 * deviation + 0.3] = np.nan
    grid = find_grid(pings.time)
    if not grid.even or grid.rate < 0.9:
        return float(np.nanmean(distance)), None
    series = grid.spread(distance)
    remove_spikes(series[None], 6.0, 0.01)
    valid_share = np.isfinite(series).sum() / len(pings)
    if valid_share < _LEAST_TRACKED_SHARE:
        return np.nan, None
    delay = float(pings.time[0] - burst.main.time[0]) / NANOSECONDS
    trace = _trace(series, grid.rate, delay, float(valid_share))
    frequency = np.fft.rfftfreq(len(series), 1 / grid.rate)
    quick = np.fft.rfft(trace.values * np.hanning(len(series)))[frequency > 0.7]
    if len(quick) and np.mean(np.abs(quick) ** 2) * 16 / (3 * len(series) * grid.rate) > _ROUGHEST:
        return np.nan, None
    return float(np.nanmean(series)), trace


def _trace(series: Array, rate: float, delay: float, valid_share: float = 1.0) -> Trace:
    series = series - np.float32(np.nanmean(series))
    remove_spikes(series[None], 8.0, 0.02)
    fill(series[None])
    return Trace(series, rate, delay, valid_share)


def _surface_deviation(pressure: Trace, submergence: float) -> float:
    """A rough standard deviation of the surface (m), enough to place the troughs."""
    frequency = np.fft.rfftfreq(len(pressure.values), 1 / pressure.rate)
    deep = (2 * np.pi * frequency) ** 2 * submergence / GRAVITY
    kh = deep / np.sqrt(np.tanh(np.maximum(deep, 1e-9)))  # Eckart's approximation, still water
    power = 2 * np.abs(np.fft.rfft(pressure.values) / len(pressure.values)) ** 2
    seen = (frequency > 0.04) & (kh < 4)
    return float(np.sqrt(np.sum(power[seen] * np.minimum(np.cosh(kh[seen]), 4) ** 2)))


def _echo_range(pings: Pings) -> float:
    """Range along the axis (m) of a strong echo that every beam sees alike, or NaN."""
    if pings.amplitude is None or pings.amplitude.shape[2] < 5:
        return np.nan
    stride = max(len(pings) // 200, 1)
    decibels = pings.amplitude[::stride].mean(axis=0) * pings.layout.decibels_per_count
    rise = decibels - np.minimum.accumulate(decibels, axis=1)
    ranges = np.asarray(pings.layout.ranges)[rise.argmax(axis=1)]
    alike = np.ptp(ranges) < 0.2 * ranges.mean() + pings.layout.cell_size
    return float(ranges.mean()) if rise.max(axis=1).min() > 10 and alike else np.nan
