"""Writes the mean flow's metrics."""

import numpy as np

from processors.currents import laws
from processors.currents.mean import MeanFlow
from processors.currents.rotor import disc_weights
from processors.geometry.levels import at_height, beam_mapping
from processors.geometry.pose import bearing
from processors.options import Options
from processors.record import Record, Unmeasurable
from processors.result import Flag, Result

_ROTOR = ("rotor_speed", "power_density", "shear", "veer")
_LAWS = (
    "friction_velocity",
    "roughness_length",
    "power_law_exponent",
    "friction_velocity_lower",
    "friction_velocity_upper",
    "log_layer_break",
)
#: Below this speed (m/s) the boundary layer is turning with the tide, and follows no law.
_SLACK = 0.3


def choose_hub(record: Record, flow: MeanFlow, options: Options) -> float:
    """Return the height at which hub values apply."""
    if record.point_meter:
        return record.head_height
    if options.hub_height is not None:
        return options.hub_height
    valid = flow.levels[np.isfinite(flow.speed)]
    return float(valid[(len(valid) - 1) // 2])


def measure_profile(result: Result, flow: MeanFlow, options: Options) -> None:
    """Write the profile and the laws fitted to it."""
    east, north, up = flow.velocity.T
    result.profile.update(
        height=flow.levels, speed=flow.speed, direction=bearing(east, north), vertical_velocity=up
    )
    known = np.isfinite(flow.speed) & (flow.levels > 0)
    height, speed = flow.levels[known], flow.speed[known]
    if len(height) < 4:
        result.withhold(_LAWS, "fewer than four heights have a speed")
    elif speed.mean() < _SLACK:
        result.withhold(_LAWS, "slack water: the profile follows no law")
    else:
        falling = "speed does not rise with height"
        lower = slice(max(len(height) // 2, 4))
        for name, value in laws.log_law(height[lower], speed[lower])._asdict().items():
            result.set(name, value, falling)
        result.set("power_law_exponent", laws.power_law(height, speed))
        for name, value in zip(_LAWS[3:], laws.double_log_law(height, speed), strict=True):
            result.set(name, value, falling if len(height) >= 7 else "too few heights")
        if not options.instrument_height:
            result.doubt(_LAWS, "the instrument's height above the bed is not set")


def measure_hub(result: Result, record: Record, flow: MeanFlow, hub: float) -> None:
    """Write the current at the hub, or raise `Unmeasurable` if the hub has no valid cell."""
    east, north, up = flow.at(hub)
    if np.isnan(east):
        valid = flow.levels[np.isfinite(flow.speed)]
        if hub > record.depth:
            raise Unmeasurable(
                f"the hub ({hub:g} m) is above the surface: the water is {record.depth:.1f} m deep"
            )
        raise Unmeasurable(
            f"no valid cell at the hub ({hub:g} m): the profile spans "
            f"{valid[0]:.1f} to {valid[-1]:.1f} m"
        )
    result.set("speed", float(np.hypot(east, north)))
    result.set("direction", float(bearing(east, north)))
    result.set("vertical_velocity", up)

    cells = [beam_mapping(beam, np.array([hub]))[0] for beam in record.slanted]
    reaching = [(b, w) for b, w in zip(record.slanted, cells, strict=True) if np.isfinite(w[0])]
    if reaching:
        counts = [w @ np.count_nonzero(beam.valid, axis=1) for beam, w in reaching]
        result.set("valid_share", min(float(min(counts) / record.present.sum()), 1.0))
        result.set("spike_share", float(np.mean([w @ beam.spike_share for beam, w in reaching])))


def measure_rotor(result: Result, flow: MeanFlow, hub: float, options: Options) -> None:
    """Write what the rotor's disc sees. With no diameter set, it spans half the valid profile."""
    known = np.isfinite(flow.speed)
    height, speed = flow.levels[known], flow.speed[known]
    if len(height) < 3:
        result.withhold(_ROTOR, "a profile is needed to span the rotor")
        return
    diameter = options.rotor_diameter or float(height[-1] - height[0]) / 2
    weights = disc_weights(flow.levels, hub, diameter)[known]
    covered = float(weights.sum())
    if covered < 0.6:
        result.withhold(_ROTOR, f"valid cells cover only {covered:.0%} of the rotor")
        return
    cubed = float(weights @ speed**3) / covered
    result.set("rotor_speed", cubed ** (1 / 3))
    result.set("power_density", options.water_density / 2 * cubed)
    if np.count_nonzero(weights) >= 2:
        turn = np.unwrap(bearing(*flow.velocity[known, :2].T), period=360)
        inside = (weights > 0).astype(float)
        result.set("shear", float(np.polyfit(height, speed, 1, w=inside)[0]))
        result.set("veer", float(np.polyfit(height, turn, 1, w=inside)[0]) * diameter)
    else:
        result.withhold(["shear", "veer"], "the rotor lies within one cell")
    if covered < 0.95:
        result.doubt(_ROTOR, f"valid cells cover only {covered:.0%} of the rotor")
    if options.rotor_diameter is None:
        result.doubt(
            _ROTOR, "no rotor diameter is set: half the valid profile was used", Flag.UNKNOWN
        )
    if at_height(flow.levels, flow.speed, hub) < _SLACK:
        result.doubt(["veer"], "slack water: directions wander")
