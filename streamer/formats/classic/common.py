"""What the AWAC's and the Vector's records have in common."""

from collections.abc import Iterable

import numpy as np

from processors.pings import Array, Frame
from streamer.formats.classic.configuration import Setup
from streamer.formats.heads import nortek_attitude
from streamer.formats.hints import Hints

#: Bits of the status byte.
Z_DOWN, FINE_SCALE = 0x01, 0x02
DECIBELS_PER_COUNT = 0.45
FAULTS = (
    (0x01, "a compass error"),
    (0x02, "a measurement error"),
    (0x04, "a sensor error"),
    (0x08, "a receiver error"),
)
_UNITS = {
    "battery": 0.1,
    "sound_speed": 0.1,
    "heading": 0.1,
    "pitch": 0.1,
    "roll": 0.1,
    "temperature": 0.01,
}


def sensors(fields: Array) -> dict[str, Array]:
    scaled = {name: fields[name] * unit for name, unit in _UNITS.items()}
    names: Iterable[str] = fields.dtype.names or ()
    if "error" in names:
        scaled["fault"] = (fields["error"] & 0x0F).astype(np.float64)
    return scaled


def pressure(fields: Array) -> Array:
    """Return dbar."""
    return np.asarray((fields["pressure_high"] * 65536.0 + fields["pressure_low"]) * 0.001)


def attitude(sensed: dict[str, Array], z_down: Array | bool) -> Array:
    return nortek_attitude(sensed["heading"], sensed["pitch"], sensed["roll"], z_down)


def velocity_scale(setup: Setup, hints: Hints, status: int) -> float:
    """Return m/s per count. The status byte repeats the configuration's choice."""
    if setup.user:
        return setup.user.velocity_scale
    return hints.velocity_scale or (0.0001 if status & FINE_SCALE else 0.001)


def frame(setup: Setup, hints: Hints, usual: Frame) -> tuple[Frame, tuple[str, ...]]:
    """Return the recorded frame, and the doubt if it is only the usual one."""
    if known := (setup.user and setup.user.frame) or hints.coordinates:
        return known, ()
    doubt = f"no configuration record, so velocities are taken to be in the {usual} frame"
    return usual, (f"{doubt}; set coordinates or configuration",)
