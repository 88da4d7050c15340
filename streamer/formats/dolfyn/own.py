"""A dataset from `overfall.read`, back as blocks. Its user may have selected times or cells."""

import json
from dataclasses import fields, replace
from typing import Any

import numpy as np
import xarray as xr

from processors.errors import OverfallError
from processors.pings import Array, Frame, Layout, Pings
from streamer.formats.dataset import SEGMENTS, VERTICAL
from streamer.formats.dolfyn import parts
from streamer.formats.events import Block, Part
from streamer.formats.records import runs

_NOT_SENSORS = {"segment", "vertical_time"}


def blocks(dataset: xr.Dataset) -> list[Block]:
    described = json.loads(dataset.attrs[SEGMENTS])
    if described["version"] != 1:
        raise OverfallError("the dataset comes from a later release of Overfall")
    segment = dataset["segment"].to_numpy()
    found: list[Block] = []
    for run in runs(np.nan_to_num(segment, nan=-1)):
        if np.isnan(segment[run.start]):
            continue
        one, data = described["segments"][int(segment[run.start])], dataset.isel(time=run)
        pings: dict[Part, Pings] = {"main": _main(data, _layout(one["main"]), described["frame"])}
        if VERTICAL in one and VERTICAL in data["beam"]:
            time = parts.nanoseconds(data["vertical_time"])
            fifth = data.sel(beam=[VERTICAL])
            pings["vertical"] = _profiles(fifth, _layout(one[VERTICAL]), time, "vertical_range")
        if "surface" in one and "surface_time" in data.dims:
            time, sensors = parts.nanoseconds(data["surface_time"]), _sensors(data, "surface_time")
            pings["surface"] = Pings(_layout(one["surface"]), time, sensors=sensors)
        found += parts.as_blocks(one["serial"], dataset.attrs["stream"], pings, run.start + 1)
    return found


def _main(data: xr.Dataset, layout: Layout, frame: Frame) -> Pings:
    time = parts.nanoseconds(data["time"])
    sensors = {
        name: values[:, : len(layout.frequencies)] if values.ndim > 1 else values
        for name, values in _sensors(data, "time").items()
    }
    attitude = None
    if "attitude" in data:
        attitude = data["attitude"].transpose("time", "earth", "axis").to_numpy().astype(np.float32)
    if "beam" not in data.dims and not layout.ranges:
        return Pings(layout, time, attitude=attitude, sensors=sensors)
    slanted = data.isel(beam=np.flatnonzero(data["beam"] != VERTICAL))
    if layout.beams:
        slanted = slanted.isel(beam=slice(len(layout.beams)))
        if slanted.sizes["beam"] < len(layout.beams):
            raise OverfallError("the dataset lacks some of the instrument's beams")
    pings = _profiles(slanted, replace(layout, frame=frame), time, "range")
    return parts.restored(replace(pings, attitude=attitude, sensors=sensors), layout.frame)


def _profiles(data: xr.Dataset, layout: Layout, time: Array, coordinate: str) -> Pings:
    ranges = data[coordinate].transpose(..., "cell").to_numpy()
    ranges = ranges[len(ranges) // 2] if ranges.ndim > 1 else ranges
    cells = np.flatnonzero(np.isfinite(ranges))

    def values(name: str) -> Array:
        return np.ascontiguousarray(
            data[name].transpose("time", "beam", "cell").to_numpy()[..., cells]
        )

    def counts(name: str, recorded: float) -> Array | None:
        return parts.counts(values(name)) if recorded and name in data else None

    return Pings(
        replace(layout, ranges=tuple(ranges[cells].tolist())),
        time,
        velocity=values("velocity").astype(np.float32),
        amplitude=counts("amplitude", layout.decibels_per_count),
        correlation=counts("correlation", layout.correlation_floor),
    )


def _sensors(data: xr.Dataset, dimension: str) -> dict[str, Array]:
    return {
        str(name): variable.transpose(dimension, ...).to_numpy().astype(np.float64)
        for name, variable in data.data_vars.items()
        if set(variable.dims) - {"frequency"} == {dimension}
        and name not in _NOT_SENSORS
        and variable.dtype.kind in "fiu"
    }


def _layout(plain: dict[str, Any]) -> Layout:
    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return Layout(**{f.name: frozen(plain[f.name]) for f in fields(Layout) if f.name in plain})
