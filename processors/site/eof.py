"""Waves and turbulence told apart by empirical orthogonal functions (Togneri et al. 2021, 2.4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from processors.pings import Array
from processors.site.grid import column, common_levels, finite_mean, on_levels
from processors.site.history import Profile
from processors.site.statistics import correlation, median

LEAST_BURSTS: Final = 12
LEAST_LEVELS: Final = 3
_REPLICATES: Final = 300
#: The share of a profile's levels that may be filled in from their neighbours.
_FILLED: Final = 0.25
#: The share of the depth by which troughs may lower the highest valid cell.
_SHORTFALL: Final = 0.25


@dataclass(frozen=True, slots=True)
class Estimate:
    """A value with its 95 % bootstrap interval."""

    value: Array
    low: Array
    high: Array


@dataclass(frozen=True, slots=True)
class Separation:
    """Energies are in m²/s². Arrays of two dimensions are (burst, level)."""

    #: The profiles that were complete enough to use.
    bursts: Array
    #: Each level's usual depth below the mean surface, in m, from the top down.
    below_surface: Array
    #: Each mode's share of the variance, largest first.
    shares: Array
    mode1_variance: Estimate
    #: The correlation of the first mode's coefficient with Hm0.
    r_hm0: Estimate
    mean_total: Estimate
    mean_turbulence: Estimate
    mean_wave: Estimate
    wave: Array
    #: The same from linear theory, for comparison.
    wave_linear: Array
    r_linear: float
    #: Their mean difference over linear theory's mean, while the coefficient is positive. The
    #: paper averages each burst's ratio instead, which a fast tide in a calm sea would blow up.
    linear_difference: float


def separate(profiles: Sequence[Profile], depth: Array, hm0: Array) -> Separation | None:
    """Split `tke_total` of profiles in time order, or return None if there are too few."""
    below = _below_surface(profiles, depth)
    levels = common_levels(below)
    total = on_levels(levels, below, column(profiles, "tke_total"))
    chosen = _rectangle(total)
    if chosen is None:
        return None
    bursts, span = chosen
    total = np.array([_fill(row) for row in total[bursts]])[:, span]
    if not np.ptp(total, axis=0).any():
        return None
    linear = on_levels(levels, below, column(profiles, "tke_wave_linear"))[bursts, span]
    hm0 = hm0[bursts]

    shares, mode, coefficient, statistics = _analyse(total, hm0, np.cov(total.T), slice(None))
    # Eq. 10: the mode gives the waves' swings, and the quiet bursts give their mean.
    wave = np.outer(coefficient, mode) + statistics[-1]
    replicates = _bootstrap(total, hm0)
    estimates = [
        Estimate(value, *_interval(np.array(samples)))
        for value, samples in zip(statistics, zip(*replicates, strict=True), strict=True)
    ]
    ours = finite_mean(np.where(np.isfinite(linear), wave, np.nan), axis=1)
    theory = finite_mean(linear, axis=1)
    active = (coefficient > 0) & (theory > 0)
    gap = finite_mean(np.abs(wave - linear)[active], axis=1)
    difference = gap.sum() / theory[active].sum() if active.any() else math.nan
    variance, r_hm0, mean_total, mean_turbulence, mean_wave = estimates
    return Separation(
        *(bursts, levels[span], shares, variance, r_hm0, mean_total, mean_turbulence, mean_wave),
        wave=wave,
        wave_linear=linear,
        r_linear=correlation(ours, theory),
        linear_difference=float(difference),
    )


def _below_surface(profiles: Sequence[Profile], depth: Array) -> list[Array]:
    """Line the profiles up at their highest valid cells, as the paper does.

    That cell is put at its usual depth. A profile that ends far lower is left out, as NaN.
    """
    valid = zip(profiles, map(np.isfinite, column(profiles, "tke_total")), strict=True)
    tops = np.array([np.fmax.reduce(p["height"][known], initial=np.nan) for p, known in valid])
    usual = median(depth - tops)
    tops = np.where(depth - tops <= usual + _SHORTFALL * depth, tops, np.nan)
    return [
        np.where(p["height"] <= top, top - p["height"] + usual, np.nan)
        for p, top in zip(profiles, tops, strict=True)
    ]


def _analyse(
    total: Array, hm0: Array, covariance: Array, sample: Array | slice
) -> tuple[Array, Array, Array, list[Array]]:
    """Return the shares, the first mode, its coefficient, and the figures that get intervals."""
    variances, modes = np.linalg.eigh(covariance)
    shares = np.maximum(variances[::-1], 0) / max(variances.sum(), 1e-30)
    mode = modes[:, -1] * math.copysign(1, modes[:, -1].sum())
    count = np.bincount(np.arange(len(total))[sample], minlength=len(total))
    mean = count @ total / count.sum()
    coefficient = total @ mode - mean @ mode
    quiet = count * (coefficient <= 1e-12)
    turbulence = quiet @ total / quiet.sum()
    r = np.array(correlation(coefficient[sample], hm0[sample]))
    return shares, mode, coefficient, [shares[0], r, mean, turbulence, mean - turbulence]


def _bootstrap(total: Array, hm0: Array) -> list[list[Array]]:
    """Redraw runs of bursts, not single ones: a storm's bursts are far from independent."""
    runs = np.array_split(np.arange(len(total)), round(len(total) ** (2 / 3) / 1.5) + 1)
    sums = np.array([total[run].sum(axis=0) for run in runs])
    products = np.array([total[run].T @ total[run] for run in runs])
    random = np.random.default_rng(0)
    replicates = []
    for draw in random.integers(len(runs), size=(_REPLICATES, len(runs))):
        sample = np.concatenate([runs[n] for n in draw])
        share = np.bincount(draw, minlength=len(runs)) / sample.size
        mean = share @ sums
        covariance = np.tensordot(share, products, 1) - np.outer(mean, mean)
        replicates.append(_analyse(total, hm0, covariance, sample)[-1])
    return replicates


