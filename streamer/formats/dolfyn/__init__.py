"""Datasets as input: DOLfYN's, and those that `overfall.read` gives."""

from __future__ import annotations

import warnings
from os import PathLike

import xarray as xr

from processors.errors import OverfallError
from streamer.formats.dataset import SEGMENTS
from streamer.formats.dolfyn import foreign, own
from streamer.formats.events import Block


def blocks_from_dataset(dataset: xr.Dataset | tuple[xr.Dataset, ...]) -> list[Block]:
    """Return the pings as their decoder would have given them. Offsets count pings, from 1.

    DOLfYN returns a pair of datasets for a Signature with two profiles; that is accepted too.
    """
    if isinstance(dataset, tuple):
        return [block for one in dataset for block in blocks_from_dataset(one)]
    if SEGMENTS not in dataset.attrs and not {"vel", "vel_avg"} & set(map(str, dataset.data_vars)):
        raise OverfallError("not a dataset from DOLfYN or overfall.read: it has no velocities")
    try:
        blocks = (own if SEGMENTS in dataset.attrs else foreign).blocks(dataset)
    except KeyError as error:
        raise OverfallError(f"the dataset lacks {str(error).split('. ')[0]}") from None
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError) as error:
        raise OverfallError(f"the dataset is not as its reader made it ({error})") from None
    blocks = [block for block in blocks if len(block.pings)]
    if not blocks:
        raise OverfallError("the dataset holds no pings")
    return blocks


def open_netcdf(path: str | PathLike[str]) -> list[Block]:
    """Return the pings of a NetCDF file, which is loaded whole."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            dataset = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    except (OSError, ValueError, RuntimeError, OverflowError) as error:
        reason = getattr(error, "strerror", None) or error
        raise OverfallError(f"{path}: cannot be read as NetCDF ({reason})") from None
    try:
        return blocks_from_dataset(dataset)
    except OverfallError as error:
        raise OverfallError(f"{path}: {error}") from None
