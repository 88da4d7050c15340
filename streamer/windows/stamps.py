"""Telling a wild time stamp from a jump of the clock, and finding repeated times."""

import numpy as np

from processors.pings import NANOSECONDS, Array

#: A stamp this close to the one before it is never wild.
TOLERANCE = NANOSECONDS


def clock_offset(utc_offset: float) -> int:
    """Return the nanoseconds to take from a clock that is so many hours ahead of UTC."""
    return round(utc_offset * 3600) * NANOSECONDS


def wild(time: Array) -> Array:
    """Mark each stamp that lies far outside two neighbours which agree with each other.

    `time` is in order of arrival. The first and last have one neighbour, and are not marked.
    After a true jump the next stamp follows the new clock, so a jump is never marked.
    """
    marks = np.zeros(len(time), dtype=bool)
    before, stamp, after = time[:-2], time[1:-1], time[2:]
    outside = np.maximum(before - stamp, stamp - after)
    marks[1:-1] = (before <= after) & (outside > TOLERANCE) & (outside // 3 > after - before)
    return marks


def in_order(time: Array) -> Array:
    """Return the rows that sort `time`. Where a stretch of time came twice, the first stays.

    A clock that was set back seldom repeats its stamps exactly. Sorting alone would weave two
    different stretches of water into one series, so near repeats are dropped as well.
    """
    steps = np.diff(time)
    if (steps > 0).all():
        return np.arange(len(time))
    near = int(0.6 * np.median(steps[steps > 0])) if (steps > 0).any() else 0
    newest = np.maximum.accumulate(time)
    ahead = np.concatenate([[True], time[1:] > newest[:-1]])
    kept, late = np.flatnonzero(ahead), np.flatnonzero(~ahead)
    above = np.searchsorted(time[kept], time[late])
    distance = np.minimum(
        np.abs(time[kept[above]] - time[late]),
        np.abs(time[late] - time[kept[np.maximum(above - 1, 0)]]),
    )
    rows = np.concatenate([kept, late[distance > near]])
    return np.asarray(rows[np.unique(time[rows], return_index=True)[1]])
