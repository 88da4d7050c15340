"""A Vector's samples (0x10), with the times and sensors of its system records (0x11)."""

from functools import lru_cache

import numpy as np

from processors.pings import NANOSECONDS, Array, Layout, Pings
from streamer.formats import clock
from streamer.formats.classic import common
from streamer.formats.classic.configuration import Setup
from streamer.formats.classic.vector_clock import SAMPLE, SYSTEM, Entry, VectorClock
from streamer.formats.events import Block, Event
from streamer.formats.heads import beams_of
from streamer.formats.hints import Hints
from streamer.formats.records import BAD_TIME, Records, runs, structure

STREAM = "point"
#: The sampling volume's diameter in m, and the least correlation that Nortek advises.
CELL_SIZE, CORRELATION_FLOOR = 0.015, 70.0
_SYSTEM = structure(
    24,
    stamp=(4, "6u1"),
    battery=(10, "<u2"),
    sound_speed=(12, "<u2"),
    heading=(14, "<i2"),
    pitch=(16, "<i2"),
    roll=(18, "<i2"),
    temperature=(20, "<i2"),
    error=(22, "u1"),
    status=(23, "u1"),
)
_SAMPLE = structure(8, pressure_high=(4, "u1"), pressure_low=(6, "<u2"))
_COUNTER_AT, _VELOCITY_AT, _AMPLITUDE_AT, _CORRELATION_AT = 3, 10, 16, 19
#: Samples wait for the next system record, but never more than this many.
_LONGEST_STRETCH = 256


class VectorSamples:
    def __init__(self) -> None:
        self._clock = VectorClock()
        self._held: Records | None = None
        #: The last system record that is no longer held.
        self._system = np.zeros(0, _SYSTEM)

    def read(self, records: Records, setup: Setup, hints: Hints, bulk: bool) -> list[Event]:
        bad = (records.byte(1) == SYSTEM) & (clock.from_bcd(records.bytes(4, 6)) == clock.NO_TIME)
        settled = self._settle(records[~bad].after(self._held), setup, hints, bulk, final=False)
        return records[bad].skipped(BAD_TIME) + settled

    def finish(self, setup: Setup, hints: Hints, bulk: bool) -> list[Event]:
        events = self._settle(self._held, setup, hints, bulk, final=True) if self._held else []
        self._clock = VectorClock()
        return events

    def _settle(
        self, records: Records, setup: Setup, hints: Hints, bulk: bool, *, final: bool
    ) -> list[Event]:
        if not len(records):
            return []
        if setup.user and setup.user.averaging:
            self._clock.rate = 512 / setup.user.averaging
        self._clock.rate = self._clock.rate or hints.sample_rate
        kinds = records.byte(1)
        is_system = kinds == SYSTEM
        own_system = records[is_system].read(0, _SYSTEM)
        values = records.byte(_COUNTER_AT).astype(np.int64)
        values[is_system] = clock.from_bcd(own_system["stamp"])
        firsts = _entry_starts(kinds, values)
        lengths = np.diff(firsts, append=len(records))
        entries = list(
            map(Entry, kinds[firsts].tolist(), values[firsts].tolist(), lengths.tolist())
        )
        placed = self._clock.place(entries, final)

        firsts, lengths = firsts[: len(placed)], lengths[: len(placed)]
        count = int(lengths.sum())
        self._held = records[count:].kept()
        system = np.concatenate([self._system, own_system], dtype=_SYSTEM)
        # Samples from before any system record take the sensors of the first.
        latest = np.maximum(np.cumsum(is_system[:count]) + len(self._system) - 1, 0)
        self._system = system[: len(self._system) + int(is_system[:count].sum())][-1:].copy()
        starts = [clock.NO_TIME if time is None else time for time in placed]
        time = np.repeat(np.array(starts, np.int64), lengths)
        timed = time != clock.NO_TIME
        records = records[:count]
        events = records[(kinds[:count] == SAMPLE) & ~timed].skipped(
            "Vector samples with too few system records to give their time"
        )
        if rate := self._clock.rate:
            within = np.arange(count) - np.repeat(firsts, lengths)
            time = time[timed] + np.round(within[timed] * (NANOSECONDS / rate)).astype(np.int64)
            layout = _layout(setup, hints, rate)
            records, system = records[timed], system[latest[timed]]
            for run in runs(system["status"] & common.FINE_SCALE):
                scale = common.velocity_scale(setup, hints, int(system["status"][run.start]))
                pings = _pings(records[run], system[run], time[run], layout, scale, bulk)
                events.append(Block(setup.serial, STREAM, "main", pings, records.offsets[run]))
        return events


def _entry_starts(kinds: Array, counters: Array) -> Array:
    """Return the rows at which an entry of the clock begins."""
    follows = (kinds[1:] == SAMPLE) & (kinds[:-1] == SAMPLE) & (np.diff(counters) % 256 == 1)
    begins, rows = np.concatenate([[True], ~follows]), np.arange(len(kinds))
    return np.flatnonzero((rows - np.maximum.accumulate(rows * begins)) % _LONGEST_STRETCH == 0)


def _pings(
    records: Records, system: Array, time: Array, layout: Layout, scale: float, bulk: bool
) -> Pings:
    sensors = common.sensors(system) | {"pressure": common.pressure(records.read(0, _SAMPLE))}
    if not bulk:
        return Pings(layout, time, sensors=sensors)
    return Pings(
        layout,
        time,
        velocity=records.velocity(_VELOCITY_AT, (3, 1), scale),
        amplitude=records.counts(_AMPLITUDE_AT, (3, 1)),
        correlation=records.counts(_CORRELATION_AT, (3, 1)),
        attitude=common.attitude(sensors, system["status"] & common.Z_DOWN != 0),
        sensors=sensors,
    )


@lru_cache(maxsize=64)
def _layout(setup: Setup, hints: Hints, rate: float) -> Layout:
    frame, doubts = common.frame(setup, hints, "instrument")
    user = setup.user
    duration, interval = (user.burst_samples / rate, user.interval) if user else (0, 0)
    pauses = 0 < duration < interval
    unusable = None
    if frame == "beam" and not setup.to_instrument:
        unusable = "the probe's calibration is in its configuration record; set configuration"
    return Layout(
        frame=frame,
        beams=beams_of(setup.to_instrument),
        to_instrument=setup.to_instrument,
        ranges=(0.0,),
        cell_size=CELL_SIZE,
        point_meter=True,
        sample_rate=rate,
        burst_duration=duration if pauses else None,
        burst_interval=float(interval) if pauses else None,
        correlation_floor=CORRELATION_FLOOR,
        decibels_per_count=common.DECIBELS_PER_COUNT,
        faults=common.FAULTS,
        doubts=doubts,
        unusable=unusable,
    )
