"""What the learner remembers of earlier bursts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Final

import numpy as np

from processors.pings import Array
from processors.result import Flag, Result

HOUR: Final = 3600.0
DAY: Final = 86400.0

#: Equal-length columns, one row to a burst, in time order. Times are in s since 1970.
Table = Mapping[str, Array]
#: One burst's profile: equal-length arrays, with `height` among them.
Profile = Mapping[str, Array]

#: A suspect value of these teaches nothing.
SCREENED: Final = ("tke", "ti", "peak_factor_measured")
COLUMNS: Final = (
    "speed",
    "direction",
    "depth",
    "hm0",
    "peak_deviation",
    "peak_factor",
    "peak_factor_used",
    "forecast_speed_1h",
    *SCREENED,
)
PROFILE_NAMES: Final = ("height", "speed", "tke")

#: How far back from midnight the models look. Profiles are bulkier, and need no fortnights.
SPAN: Final = 60 * DAY
PROFILE_SPAN: Final = 15 * DAY
#: Only the first burst in each slot is kept, which bounds memory however short the windows.
_SLOT: Final = 300.0
_NAMES: Final = ("start", "end", *COLUMNS)


def midnight(time: float) -> float:
    return math.floor(time / DAY) * DAY


def middles(table: Table) -> Array:
    return np.asarray((table["start"] + table["end"]) / 2)


def velocities(table: Table) -> Array:
    """Return the hub's current in m/s as north + i east, so that its angle is a bearing."""
    return np.asarray(table["speed"] * np.exp(1j * np.radians(table["direction"])))


def rows(table: Table, chosen: Array | slice) -> dict[str, Array]:
    return {name: column[chosen] for name, column in table.items()}


def first_in_slot(start: Array, previous: float = -math.inf) -> Array:
    return np.asarray(np.diff(np.floor(start / _SLOT), prepend=np.floor(previous / _SLOT)) > 0)


def screen(table: Table) -> dict[str, Array]:
    """Return the table with NaN for the suspect values of SCREENED, by their `_flag` columns."""
    return {
        **table,
        **{
            name: np.where(table[f"{name}_flag"] == Flag.SUSPECT, np.nan, table[name])
            for name in SCREENED
        },
    }


def as_table(result: Result) -> dict[str, Array]:
    """Return one result in the form in which a store gives many."""
    row = {
        "start": result.start.timestamp(),
        "end": result.end.timestamp(),
        **{name: result.number(name) for name in COLUMNS},
        **{f"{name}_flag": float(result.verdict(name).flag) for name in SCREENED},
    }
    return {name: np.array([value]) for name, value in row.items()}


class History:
    """The recent bursts that have a current. One at a time or all at once, it holds the same."""

    def __init__(self) -> None:
        self._data: Array = np.empty((len(_NAMES), 0))
        self._size = 0
        self._profiles: dict[float, Profile] = {}
        self._day = -math.inf

    def extend(self, table: Table, profiles: Iterable[tuple[float, Profile]]) -> None:
        """Add bursts later than any held, with the profiles of some of them by start time."""
        screened = screen(table)
        new = np.array([screened[name] for name in _NAMES], dtype=float)
        new = new[:, np.isfinite(table["speed"] + table["direction"])]
        last = self._data[0, self._size - 1] if self._size else -math.inf
        new = new[:, first_in_slot(new[0], last)]
        if not new.size:
            return
        self._append(new)
        kept = set(new[0].tolist())
        for start, profile in profiles:
            if start in kept and all(name in profile for name in PROFILE_NAMES):
                # A store keeps profiles in single precision, and a restart must change nothing.
                single = {name: np.array(profile[name], np.float32) for name in PROFILE_NAMES}
                if all(np.isfinite(values).any() for values in single.values()):
                    self._profiles[start] = single
        self._forget(midnight(new[0, -1]))

    def between(self, start: float, end: float) -> Table:
        """Return a view of the bursts that start from `start` up to `end`."""
        first, last = np.searchsorted(self._data[0, : self._size], [start, end])
        return dict(zip(_NAMES, self._data[:, first:last], strict=True))

    def profiles(self, table: Table, since: float) -> list[Profile | None]:
        """Return each row's profile, or None if it has none or starts before `since`."""
        starts = table["start"].tolist()
        return [self._profiles.get(start) if start >= since else None for start in starts]

    def _append(self, new: Array) -> None:
        size = self._size + new.shape[1]
        if size > self._data.shape[1]:
            spare = np.empty((len(_NAMES), 512))
            self._data = np.hstack([self._data[:, : self._size], new, spare])
        else:
            self._data[:, self._size : size] = new
        self._size = size

    def _forget(self, day: float) -> None:
        if day > self._day:
            self._day = day
            first = np.searchsorted(self._data[0, : self._size], day - SPAN)
            self._data = self._data[:, first : self._size].copy()
            self._size = self._data.shape[1]
            self._profiles = {
                start: kept for start, kept in self._profiles.items() if start >= day - PROFILE_SPAN
            }
