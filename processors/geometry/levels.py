"""Cell mapping: a tilted beam's cells lie at heights of their own."""

import numpy as np

from processors.pings import Array
from processors.record import Beam


def mapping(heights: Array, targets: Array, reach: float) -> Array:
    """Return (target, cell) weights that interpolate linearly in height; NaN rows where none can.

    A target further than `reach` (m) from every cell is refused, so that no value is carried
    across rejected cells or far beyond the profile's ends.
    """
    weights = np.zeros((len(targets), len(heights)))
    if not len(heights):
        return np.full((len(targets), 1), np.nan)
    order = np.argsort(heights)
    rising = heights[order]
    rows = np.arange(len(targets))
    if len(heights) == 1:
        weights[:] = 1.0
    else:
        upper = np.clip(np.searchsorted(rising, targets), 1, len(rising) - 1)
        share = np.clip((targets - rising[upper - 1]) / (rising[upper] - rising[upper - 1]), 0, 1)
        weights[rows, order[upper - 1]] = 1 - share
        weights[rows, order[upper]] = share
    nearest = np.abs(targets[:, None] - rising).min(axis=1)
    weights[~(nearest <= reach)] = np.nan
    return weights


def reach_of(heights: Array, cell_size: float) -> float:
    """Return how far in height a cell may speak for, in m: just over one step."""
    step = np.abs(heights[1:] - heights[:-1]).min() if len(heights) > 1 else 0.0
    return float(max(1.05 * cell_size, 0.55 * step, 1e-6))


def beam_mapping(beam: Beam, targets: Array) -> Array:
    """Return the (target, cell) weights of one beam."""
    cell_height = beam.cell_length * abs(beam.direction[2])
    return mapping(beam.height, targets, reach_of(beam.height, cell_height))


def at_height(levels: Array, values: Array, height: float) -> float:
    """Return a profile's value at one height, or NaN outside its valid part."""
    known = np.isfinite(values)
    weights = mapping(levels[known], np.array([height]), reach_of(levels, 0.0))[0]
    return float(weights @ values[known]) if known.any() else np.nan


def pooling(levels: Array, half_width: float) -> Array:
    """Return (level, level) triangular weights for averaging neighbours, each row summing to 1.

    The span narrows towards the bed, where profiles curve, and stays even about each level so
    that a gradient brings no bias.
    """
    step = np.median(np.diff(levels)) if len(levels) > 1 else 1.0
    room = np.minimum(levels - levels[0], levels[-1] - levels) + 2 * step
    span = np.maximum(np.minimum(np.minimum(half_width, 0.4 * levels), room), 1.01 * step)
    weights = np.clip(1 - np.abs(levels[:, None] - levels) / span[:, None], 0, None)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def pooled(weights: Array, values: Array) -> Array:
    """Average (level, ...) values with `pooling` weights. A NaN neither spreads nor is filled."""
    known = np.isfinite(values)
    total = np.tensordot(weights, np.where(known, values, 0.0), axes=1)
    count = np.tensordot(weights, known.astype(float), axes=1)
    return np.where(known, total / np.maximum(count, 1e-12), np.nan)
