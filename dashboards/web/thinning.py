"""Make long records small enough to draw, without losing their peaks or hiding their gaps."""

import numpy as np
from numpy.typing import NDArray

from processors.pings import Array

Indices = NDArray[np.intp]

#: A step between results of more than this many usual steps is a gap in the record.
GAP_STEPS = 1.75


def usual_step(times: Array) -> float:
    """Return the median step between sorted times (of two, the shorter), or 0 if there is none."""
    return float(np.quantile(np.diff(times), 0.5, method="lower")) if len(times) > 1 else 0.0


def buckets(times: Array, count: int) -> Indices:
    """Return which of `count` equal spans each of the sorted times falls in."""
    span = times[-1] - times[0] or 1.0
    return np.asarray(np.minimum((times - times[0]) / span * count, count - 1), np.intp)


def thin(times: Array, values: Array, points: int, *, bearing: bool = False) -> Indices:
    """Return the indices of at most `points` values to keep, in order. NaN is never kept.

    Each span of time keeps its lowest and its highest value. Bearings have neither, so they are
    sampled evenly.
    """
    known = np.flatnonzero(np.isfinite(values))
    if len(known) <= points:
        return known
    if bearing:
        return known[np.linspace(0, len(known) - 1, points).astype(np.intp)]
    first = np.flatnonzero(np.diff(buckets(times[known], points // 2), prepend=-1))
    sizes = np.diff(first, append=len(known))
    kept = []
    for extreme in (np.minimum, np.maximum):
        reached = np.repeat(extreme.reduceat(values[known], first), sizes) == values[known]
        where = np.flatnonzero(reached)
        kept.append(where[np.searchsorted(where, first)])
    return known[np.union1d(*kept)]


def breaks(times: Array, values: Array, kept: Indices, points: int) -> Indices:
    """Return the positions in `kept` before which a line must be broken.

    That is wherever results are null or absent, unless the gap is too short to see once thinned.
    """
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < 2:
        return np.empty(0, np.intp)
    steps = np.diff(times[known])
    gap = (np.diff(known) > 1) | (steps > GAP_STEPS * usual_step(times))
    if len(kept) < len(known):
        gap &= steps > (times[known[-1]] - times[known[0]]) / (points // 2)
    positions = np.unique(np.searchsorted(kept, known[1:][gap]))
    return positions[(positions > 0) & (positions < len(kept))]
