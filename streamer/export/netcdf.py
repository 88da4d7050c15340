"""Results as a CF NetCDF file, written a batch at a time."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from processors.result import Result
from streamer.export.variables import Variable, axes, global_attributes, variables

_BATCH = 256
_LEVELS_IN_A_CHUNK = 32


def write_netcdf(
    results: Iterable[Result],
    path: Path,
    attributes: Mapping[str, Any],
    *,
    unique_times: bool,
    directional: bool = True,
) -> None:
    """Write results that come in time order.

    CF wants a `time` dimension to rise strictly. So unless the times are unique, as those of one
    stream are, the dimension is `window`, and `time` is a coordinate along it.
    """
    along = "time" if unique_times else "window"
    with netCDF4.Dataset(path, "w") as file:
        history = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} overfall export"
        file.setncatts({**global_attributes(), "history": history, **attributes})
        for name, size in ((along, None), ("level", None), ("bounds", 2)):
            file.createDimension(name, size)
        for axis in axes():
            file.createDimension(axis.name, len(axis.data))
            _create(file, axis, along)[:] = axis.data
        for variable in variables([], along, directional=directional):
            _create(file, variable, along)
        remaining, written = iter(results), 0
        while batch := list(islice(remaining, _BATCH)):
            for name, _, data, _ in variables(batch, along, directional=directional):
                inner = tuple(slice(size) for size in data.shape[1:])
                file[name][(slice(written, written + len(batch)), *inner)] = data
            written += len(batch)


def _create(file: netCDF4.Dataset, variable: Variable, along: str) -> Any:
    name, dimensions, data, attributes = variable
    is_text = data.dtype == object
    is_coordinate = dimensions[0] != along or name in ("time", "time_bounds")
    chunks = [_LEVELS_IN_A_CHUNK if d == "level" else len(file.dimensions[d]) for d in dimensions]
    if dimensions[0] == along:
        chunks[0] = 16 if len(dimensions) == 3 else _BATCH
    created = file.createVariable(
        name,
        str if is_text else data.dtype,
        dimensions,
        compression=None if is_text else "zlib",
        complevel=1,
        chunksizes=chunks,
        fill_value=np.nan if data.dtype.kind == "f" and not is_coordinate else None,
    )
    # By default each of some hundreds of variables may hold on to 16 MB.
    created.set_var_chunk_cache(size=1024, nelems=1)
    created.setncatts(attributes)
    if not is_coordinate and name not in ("instrument", "stream", "profile_height"):
        labels = ["instrument", "stream", *([] if along == "time" else ["time"])]
        created.coordinates = " ".join([*labels, *attributes.get("coordinates", "").split()])
    return created
