"""Decides whether a burst may be measured at all, and afterwards what to doubt in its result."""

from dataclasses import dataclass, replace

import numpy as np

from processors.burst import Burst
from processors.catalogue import names
from processors.geometry.components import has_vertical_velocity
from processors.geometry.pose import Pose, find_pose
from processors.options import Options
from processors.quality import state
from processors.quality.boundary import Boundary, find_boundary
from processors.quality.sampling import Grid, find_grid
from processors.quality.screening import SLOWEST_SERIES, Screen
from processors.record import Record, Unmeasurable
from processors.result import Flag, Result

_FLOW = [name for name in names("current", "turbulence", "peak") if name != "depth"]
_SEA = [*_FLOW, *names("waves")]
_FLUCTUATIONS = names("turbulence", "peak")
#: Beyond this tilt (degrees) beam variances are biased by over 1 % (Togneri et al. 2021, eq. 4).
#: The papers' formulas assume a level head; ours use the true directions, up to the second.
_TILT_FOR_FORMULAS = 5.7
_TILT_FOR_TURBULENCE = 15.0
#: Root-mean-square movement (degrees) that leaks a noticeable part of the mean into the beams.
_STEADY_ROCKING = 1.0
_STEADY_WANDER = 4.0


@dataclass(frozen=True, slots=True)
class Admitted:
    """A burst from an instrument that was under water and at rest."""

    burst: Burst
    grid: Grid
    pose: Pose | None
    boundary: Boundary

    def screen(self, options: Options, most_cells: int | None) -> tuple[Record, str]:
        """Return the screened record, and the reason to give if it holds no current."""
        screen = Screen(self.grid, self.pose, self.boundary, options, most_cells)
        return screen.record(self.burst), screen.complaint()

    def require_series(self) -> None:
        """Raise `Unmeasurable` unless the pings are quick and regular enough for spectra."""
        if not self.grid.rate >= SLOWEST_SERIES:
            if self.burst.main.layout.pings_averaged > 1:
                raise Unmeasurable("averaged ensembles hold currents, but no waves or turbulence")
            raise Unmeasurable("the pings are too few or too far apart for waves or turbulence")
        if not self.grid.even:
            raise Unmeasurable("the pings are too unevenly timed for waves or turbulence")

    def require_turbulence(self, record: Record) -> None:
        """Raise `Unmeasurable` unless every beam's own velocity is known."""
        if not record.along_beams:
            raise Unmeasurable("turbulence needs beam velocities, and the beams are unknown")
        if len(record.slanted) < len(self.burst.main.layout.beams):
            raise Unmeasurable("a beam has no valid cell, and turbulence needs them all")


def admit(result: Result, burst: Burst, options: Options) -> Admitted:
    """Write the instrument's health and the depth, or raise `Unmeasurable`."""
    pings = burst.main
    result.set("pings", len(pings))
    if not len(pings):
        raise Unmeasurable("no pings in this window")
    grid, pose = find_grid(pings.time), find_pose(pings, options)
    result.set("sample_rate", grid.rate, "one record has no rate")
    expected = (burst.end - burst.start).total_seconds() * grid.rate
    coverage = min(len(pings) / max(np.floor(expected + 0.01), 1), 1.0)
    result.set("coverage", coverage, "one record has no rate")
    state.report_sensors(result, pings, pose, options)

    dry, moving = state.out_of_water(pings, pose, options), state.movement(pings, pose)
    if np.isfinite(result.number("pressure")):
        result.set("in_water", float(dry is None))
    else:
        result.withhold(["in_water"], "no pressure was recorded")
    result.set("moving", float(moving is not None))
    if reason := dry or moving:
        raise Unmeasurable(reason)
    faulty, fault = state.faults(pings)
    if faulty.mean() > 0.5:
        raise Unmeasurable(fault)
    if faulty.any():
        burst = replace(burst, main=pings.take(~faulty))
        grid = find_grid(burst.main.time)

    boundary = find_boundary(burst, grid, pose, options)
    result.set("depth", boundary.depth, "no pressure, surface tracking or echo shows the surface")
    if boundary.doubt:
        result.doubt(["depth"], boundary.doubt)
    return Admitted(burst, grid, pose, boundary)


def judge(result: Result, admitted: Admitted, options: Options) -> None:
    """Flag the values that were computed from data with a known weakness."""
    layout, pose = admitted.burst.main.layout, admitted.pose
    for doubt in layout.doubts:
        result.doubt(_SEA, doubt)
    if admitted.boundary.doubt and result.values.get("wave_source") in ("pressure", "velocity"):
        result.doubt(names("waves"), f"the depth is in doubt: {admitted.boundary.doubt}")
    coverage, valid = result.number("coverage"), result.number("valid_share")
    if coverage < 0.5:
        result.doubt(_SEA, f"the pings cover only {coverage:.0%} of the window")
    sampled = result.number("pings") / result.number("sample_rate")
    if sampled < 60 and layout.pings_averaged == 1:
        result.doubt(_FLOW, f"only {sampled:.0f} s of pings: the mean still holds waves and eddies")
    if valid < 0.7:
        _fail(result, _FLUCTUATIONS, f"only {valid:.0%} of the samples at the hub are valid")
    if valid < 0.9:
        result.doubt(_FLOW, f"only {valid:.0%} of the samples at the hub are valid")
    if layout.frame != "beam" and not layout.point_meter:
        result.doubt(names("turbulence"), f"beams were recovered from {layout.frame} coordinates")
    if layout.pings_averaged > 1 and not layout.point_meter:
        result.doubt(["noise"], f"each record is the mean of {layout.pings_averaged} pings")
    if result.number("inhomogeneity") > 1:
        result.doubt(_FLOW, "the beams see different flows: the mean error velocity is large")
    if result.number("speed") < 0.05:
        result.doubt(["direction"], "slack water: the direction wanders")
    if not has_vertical_velocity(admitted.burst.main) and result.profile:
        result.withhold(["vertical_velocity"], "the instrument sends only speed and direction")
        del result.profile["vertical_velocity"]
    _judge_vertical_flow(result, probe=layout.point_meter and not options.level)
    if pose is None:
        return
    tilt = 0.0 if options.level or layout.point_meter else pose.tilt
    if tilt > _TILT_FOR_FORMULAS:
        result.doubt(["tke_four_beam", "tke_five_beam"], f"the head is tilted by {tilt:.0f}°")
    if tilt > _TILT_FOR_TURBULENCE:
        result.doubt(_SEA, f"the head is tilted by {tilt:.0f}°")
    if pose.rocking > _STEADY_ROCKING or pose.wander > _STEADY_WANDER:
        moved = f"the instrument moved by {pose.wander:.1f}° (rms)"
        result.doubt(_FLOW if pose.wander > 10 else [*_FLUCTUATIONS, "direction"], moved)


def _judge_vertical_flow(result: Result, probe: bool) -> None:
    """A tide runs nearly level, so a steep mean flow means that the attitude is wrong."""
    up, speed = result.number("vertical_velocity"), result.number("speed")
    if abs(up) > max(0.25 * speed, 0.1):
        advice = "if the probe is level, use --level" if probe else "check the orientation"
        result.doubt(
            _FLOW, f"the water would {'rise' if up > 0 else 'sink'} at {abs(up):.1f} m/s: {advice}"
        )


def _fail(result: Result, metrics: list[str], reason: str) -> None:
    result.withhold([name for name in metrics if name in result.values], reason, Flag.FAIL)