def _interval(samples: Array) -> tuple[Array, Array]:
    known = samples[np.isfinite(samples).reshape(len(samples), -1).all(axis=1)]
    low, high = np.quantile(known if len(known) else samples, [0.025, 0.975], axis=0)
    return low, high


def _rectangle(total: Array) -> tuple[Array, slice] | None:
    """Choose the bursts and the run of levels that make a full table.

    Profiles are shortest just when the waves matter most, so levels are given up before
    bursts are, and energetic bursts last of all.
    """
    known = np.isfinite(total)
    levels = known.shape[1]
    if levels < LEAST_LEVELS or known.any(axis=1).sum() < LEAST_BURSTS:
        return None
    first, last = known.argmax(axis=1), levels - known[:, ::-1].argmax(axis=1)
    whole = known.sum(axis=1) >= np.maximum((1 - _FILLED) * (last - first), LEAST_LEVELS)
    energy = np.nan_to_num(np.abs(finite_mean(total, axis=1)))
    worth = whole * (1 + energy / max(energy.mean(), 1e-30))
    edges = np.arange(levels + 1)
    kept = ((first[:, None] <= edges) * worth[:, None]).T @ (last[:, None] >= edges)
    width = edges - edges[:, None]
    score = np.where(width >= LEAST_LEVELS, width * kept**4, 0)
    top, bottom = np.unravel_index(np.argmax(score), score.shape)
    bursts = np.flatnonzero(whole & (first <= top) & (last >= bottom))
    if score[top, bottom] == 0 or bursts.size < LEAST_BURSTS:
        return None
    return bursts, slice(top, bottom)


def _fill(row: Array) -> Array:
    known = np.flatnonzero(np.isfinite(row))
    return np.asarray(np.interp(np.arange(row.size), known, row[known]))
