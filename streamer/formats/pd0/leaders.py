"""The leaders of a PD0 ensemble (Workhorse Commands and Output Data Format, chapter 5)."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from processors.pings import Array, Frame, Layout
from streamer.formats import clock
from streamer.formats.heads import beams_of, teledyne_matrix
from streamer.formats.hints import Hints
from streamer.formats.records import Records, structure

FIXED = structure(
    59,
    firmware=(2, "u1"),
    system=(4, "<u2"),
    beams=(8, "u1"),
    cells=(9, "u1"),
    pings=(10, "<u2"),
    cell_size=(12, "<u2"),
    correlation_floor=(17, "u1"),
    transform=(25, "u1"),
    alignment=(26, "<i2"),
    bias=(28, "<i2"),
    sensors=(31, "u1"),
    first_cell=(32, "<u2"),
    lag=(40, "<u2"),
    serial=(54, "<u4"),
    beam_angle=(58, "u1"),
)
VARIABLE = structure(
    65,
    number=(2, "<u2"),
    calendar=(4, "7u1"),
    rollover=(11, "u1"),
    test=(12, "<u2"),
    sound_speed=(14, "<u2"),
    heading=(18, "<u2"),
    pitch=(20, "<i2"),
    roll=(22, "<i2"),
    temperature=(26, "<i2"),
    pressure=(48, "<i4"),
    century=(57, "u1"),
    year=(58, "u1"),
)
VERTICAL = structure(
    32, cells=(2, "<u2"), cell_size=(6, "<u2"), first_cell=(8, "<u2"), delay=(30, "<i2")
)
#: The leaders of the oldest instruments end here.
SHORTEST_FIXED, SHORTEST_VARIABLE, SHORTEST_VERTICAL = 34, 28, 10

LOOKS_UP, CONVEX, USES_TILT, HAS_PRESSURE = 0x80, 0x08, 0x04, 0x20
#: Metres per second away from the head in one count. Teledyne counts towards it, on every beam.
AWAY = -0.001
NO_ANGLE = "the records don't state the beams' angle; set beam_angle"
DECIBELS_PER_COUNT = 0.45
FAULTS = (
    (0x18, "a demodulator error"),
    (0x02, "a timing card error"),
)

_FRAMES: tuple[Frame, ...] = ("beam", "instrument", "ship", "earth")
_SENTINEL_V = (47, 66)


@dataclass(frozen=True, slots=True)
class Fixed:
    """A fixed leader, in its own units, less whatever changes with the way up."""

    firmware: int
    system: int
    beams: int
    cells: int
    pings: int
    cell_size: int
    correlation_floor: int
    transform: int
    bias: int
    first_cell: int
    lag: int
    beam_angle: int


def padded(records: Records, at: int, length: int, kind: np.dtype[np.void]) -> Array:
    """Read a leader, with zeros for the fields that older firmware doesn't write."""
    if length >= kind.itemsize:
        return records.read(at, kind)
    rows = np.zeros((len(records), kind.itemsize), np.uint8)
    rows[:, :length] = records.bytes(at, length)
    return rows.view(kind)[:, 0]


def times(variable: Array) -> Array:
    calendar = variable["calendar"].astype(np.int64)
    year, century = calendar[:, 0] % 100, variable["century"].astype(np.int64)
    stated = (century >= 19) & (century <= 20) & (variable["year"] == year)
    stated &= century * 100 + year >= 1970
    calendar[:, 0] = np.where(stated, century * 100 + year, clock.full_year(year))
    return clock.from_calendar(calendar[:, :6], calendar[:, 6] * 10_000_000)


def sensors(variable: Array, available: Array) -> dict[str, Array]:
    absent = (available & HAS_PRESSURE == 0) & (variable["pressure"] == 0)
    return {
        "pressure": np.where(absent, np.nan, variable["pressure"] * 0.001),
        "temperature": variable["temperature"] * 0.01,
        "heading": variable["heading"] * 0.01,
        "pitch": variable["pitch"] * 0.01,
        "roll": variable["roll"] * 0.01,
        "sound_speed": variable["sound_speed"].astype(np.float64),
        "fault": (variable["test"] & 0x1A).astype(np.float64),
        "ensemble": variable["number"] + variable["rollover"] * 65536.0,
    }


def beam_angle(system: int, stated: int, hints: Hints) -> float | None:
    """Return degrees from the axis. The two bits of `system` can't express every angle."""
    coded = (15.0, 20.0, 30.0, None)[system >> 8 & 3]
    return float(stated) if 10 <= stated <= 45 else coded or hints.beam_angle


def ranges(first_cm: int, size_cm: int, cells: int) -> tuple[float, ...]:
    return tuple((first_cm + cell * size_cm) / 100 for cell in range(cells))


@lru_cache(maxsize=256)
def layout(fixed: Fixed, hints: Hints, amplitude: bool, correlation: bool) -> Layout:
    frame = _FRAMES[fixed.transform >> 3 & 3]
    stated = fixed.beam_angle or (25 if fixed.firmware in _SENTINEL_V else 0)
    angle = beam_angle(fixed.system, stated, hints)
    untilted = frame in ("ship", "earth") and not fixed.transform & USES_TILT
    plain = Layout(
        frame=frame,
        ranges=ranges(fixed.first_cell, fixed.cell_size, fixed.cells),
        cell_size=fixed.cell_size / 100,
        pings_averaged=max(fixed.pings, 1),
        correlation_floor=float(fixed.correlation_floor or 64) if correlation else 0.0,
        decibels_per_count=DECIBELS_PER_COUNT if amplitude else 0.0,
        declination_applied=fixed.bias / 100,
        heading_axis=1,
        faults=FAULTS,
        doubts=("the instrument was set to ignore its tilt",) if untilted else (),
    )
    if frame == "beam" and fixed.beams < 4:
        return replace(plain, unusable=f"the directions of {fixed.beams} beams are unknown")
    if angle is None:
        return replace(plain, unusable=NO_ANGLE if frame == "beam" else None)
    matrix = teledyne_matrix(angle, bool(fixed.system & CONVEX))
    return replace(
        plain,
        beams=beams_of(matrix),
        to_instrument=matrix,
        ambiguity_velocity=ambiguity_velocity(75 << (fixed.system & 7), fixed.lag, angle),
    )


def ambiguity_velocity(kilohertz: float, lag_cm: float, angle: float) -> float | None:
    """Return c / (4 f T) in m/s, for a lag T that is recorded as the length c T cos(angle) / 2."""
    if not lag_cm > 0 or not kilohertz > 0:
        return None
    # A "600 kHz" head sends at 614.4 kHz, and so on by octaves.
    hertz = 614_400 * 2.0 ** round(math.log2(kilohertz / 600))
    speed = 1500**2 * math.cos(math.radians(angle)) / (8 * hertz * lag_cm / 100)
    return round(speed, 2) if 1 <= speed <= 8 else None
