"""The options that `overfall replay` and `overfall.analyse` share, laid over the settings."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from overfall.settings import Settings, load
from overfall.settings_errors import explain
from processors.errors import UsageError
from streamer.replay import Run
from streamer.section import Section
from streamer.settings import InstrumentSettings
from streamer.sinks.settings import InfluxSettings
from streamer.text import did_you_mean

_SectionT = TypeVar("_SectionT", bound=Section)

_SAME_NAME = (
    *("window", "level", "orientation", "declination", "pressure_offset", "utc_offset"),
    *("configuration", "velocity_scale", "sample_rate", "coordinates", "beam_angle"),
    *("cell_size", "blanking", "date_order"),
)
#: For each section: the options that override it, and their names there.
_OVERRIDES = {
    "site": {name: name for name in ("hub_height", "rotor_diameter", "latitude")},
    "analysis": {"separation": "separation", "despiking": "despiking"},
    "influx": {"influx_url": "url", "influx_bucket": "bucket"},
    "instruments": {"instrument_height": "height"} | {name: name for name in _SAME_NAME},
}
_KNOWN = (
    *("config", "store", "workers", "scheduler", "pace", "notify"),
    *(option for section in _OVERRIDES.values() for option in section),
)


class Setup(NamedTuple):
    """The arguments of `streamer.replay.replay` after the paths."""

    settings: Settings
    run: Run
    unlisted: InstrumentSettings


def set_up(options: Mapping[str, Any], *, as_flags: bool = False) -> Setup:
    """An option of None is one not given. Messages spell options as flags if `as_flags`."""
    for name in options:
        if name not in _KNOWN:
            raise UsageError(f"unknown option {name}{did_you_mean(name, _KNOWN)}")
    given = {name: value for name, value in options.items() if value is not None}
    for name, kind, words in (("workers", Integral, "a whole number"), ("pace", Real, "a number")):
        if not isinstance(given.get(name, 1), kind):
            raise UsageError(f"{name}: must be {words}")

    def override(section: _SectionT, name: str) -> _SectionT:
        keys = {key: option for option, key in _OVERRIDES[name].items() if option in given}
        values = section.model_dump(exclude_unset=True) | {k: given[o] for k, o in keys.items()}
        try:
            return type(section).model_validate(values)
        except ValidationError as error:
            spelt: dict[tuple[str, ...], str] = {
                (key,): _flag(option) if as_flags else option for key, option in keys.items()
            }
            raise UsageError(explain(error, type(section), values, spelt)) from None

    # The address comes first, since a bucket or a token from the environment is refused without it.
    influx = {key: given[name] for name, key in _OVERRIDES["influx"].items() if name in given}
    try:
        settings = load(_path(given.get("config")), {"influx": influx} if influx else None)
    except UsageError as error:
        if not (as_flags and influx):
            raise
        message = str(error).replace("influx: needs url", "influx.bucket needs influx.url")
        raise UsageError(re.sub(r"influx\.(url|bucket)", r"--influx-\1", message)) from None
    # A trial run leaves nothing behind, least of all in the monitor's own database.
    delivers = influx or "store" in given or given.get("notify")
    settings = settings.model_copy(
        update={
            "influx": settings.influx if delivers else InfluxSettings(),
            "site": override(settings.site, "site"),
            "analysis": override(settings.analysis, "analysis"),
            "instruments": tuple(override(one, "instruments") for one in settings.instruments),
        }
    )
    run = Run(
        store=_path(given.get("store")),
        workers=given.get("workers", 1),
        scheduler=given.get("scheduler"),
        pace=given.get("pace"),
        notify=given.get("notify", False),
    )
    return Setup(settings, run, override(InstrumentSettings(), "instruments"))


def _path(path: str | os.PathLike[str] | None) -> Path | None:
    return None if path is None else Path(path)


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")
