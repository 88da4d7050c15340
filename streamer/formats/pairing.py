"""Matching the records of one part of a stream with those of another."""

import numpy as np

from processors.pings import Array


def nearest(times: Array, wanted: Array) -> Array:
    """Return, for each wanted time, the index of the nearest of `times`, in whatever order."""
    order = np.argsort(times, kind="stable")
    ordered = times[order]
    after = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    before = np.maximum(after - 1, 0)
    closer = np.abs(ordered[before] - wanted) <= np.abs(ordered[after] - wanted)
    return np.asarray(order[np.where(closer, before, after)])


def same_ping(time: Array, offsets: Array, other_time: Array, other_offsets: Array) -> Array:
    """Return the index of the other part's record that belongs to each ping, or -1.

    A fifth beam often pings exactly half way between the slanted beams. The order of the records
    then tells which ping it belongs to: it is written just before, or in the same record.
    """
    step = int(np.median(np.abs(np.diff(time)))) if len(time) > 1 else 10**9
    written = np.maximum(np.searchsorted(other_offsets, offsets, side="right") - 1, 0)
    lag = int(np.median(other_time[written] - time))
    if abs(lag) > 0.75 * step:
        lag = int(np.median(other_time[nearest(other_time, time)] - time))
    rows = nearest(other_time, time + lag)
    return np.where(np.abs(other_time[rows] - time - lag) <= 0.4 * step, rows, -1)
