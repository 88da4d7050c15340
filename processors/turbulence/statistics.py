"""The classical statistics of turbulence, from beam variances and spectra."""

import numpy as np

from processors.constants import VERTICAL_SHARE
from processors.pings import Array


def four_beam_tke(slanted: Array, sine_squared: float) -> Array:
    """Return TKE from the slanted beams' mean variance (m²/s²): Perez et al. (2020), eq. 4."""
    cotangent_squared = (1 - sine_squared) / sine_squared
    return np.asarray(slanted / (sine_squared * (1 - VERTICAL_SHARE * (1 - 2 * cotangent_squared))))


def five_beam_tke(slanted: Array, vertical: Array, sine_squared: float) -> Array:
    """Return TKE from the slanted beams' mean variance and the vertical one's (m²/s²).

    Calvino et al., eq. 11, without its term for pitch.
    """
    return np.asarray((slanted - (1 - 1.5 * sine_squared) * vertical) / sine_squared)


def beam_stresses(directions: Array, beam_variances: Array, variances: Array) -> Array:
    """Return (2, level) u′w′ and v′w′ in m²/s², from how the beams' variances differ.

    Each beam's variance is bᵀRb for its (level, beam, 3) unit vector b in the flow's frame. With
    the (3, level) `variances` known, that is linear in the two stresses at any heading and tilt.
    A constant is fitted too, so that only differences between beams count (Lu and Lueck 1999).
    """
    left = beam_variances.T - np.einsum("lbi,il->lb", directions**2, variances)
    design = np.concatenate(
        [2 * directions[..., :2] * directions[..., 2:], directions[..., :1] * 0 + 1], -1
    )
    return np.asarray(np.einsum("lpb,lb->pl", np.linalg.pinv(design), left)[:2])


def integral_time(edges: Array, spectrum: Array, variance: float) -> float:
    """Return the autocorrelation integrated to its first zero, in s (Perez et al. 2020, eq. 6).

    `spectrum` is constant between the `edges` (Hz); `variance` also holds what lies above them.
    """
    longest = 1 / (8 * edges[0])
    lag = np.geomspace(0.1 / edges[-1], longest, 200)[:, None]
    correlation = (
        np.diff(np.sin(2 * np.pi * edges * lag), axis=1) @ spectrum / (2 * np.pi * lag[:, 0])
    )
    negative = np.flatnonzero(correlation <= 0)
    if not len(negative) or not variance > 0:
        return np.nan
    end = negative[0] + 1
    return float(np.trapezoid(np.maximum(correlation[:end], 0), lag[:end, 0]) / variance)


def kinematic_viscosity(temperature: float) -> float:
    """Return sea water's viscosity in m²/s at a temperature in °C (10 if unknown), to about 1 %."""
    t = float(np.clip(np.nan_to_num(temperature, nan=10.0), -2, 35))
    return 1.85e-6 / (1 + 0.0337 * t + 0.00022 * t**2)
