"""Ping-by-ping velocities at the hub."""

from dataclasses import dataclass, replace

import numpy as np

from processors.geometry.levels import beam_mapping
from processors.pings import Array
from processors.record import Record, Unmeasurable
from processors.scene import Scene


@dataclass(frozen=True, slots=True)
class HubSeries:
    #: (3, time) east, north and up in m/s, as if all the beams saw the same water.
    velocity: Array
    #: (time,) the part of four beams' velocities that no one velocity explains; None with three.
    error: Array | None
    valid: Array


def with_waves_aligned(series: HubSeries, scene: Scene, hub: float) -> HubSeries:
    """Replace the waves as the beams saw them with the fitted waves right above the head.

    Beams many metres apart meet a wave at different phases, and solving them for one velocity
    turns its vertical motion into a false horizontal one.
    """
    fit, record, transform = scene.waves, scene.record, scene.transform
    if fit is None or not fit.felt.any() or record.point_meter:
        return series
    seen = np.array(
        [
            beam_mapping(beam, np.array([hub]))[0] @ fit.waves[i]
            for i, beam in enumerate(record.slanted)
        ]
    )
    false = np.linalg.pinv([beam.direction for beam in record.slanted]) @ seen
    above = replace(record.slanted[0], distance=np.zeros(1), height=np.array([hub]))
    true = np.concatenate([fit.along(replace(above, direction=axis)) for axis in np.eye(3)])
    change = transform.series(true - false) / np.maximum(transform.taper, 0.3)
    # Where the taper has closed, the waves are unknown; that matters only if they are strong.
    unknown = (transform.taper < 0.3) & (
        change[:2].std() > 0.3 * series.velocity[:2].std(axis=1).mean()
    )
    return replace(series, velocity=series.velocity + change, valid=series.valid & ~unknown)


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
