"""`overfall.analyse`."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable
from contextlib import closing
from typing import Any

import xarray as xr

from overfall._options import set_up
from processors.errors import OverfallError, UsageError
from streamer.export.dataset import to_dataset
from streamer.formats.dolfyn import blocks_from_dataset
from streamer.replay import Decoded, Summary, replay

log = logging.getLogger("overfall")

PathLike = str | os.PathLike[str]


def analyse(
    path_or_dataset: PathLike | Iterable[PathLike] | xr.Dataset, **options: Any
) -> xr.Dataset:
    """Return the results of every window, as `overfall replay` gives them.

    The input is a file, a folder, a glob, a list of those, or a dataset from `overfall.read` or
    DOLfYN. The options are those of `overfall replay`, with underscores: `window=600`,
    `hub_height=15`, `level=True`, `config="site.toml"`. Only `workers` has another default, 1.

    What was skipped is logged as warnings. Bad input raises `overfall.OverfallError`.
    """
    setup = set_up(options)
    source = _source(path_or_dataset)
    summary = Summary()
    with closing(replay(source, *setup, summary)) as replayed:
        dataset = to_dataset(item.result for item in replayed)
    for line in summary.omissions():
        log.warning("%s", line)
    return dataset


def _source(given: object) -> Decoded | list[PathLike]:
    if isinstance(given, xr.Dataset):
        return Decoded(blocks_from_dataset(given))
    if isinstance(given, str | os.PathLike):
        return [given]
    if isinstance(given, Iterable) and not isinstance(given, xr.DataArray):
        paths = list(given)
        if not paths:
            raise OverfallError("the list of paths is empty")
        if all(isinstance(path, str | os.PathLike) for path in paths):
            return paths
    raise UsageError(f"analyse takes paths or a whole dataset, not this {type(given).__name__}")
