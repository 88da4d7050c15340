"""Profiles over a range of time, on a grid of height against time."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from processors.pings import Array

MOST_ROWS = 200


class _Piece(NamedTuple):
    """The highest values among some profiles of one column that have the same cells."""

    column: int
    starts: Array
    height: Array
    #: (metric, cell)
    values: Array


def height_time_map(
    tables: Iterable[tuple[Array, Array]],
    names: list[str],
    span: tuple[datetime, datetime],
    columns: int,
) -> dict[str, Any]:
    """Grid tables of (result, height and then `names`, cell), each with its starts in epoch s.

    The span is cut into `columns` equal parts, and each part that holds a profile gives a column.
    A cell keeps the highest value that falls in it, so that peaks survive.
    """
    origin = span[0].timestamp()
    width = (span[1].timestamp() - origin) / columns
    pieces = [
        piece
        for starts, table in tables
        for piece in _pieces(starts, table, np.minimum((starts - origin) // width, columns - 1))
    ]
    used, places = np.unique([piece.column for piece in pieces], return_inverse=True)
    heights, size = _rows([piece.height for piece in pieces])
    grid = np.full((len(used), len(names), len(heights)), np.nan)
    first, last = np.full(len(used), np.inf), np.full(len(used), -np.inf)
    for place, piece in zip(places, pieces, strict=True):
        _paint(grid[place], piece, heights, size)
        first[place] = min(first[place], piece.starts[0])
        last[place] = max(last[place], piece.starts[-1])
    count = sum(len(piece.starts) for piece in pieces)
    return {
        "count": count,
        "thinned": len(used) < count,
        "first": first.tolist(),
        "last": last.tolist(),
        "height": heights.round(3).tolist(),
        "row_size": round(size, 3),
        "values": {name: _rounded(grid[:, index]) for index, name in enumerate(names)},
    }


def _pieces(starts: Array, table: Array, column: Array) -> Iterator[_Piece]:
    # To the half metre, since tilt moves the cells a little from one result to the next.
    reach = np.floor(2 * np.nan_to_num(table[:, 0, [0, -1]]))
    keys = np.vstack([reach.T, column])
    order = np.lexsort(keys)
    changes = np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1
    for members in np.split(order, changes):
        height = table[members[0], 0]
        cells = np.argsort(height)[: np.count_nonzero(np.isfinite(height))]
        if len(cells):
            highest = np.fmax.reduce(table[members, 1:])[:, cells]
            yield _Piece(int(column[members[0]]), starts[members], height[cells], highest)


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
        np.fmax.at(cells.T, np.minimum(rows, len(heights) - 1), piece.values.T)


def _rounded(values: Array) -> list[list[float | None]]:
    """Return nested lists to four significant figures, with null for NaN."""
    known = np.isfinite(values)
    magnitude = np.abs(values, out=np.ones_like(values), where=known & (values != 0))
    scale = 10.0 ** np.clip(3 - np.floor(np.log10(magnitude)), 0, 20)
    rounded = (np.rint(values * scale) / scale).astype(object)
    rounded[~known] = None
    lists: list[list[float | None]] = rounded.tolist()
    return lists
