"""How the instrument lay during a window."""

from dataclasses import dataclass

import numpy as np

from processors.options import Options
from processors.pings import Array, Layout, Pings


@dataclass(frozen=True, slots=True)
class Pose:
    """Angles are in degrees."""

    #: Turns an instrument-frame vector into east, north and up, with the settings applied.
    rotation: Array
    upward: bool
    #: Of the instrument's axis from the vertical, as recorded.
    tilt: float
    #: Root-mean-square departure from the mean attitude: about any axis, and of the tilt alone.
    wander: float
    rocking: float


def find_pose(pings: Pings, options: Options) -> Pose | None:
    """Return the mean attitude, or None if the instrument recorded none."""
    if pings.attitude is None:
        return None
    attitude = pings.attitude[:: max(len(pings) // 1000, 1)].astype(float)
    attitude = attitude[np.isfinite(attitude).all(axis=(1, 2))]
    if not len(attitude):
        return None
    layout = pings.layout
    rotation = _nearest_rotation(attitude.mean(axis=0))
    turn = np.clip((np.einsum("tij,ij->t", attitude, rotation) - 1) / 2, -1, 1)
    lean = np.clip(attitude[:, 2] @ rotation[2], -1, 1)
    tilt = np.degrees(np.arccos(min(abs(rotation[2, 2]), 1.0)))

    # A point meter has no common axis for its receivers to lean about; z up counts as upward.
    head = 1.0 if layout.point_meter or not layout.beams else np.sign(layout.beams[0][2])
    upward = bool(rotation[2, 2] * head > 0)
    if options.orientation is not None and upward != (options.orientation == "up"):
        half_turn = -np.ones(3)
        half_turn[layout.heading_axis] = 1
        rotation, upward = rotation * half_turn, not upward
    if options.level:
        rotation = _levelled(rotation, layout.heading_axis)

    return Pose(
        rotation=clockwise(added_declination(layout, options)) @ rotation,
        upward=upward,
        tilt=float(tilt),
        wander=_rms_degrees(turn),
        rocking=_rms_degrees(lean),
    )


def added_declination(layout: Layout, options: Options) -> float:
    """Return the degrees to add to the instrument's bearings, beyond what it has added itself."""
    return 0.0 if options.declination is None else options.declination - layout.declination_applied


def bearing(east: Array | float, north: Array | float) -> Array:
    """Return degrees clockwise from north, from 0 up to 360."""
    return np.asarray(np.degrees(np.arctan2(east, north)) % 360.0)


def _rms_degrees(cosines: Array) -> float:
    return float(np.degrees(np.sqrt(np.mean(np.arccos(cosines) ** 2))))


def _nearest_rotation(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return np.asarray(left @ right)


def _levelled(rotation: Array, heading_axis: int) -> Array:
    forward = np.append(rotation[:2, heading_axis], 0.0)
    forward /= max(float(np.linalg.norm(forward)), 1e-12)
    z = np.array([0.0, 0.0, 1.0 if rotation[2, 2] >= 0 else -1.0])
    if heading_axis == 0:
        return np.column_stack([forward, np.cross(z, forward), z])
    return np.column_stack([np.cross(forward, z), forward, z])


def clockwise(degrees: float) -> Array:
    """Return the rotation of east, north and up that adds `degrees` to every bearing."""
    sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    return np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])
