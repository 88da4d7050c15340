"""Profiles of many bursts on one vertical grid."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from processors.pings import Array
from processors.site.history import Profile

_MOST_LEVELS: Final = 80


def common_levels(positions: Sequence[Array]) -> Array:
    """Return evenly spaced levels, at about the cells' own spacing, that span most profiles."""
    sample = [np.sort(p[np.isfinite(p)]) for p in positions[:: len(positions) // 200 + 1]]
    sample = [p.astype(float) for p in sample if p.size > 1]
    if not sample:
        return np.empty(0)
    low = np.median([p[0] for p in sample])
    high = np.quantile([p[-1] for p in sample], 0.9)
    step = np.median([(p[-1] - p[0]) / (p.size - 1) for p in sample])
    if not step > 0:
        return np.empty(0)
    return np.linspace(low, high, min(round((high - low) / step) + 1, _MOST_LEVELS))


def on_levels(levels: Array, positions: Sequence[Array], values: Sequence[Array]) -> Array:
    """Return the values as (burst, level), NaN beside a gap and beyond each profile's ends."""
    gridded = np.full((len(positions), levels.size), np.nan)
    for row, position, value in zip(gridded, positions, values, strict=True):
        order = np.argsort(position)[: np.count_nonzero(np.isfinite(position))]
        if order.size > 1:
            row[:] = resample(levels, position[order], value[order])
    return gridded


def resample(levels: Array, position: Array, value: Array) -> Array:
    """Interpolate from rising positions; a level within a tenth of a cell takes its value."""
    index = np.interp(levels, position, np.arange(position.size))
    reach = 0.1 * (position[-1] - position[0]) / max(position.size - 1, 1)
    nearest = np.rint(np.nan_to_num(index)).astype(int)
    between = np.interp(levels, position, value, left=np.nan, right=np.nan)
    return np.where(np.abs(levels - position[nearest]) <= reach, value[nearest], between)


def by_height(profiles: Sequence[Profile], names: Sequence[str]) -> tuple[Array, dict[str, Array]]:
    """Return heights in m above the bed, and each named quantity as (burst, height)."""
    heights = [profile["height"] for profile in profiles]
    levels = common_levels(heights)
    return levels, {name: on_levels(levels, heights, column(profiles, name)) for name in names}


def column(profiles: Sequence[Profile], name: str) -> list[Array]:
    """Return one quantity of every profile, all NaN where a profile lacks it."""
    return [p[name] if name in p else np.full(p["height"].size, np.nan) for p in profiles]


def finite_mean(values: Array, axis: int | None = None) -> Array:
    """Return the mean of the finite values, and NaN, without a warning, where there are none."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(known, values, 0).sum(axis, dtype=float) / known.sum(axis))
