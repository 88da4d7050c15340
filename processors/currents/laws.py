"""Laws fitted to a profile of speed (m/s) against height above the bed (m)."""

from typing import NamedTuple

import numpy as np

from processors.constants import VON_KARMAN
from processors.pings import Array


class LogLaw(NamedTuple):
    friction_velocity: float  # m/s
    roughness_length: float  # m


class DoubleLogLaw(NamedTuple):
    lower_friction_velocity: float  # m/s
    upper_friction_velocity: float  # m/s
    join: float  # m


def log_law(height: Array, speed: Array) -> LogLaw:
    """Fit u = (u*/κ) ln(z/z0) (Calvino et al., eq. A.7); NaN unless speed rises with height."""
    slope, intercept = np.polyfit(np.log(height), speed, 1)
    if slope <= 0:
        return LogLaw(np.nan, np.nan)
    return LogLaw(VON_KARMAN * slope, float(np.exp(min(-intercept / slope, 50.0))))


def power_law(height: Array, speed: Array) -> float:
    """Return the exponent 1/γ of u ∝ z^(1/γ) (Calvino et al., eq. 2)."""
    return float(np.polyfit(np.log(height), np.log(np.maximum(speed, 1e-6)), 1)[0])


def double_log_law(height: Array, speed: Array) -> DoubleLogLaw:
    """Fit two logarithmic layers that meet (Calvino et al., eq. 3), each of three cells or more."""
    if len(height) < 7:
        return DoubleLogLaw(np.nan, np.nan, np.nan)
    joins = height[2:-3]
    offset = np.log(height) - np.log(joins)[:, None]
    design = np.stack([np.ones_like(offset), np.minimum(offset, 0), np.maximum(offset, 0)], -1)
    fits = np.linalg.pinv(design) @ speed
    best = int(np.argmin(((np.einsum("jzp,jp->jz", design, fits) - speed) ** 2).sum(axis=1)))
    lower, upper = (VON_KARMAN * slope if slope > 0 else np.nan for slope in fits[best, 1:])
    return DoubleLogLaw(lower, upper, float(joins[best]))
