"""Ping-by-ping velocities at the hub."""

from dataclasses import dataclass

import numpy as np

from processors.geometry.levels import beam_mapping
from processors.pings import Array
from processors.record import Record, Unmeasurable


@dataclass(frozen=True, slots=True)
class HubSeries:
    #: (3, time) east, north and up in m/s, as if all the beams saw the same water.
    velocity: Array
    #: (time,) the part of four beams' velocities that no one velocity explains; None with three.
    error: Array | None
    valid: Array


def hub_series(record: Record, hub: float) -> HubSeries:
    along, directions = [], []
    valid = record.present.copy()
    for beam in record.slanted:
        weights = beam_mapping(beam, np.array([hub]))[0]
        if np.isfinite(weights).all():
            cells = np.flatnonzero(weights)
            along.append(weights[cells] @ beam.velocity[cells])
            directions.append(beam.direction)
            valid &= beam.valid[cells].all(axis=0)
    if len(along) < 3 or not valid.any():
        raise Unmeasurable("no ping has three valid beams at the hub")
    unexplained = np.linalg.svd(directions)[0][:, 3:]
    error = unexplained[:, 0] @ along if unexplained.size else None
    return HubSeries(np.linalg.pinv(directions) @ along, error, valid)
