"""Profiles over a range of time, on a grid of height against time."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from processors.pings import Array

MOST_ROWS = 200


class _Piece(NamedTuple):
    """The highest values among those of a column's profiles that have the same cells."""

    height: Array
    #: (metric, cell)
    values: Array


def height_time_map(
    profiles: Iterable[tuple[datetime, dict[str, Array]]],
    names: list[str],
    span: tuple[datetime, datetime],
    columns: int,
) -> dict[str, Any]:
    """Grid profiles, given in time order with their starts.

    The span is cut into `columns` equal parts, and each part that holds a profile gives a column.
    A cell keeps the highest value that falls in it, so that peaks survive.
    """
    origin = span[0]
    width = (span[1] - origin) // columns + timedelta.resolution
    first, last, pieces, count = [], [], [], 0
    for _, members in groupby(profiles, lambda row: (row[0] - origin) // width):
        rows = list(members)
        if found := _pieces([profile for _, profile in rows], names):
            first.append(rows[0][0].timestamp())
            last.append(rows[-1][0].timestamp())
            pieces.append(found)
            count += len(rows)
    heights, size = _rows([piece.height for column in pieces for piece in column])
    grid = np.full((len(pieces), len(names), len(heights)), np.nan)
    for cells, column in zip(grid, pieces, strict=True):
        for piece in column:
            _paint(cells, piece, heights, size)
    return {
        "count": count,
        "thinned": len(pieces) < count,
        "first": first,
        "last": last,
        "height": heights.round(3).tolist(),
        "row_size": round(size, 3),
        "values": {name: _rounded(grid[:, index]) for index, name in enumerate(names)},
    }


def _pieces(profiles: list[dict[str, Array]], names: list[str]) -> list[_Piece]:
    alike = defaultdict(list)
    for profile in profiles:
        height = profile["height"]
        # To the half metre, since tilt moves the cells a little from one result to the next.
        alike[len(height), height.item(0) // 0.5, height.item(-1) // 0.5].append(profile)
    pieces = []
    for members in alike.values():
        height = members[0]["height"]
        stacked = np.concatenate([profile[name] for profile in members for name in names])
        values = np.fmax.reduce(stacked.reshape(len(members), len(names), -1))
        placed = np.flatnonzero(np.isfinite(height))
        order = placed[np.argsort(height[placed])]
        if len(order):
            pieces.append(_Piece(height[order], values[:, order]))
    return pieces


def _cell_size(height: Array) -> float:
    """Return the spacing of sorted cells in m; a lone cell is drawn a metre high."""
    return float(height[-1] - height[0]) / max(len(height) - 1, 1) or 1.0


def _rows(heights: list[Array]) -> tuple[Array, float]:
    """Return the centres and the size of rows as fine as the finest cells, within MOST_ROWS."""
    if not heights:
        return np.empty(0), 1.0
    low, high = min(height[0] for height in heights), max(height[-1] for height in heights)
    size = max(min(map(_cell_size, heights)), float(high - low) / (MOST_ROWS - 1))
    return low + size * np.arange(round((high - low) / size) + 1), size


def _paint(cells: Array, piece: _Piece, heights: Array, size: float) -> None:
    cell_size = _cell_size(piece.height)
    if cell_size > 1.05 * size:
        # A cell covers several rows: each row takes the cell that it lies in.
        cell = np.rint((heights - piece.height[0]) / cell_size).astype(int)
        rows = np.flatnonzero((cell >= 0) & (cell < len(piece.height)))
        cells[:, rows] = np.fmax(cells[:, rows], piece.values[:, cell[rows]])
    else:
        rows = np.rint((piece.height - heights[0]) / size).astype(int)
        np.fmax.at(cells, (slice(None), np.minimum(rows, len(heights) - 1)), piece.values)


def _rounded(values: Array) -> list[list[float | None]]:
    """Return nested lists to four significant figures, with null for NaN."""
    known = np.isfinite(values)
    magnitude = np.abs(values, out=np.ones_like(values), where=known & (values != 0))
    scale = 10.0 ** np.clip(3 - np.floor(np.log10(magnitude)), 0, 20)
    rounded = (np.rint(values * scale) / scale).astype(object)
    rounded[~known] = None
    lists: list[list[float | None]] = rounded.tolist()
    return lists
