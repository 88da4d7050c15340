"""Three estimates of the rate of dissipation ε, in m²/s³, at one level.

Each raises `Unmeasurable` rather than give a number that rests on no inertial range.
"""

import numpy as np

from processors.constants import STRUCTURE_CONSTANT
from processors.geometry.levels import at_height, pooled
from processors.pings import Array
from processors.record import Beam, Unmeasurable
from processors.turbulence.field import Field

#: Below this speed (m/s) eddies change as fast as they pass, and frequency is no wavenumber.
SLOWEST_FLOW = 0.25
#: The greatest relative standard error of ε^(2/3) that is still a measurement.
_GREATEST_ERROR = 0.25
#: How far the measured slope may stray from -5/3, beyond its own uncertainty.
_SLOPE_TOLERANCE = 0.5


def inertial_range(field: Field) -> Array:
    """Return (group, level, band): where eddies are small, yet stand clear of the noise."""
    view = field.view
    small = view.wavenumber > np.maximum(1.5 * field.fit.roll_off[:, None], 0.5 * view.isotropy)
    if view.record.point_meter:
        small &= ~view.large
    return np.asarray(small & (field.isotropic > 0.3 * field.noise))


def refusals(field: Field) -> list[str | None]:
    """Return, for each level, why its spectra give no dissipation, or None if they do."""
    view = field.view
    count = np.diff(view.transform.edges) * view.by_group(field.trust)
    expected = field.isotropic + field.noise + 1e-30
    weight = np.nan_to_num(inertial_range(field) * count * (field.isotropic / expected) ** 2)
    ratio = np.nan_to_num((view.by_group(field.cleaned) - field.noise) / (field.isotropic + 1e-30))
    if view.record.point_meter:
        weight[:2] = 0
    total, ratio = weight.sum(axis=0), (weight * ratio).sum(axis=0)
    total, ratio = view.near @ total, view.near @ ratio / (view.near @ total + 1e-30)
    # No band counts for more than the model is worth, or the highest would set the slope alone.
    total = 1 / (1 / (total + 1e-30) + 0.1**2)
    logs = np.log(view.transform.band_frequency)
    offset = logs - (total @ logs / total.sum(axis=1))[:, None]
    leverage = (total * offset**2).sum(axis=1) + 1e-30
    strays = np.abs((total * offset * np.log(np.maximum(ratio, 0.1))).sum(axis=1)) / leverage
    crooked = strays > _SLOPE_TOLERANCE + 2 / np.sqrt(leverage)
    narrow = (total > 0.5).sum(axis=1) < 4

    def refusal(level: int) -> str | None:
        if not view.flow.speed[level] >= SLOWEST_FLOW:
            return "the flow is too slow to carry eddies past the beams unchanged"
        if not field.fit.error[level] < _GREATEST_ERROR:
            return "the small eddies are lost in the instrument's noise"
        if narrow[level] or crooked[level]:
            return "the spectrum has no -5/3 range between the waves and the noise"
        return None

    return [refusal(level) for level in range(len(view.record.levels))]


def integral(field: Field, group: int, hub: float) -> float:
    """Calvino et al., eq. 12 and table 2: the variance in the inertial range over the model's.

    The model has their constants (0.49 along the flow, 0.65 across it), and the cell's averaging.
    """
    view = field.view
    weight = inertial_range(field)[group] * view.by_group(field.trust)[group]
    weight *= (field.isotropic[group] > field.noise[group] / 2) * view.transform.band_width
    measured = (weight * (view.by_group(field.cleaned) - field.noise)[group]).sum(axis=1)
    expected = (weight * field.isotropic[group]).sum(axis=1)
    ratio = pooled(view.near, measured) / (pooled(view.near, expected) + 1e-30)
    level = at_height(view.record.levels, ratio * field.fit.level, hub)
    if not level > 0:
        raise Unmeasurable("no inertial range stands clear of the noise in these beams")
    return float(level**1.5)


def structure_function(beams: tuple[Beam, ...], hub: float) -> float:
    """Thiébaut et al. (2020), eqs. 7 and 8: D(r) = α + C₂ ε^(2/3) r^(2/3) + γ r², along the beams.

    α takes up the noise and γ the waves. The power law is replaced by what it becomes between
    two averaging cells. No flow is needed, so this also serves at slack water.
    """
    slopes, errors = [], []
    for beam in beams:
        centred = _centred_differences(beam, hub)
        if centred is None:
            continue
        lag, structure = centred
        design = np.column_stack(
            [np.ones(len(lag)), averaged_power_law(lag, beam.cell_length), lag**2]
        )
        # The shortest lags are the most surely inertial, and the least scattered.
        inverse = np.linalg.pinv(design / lag[:, None]) / lag
        slopes.append(float(inverse[1] @ structure))
        errors.append(
            float(np.linalg.norm(inverse[1] * structure[0])) / np.sqrt(beam.valid.shape[1])
        )
    if not slopes:
        raise Unmeasurable("too few cells about the hub for a structure function")
    slope = float(np.mean(slopes))
    scatter = np.std(slopes, ddof=1) if len(slopes) > 1 else 0.0
    if slope * _GREATEST_ERROR * np.sqrt(len(slopes)) < max(scatter, float(np.mean(errors))):
        raise Unmeasurable("velocity differences along the beams follow no r^(2/3) law")
    return float((slope / STRUCTURE_CONSTANT) ** 1.5)


def averaged_power_law(lag: Array, cell_length: float) -> Array:
    """Return r^(2/3) as it appears between triangular cells `lag` m apart, less its value at 0."""

    def smoothed(r: Array | float) -> Array:
        # Two triangles make a cubic spline: the fourth difference of the fourth antiderivative.
        stencil = zip((-2, -1, 0, 1, 2), (1, -4, 6, -4, 1), strict=True)
        total = sum(c * np.abs(r / cell_length + shift) ** (14 / 3) for shift, c in stencil)
        return np.asarray(total * 81 / (5 * 8 * 11 * 14) * cell_length ** (2 / 3))

    return np.asarray(smoothed(lag) - smoothed(0.0))


def _centred_differences(beam: Beam, hub: float) -> tuple[Array, Array] | None:
    """Lags (m), and the variance of velocity differences that are centred near the hub."""
    if not beam.cell_length:
        return None
    span = np.clip(0.5 * hub, 5.1 * beam.cell_length, max(7.0, 5.1 * beam.cell_length))
    cells = np.flatnonzero(np.abs(beam.height - hub) <= span / 2 + 2 * beam.cell_length)
    if len(cells) < 5:
        return None
    series = beam.velocity[cells] - beam.velocity[cells].mean(axis=1, keepdims=True)
    valid = beam.valid[cells].astype(np.float32)
    series *= valid
    squares = series**2 @ valid.T
    structure = (squares + squares.T - 2 * series @ series.T) / np.maximum(valid @ valid.T, 1)
    distance, height = beam.distance[cells], beam.height[cells]
    steps = np.rint((distance - distance[:, None]) / beam.cell_length)
    nearness = 1 - np.abs((height + height[:, None]) / 2 - hub) / (2.5 * beam.cell_length)
    lags, values = [], []
    # Neighbouring cells overlap and share part of their noise, which would pass for turbulence.
    for step in range(2, int(span / beam.cell_length) + 1):
        weight = (steps == step) * np.maximum(nearness, 0)
        if weight.any():
            lags.append(step * beam.cell_length)
            values.append((weight * structure).sum() / weight.sum())
    return (np.array(lags), np.array(values)) if len(lags) >= 4 else None
