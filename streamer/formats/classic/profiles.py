"""An AWAC's current profiles (record 0x20)."""

from functools import lru_cache

from processors.pings import Array, Layout, Matrix, Pings
from streamer.formats import clock
from streamer.formats.classic import common
from streamer.formats.classic.configuration import AWAC_BEAM_ANGLE, Setup
from streamer.formats.events import Block, Event
from streamer.formats.heads import awac_matrix, beams_of
from streamer.formats.hints import Hints
from streamer.formats.records import BAD_TIME, MALFORMED, Records, runs, structure

PROFILE = 0x20
STREAM = "profile"
LEADER = structure(
    30,
    stamp=(4, "6u1"),
    error=(10, "<u2"),
    battery=(14, "<u2"),
    sound_speed=(16, "<u2"),
    heading=(18, "<i2"),
    pitch=(20, "<i2"),
    roll=(22, "<i2"),
    pressure_high=(24, "u1"),
    status=(25, "u1"),
    pressure_low=(26, "<u2"),
    temperature=(28, "<i2"),
)
_VELOCITY_AT = 118
# Three beams, each with two bytes of velocity and one of amplitude.
_BYTES_PER_CELL = 9
SMALLEST = _VELOCITY_AT + _BYTES_PER_CELL + 2


def decode(records: Records, setup: Setup, hints: Hints, bulk: bool) -> list[Event]:
    whole = records.sizes >= SMALLEST
    events, records = records[~whole].skipped(MALFORMED), records[whole]
    leader = records.read(0, LEADER)
    time = clock.from_bcd(leader["stamp"])
    if (bad := time == clock.NO_TIME).any():
        events += records[bad].skipped(BAD_TIME)
        records, leader, time = records[~bad], leader[~bad], time[~bad]
    for run in runs(records.sizes, leader["status"] & common.FINE_SCALE):
        some = records[run]
        shape = (3, (int(some.sizes[0]) - _VELOCITY_AT - 2) // _BYTES_PER_CELL)
        sensors = common.sensors(leader[run]) | {"pressure": common.pressure(leader[run])}
        arrays: dict[str, Array] = {}
        if bulk:
            scale = common.velocity_scale(setup, hints, int(leader["status"][run.start]))
            arrays = {
                "velocity": some.velocity(_VELOCITY_AT, shape, scale),
                "amplitude": some.counts(_VELOCITY_AT + 6 * shape[1], shape),
                "attitude": common.attitude(sensors, leader["status"][run] & common.Z_DOWN != 0),
            }
        pings = Pings(_layout(setup, hints, shape[1]), time[run], sensors=sensors, **arrays)
        events.append(Block(setup.serial, STREAM, "main", pings, some.offsets))
    return events


def matrix(setup: Setup, hints: Hints) -> Matrix:
    return setup.to_instrument or awac_matrix(hints.beam_angle or AWAC_BEAM_ANGLE)


@lru_cache(maxsize=64)
def _layout(setup: Setup, hints: Hints, cells: int) -> Layout:
    user, unusable = setup.user, None
    geometry = setup.along_axis(user.cell_size, user.blanking) if user else None
    if geometry is None and hints.cell_size and hints.blanking is not None:
        geometry = hints.cell_size, hints.blanking + hints.cell_size
    if geometry is None:
        unusable = (
            "no configuration record says where the cells are; "
            "set configuration, or cell_size and blanking"
        )
    size, first = geometry or (1.0, 1.0)
    frame, doubts = common.frame(setup, hints, "earth")
    rate = 1 / user.interval if user and user.interval else hints.sample_rate
    # One-second profiles, the fastest that an AWAC gives, count as single samples.
    pings = 2 if rate and rate < 1 else 1
    if user and user.averaging > 1:
        pings = user.averaging * max(user.pings_per_second, 1)
    return Layout(
        frame=frame,
        beams=beams_of(matrix(setup, hints)),
        to_instrument=matrix(setup, hints),
        ranges=tuple(round(first + cell * size, 4) for cell in range(cells)),
        cell_size=size,
        sample_rate=rate,
        pings_averaged=pings,
        correlation_floor=0.0,
        decibels_per_count=common.DECIBELS_PER_COUNT,
        faults=common.FAULTS,
        doubts=doubts,
        unusable=unusable,
    )
