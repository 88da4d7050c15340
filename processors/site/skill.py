"""How the forecasts of speed one hour ahead turned out."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from processors.pings import Array
from processors.site.history import HOUR, Table, velocities

#: Forecasts that must have come due before their errors are summed up.
LEAST_FORECASTS: Final = 6
#: In s. The truth is read off a burst this near, or between two that are at most this far apart.
_NEAR: Final = 120.0
_WIDEST_GAP: Final = 2700.0


@dataclass(frozen=True, slots=True)
class Outcomes:
    """The forecasts that came due, in time order."""

    #: The rows of the table that made them.
    row: Array
    #: In m/s: the speed that came, and by how much the forecast and persistence exceeded it.
    measured: Array
    error: Array
    persistence_error: Array


def outcomes(table: Table) -> Outcomes:
    """Judge each row's `forecast_speed_1h` by the later rows, all of which have a current."""
    start = table["start"]
    row = np.flatnonzero(np.isfinite(table["forecast_speed_1h"]))
    if not row.size:
        return Outcomes(row, np.empty(0), np.empty(0), np.empty(0))
    due = start[row] + HOUR
    after = np.minimum(np.searchsorted(start, due), start.size - 1)
    early, late = due - start[np.maximum(after - 1, 0)], start[after] - due
    bracketed = (late >= 0) & (early + late <= _WIDEST_GAP)
    judged = bracketed | (np.minimum(np.abs(early), np.abs(late)) <= _NEAR)
    row = row[judged]
    measured = np.abs(np.interp(due[judged], start, velocities(table)))
    return Outcomes(
        row, measured, table["forecast_speed_1h"][row] - measured, table["speed"][row] - measured
    )
