"""The tidal current as a sum of harmonics, from utide's constituents and nodal corrections.

Plain least squares must drop every constituent that the record is too short to resolve, and says
nothing of what that costs. Here all are kept, each held back by its usual size, and the fit
carries its own uncertainty. So half a day of data gives a rough tide that knows it is rough.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from processors.pings import Array
from processors.site.history import DAY, HOUR

#: Usual amplitudes beside M2's, by cycles a day. Only the proportions in a species matter much:
#: the size of each species is fitted.
_SPECIES: Final[tuple[dict[str, float], ...]] = (
    {"MM": 0.02, "MSF": 0.03},
    {"K1": 0.1, "O1": 0.07, "P1": 0.033, "Q1": 0.014},
    {"M2": 1, "S2": 0.33, "N2": 0.2, "K2": 0.09, "NU2": 0.04, "MU2": 0.04, "L2": 0.04, "2N2": 0.03},
    {"MK3": 0.015, "MO3": 0.015, "M3": 0.01},
    {"M4": 0.08, "MS4": 0.05, "MN4": 0.03, "MK4": 0.015},
    {"M6": 0.05, "2MS6": 0.045, "2MN6": 0.03, "2SM6": 0.012, "MSN6": 0.012, "2MK6": 0.012},
    {"M8": 0.02},
)
NAMES: Final = tuple(name for species in _SPECIES for name in species)
_USUAL: Final = np.array([size for species in _SPECIES for size in species.values()])
_SPECIES_OF: Final = np.array([n for n, species in enumerate(_SPECIES) for _ in species])
#: Departures from the tide last about this long, so closer samples are not independent.
_MEMORY: Final = 2 * HOUR
#: Nodal corrections follow an 18.6-year cycle, and hardly change in this time.
_STEADY: Final = 60 * DAY
_ORDINAL_OF_1970: Final = 719163
_MID_LATITUDE: Final = 50.0


@dataclass(frozen=True, slots=True)
class Constituents:
    """The astronomical arguments about one time, in s since 1970."""

    time: float
    #: In rad/s.
    frequency: Array
    phase: Array
    nodal_factor: Array

    def basis(self, time: Array) -> Array:
        """Return (time, term): the cosines, the sines and a constant."""
        angle = np.outer(time - self.time, self.frequency) + self.phase
        size = self.nodal_factor
        return np.hstack([size * np.cos(angle), size * np.sin(angle), np.ones((time.size, 1))])


@dataclass(frozen=True, slots=True)
class Harmonics:
    """A fitted tide. Velocities are complex, north + i east, in m/s."""

    constituents: Constituents
    coefficients: Array
    #: (term, term), whose product with its transpose is the coefficients' covariance.
    uncertainty: Array
    #: Each record's velocities less the fit.
    residuals: tuple[Array, ...]

    def amplitudes(self) -> dict[str, float]:
        """Return the semi-major axis of each constituent's ellipse, in m/s."""
        cosine, sine = self.coefficients[:-1].reshape(2, -1)
        major = (np.abs(cosine + 1j * sine) + np.abs(cosine - 1j * sine)) / 2
        return dict(zip(NAMES, major.tolist(), strict=True))


def constituents_at(time: float, latitude: float | None) -> Constituents:
    # utide takes seconds to import, and most runs never fit a tide.
    from utide import constit_index_dict, ut_constants
    from utide.harmonics import FUV

    index = np.array([constit_index_dict[name] for name in NAMES])
    day = time / DAY + _ORDINAL_OF_1970
    # utide moves a latitude near the equator out to 5°, but divides by zero on it.
    north = _MID_LATITUDE if latitude is None else latitude or 5.0
    factor, nodal, argument = FUV(np.array([day]), day, index, north, [0, 0, 0, 0])
    frequency = math.tau * ut_constants.const.freq[index] / HOUR
    return Constituents(time, frequency, math.tau * (nodal + argument)[0], factor[0])


def fit_harmonics(
    records: Sequence[tuple[Array, Array]], now: float, latitude: float | None
) -> Harmonics:
    """Fit records of (rising times, velocities), which may lie years apart, for use about `now`."""
    current = constituents_at(now, latitude)
    centres = (float(time.mean()) for time, _ in records)
    arguments = (
        current if abs(c - now) < _STEADY else constituents_at(c, latitude) for c in centres
    )
    basis = np.vstack([own.basis(time) for own, (time, _) in zip(arguments, records, strict=True)])
    velocity = np.concatenate([velocity for _, velocity in records])
    share = np.concatenate([np.diff(time, prepend=-np.inf) for time, _ in records]) / _MEMORY
    share = np.clip(share, 0.0, 1.0)

    energy = max(float(np.mean(np.abs(velocity) ** 2)), 1e-6)
    usual = np.concatenate([_USUAL, _USUAL, [0.15]]) ** 2 * energy
    species = np.concatenate([_SPECIES_OF, _SPECIES_OF, [len(_SPECIES)]])
    prior, noise, weight = usual, 0.01 * energy, share
    for _ in range(4):
        weighted = basis.T * weight
        covariance = np.linalg.inv(weighted @ basis / noise + np.diag(1 / prior))
        coefficients = covariance @ _apply(weighted, velocity) / noise
        residual = velocity - _apply(basis, coefficients)
        # MacKay's updates, each steadied by two imagined observations of the usual value.
        determined = 1 - np.diag(covariance) / prior
        sizes = np.bincount(species, np.abs(coefficients) ** 2 / usual)
        prior = usual * ((sizes + 2) / (np.bincount(species, determined) + 2))[species]
        freedom = max(weight.sum() - determined.sum(), 0.0)
        noise = (weight @ np.abs(residual) ** 2 + 2 * 0.01 * energy) / (freedom + 2)
        # A stretch of wrong data must not bend the tide (Huber's weights).
        weight = share / np.maximum(np.abs(residual) / (3 * math.sqrt(noise)), 1)

    joins = np.cumsum([time.size for time, _ in records])[:-1]
    return Harmonics(
        current,
        coefficients,
        np.linalg.cholesky((covariance + covariance.T) / 2),
        tuple(np.split(residual, joins)),
    )


def _apply(matrix: Array, vector: Array) -> Array:
    """Multiply without making a complex copy of the real matrix."""
    return np.asarray(matrix @ vector.real + 1j * (matrix @ vector.imag))
