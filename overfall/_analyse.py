"""`overfall.analyse`."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable
from contextlib import closing
from typing import Any

import xarray as xr

from overfall._options import set_up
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
    given: Any = (
        [path_or_dataset] if isinstance(path_or_dataset, str | os.PathLike) else path_or_dataset
    )
    source = Decoded(blocks_from_dataset(given)) if isinstance(given, xr.Dataset) else given
    summary = Summary()
    with closing(replay(source, *setup, summary)) as replayed:
        dataset = to_dataset(item.result for item in replayed)
    for line in summary.omissions():
        log.warning("%s", line)
    return dataset
