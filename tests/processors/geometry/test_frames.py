from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from processors.errors import OverfallError
from processors.geometry.frames import to_frame
from processors.pings import Layout, Pings

SIN, COS = np.sin(np.radians(25)), np.cos(np.radians(25))
BEAMS = np.array([[SIN, 0, COS], [0, -SIN, COS], [-SIN, 0, COS], [0, SIN, COS]])
A, B = 0.5 / SIN, 0.5 / COS
LAYOUTS = {
    "z2": Layout(
        "beam",
        fourth="z2",
        to_instrument=((A, 0, -A, 0), (0, -A, 0, A), (B, 0, B, 0), (0, B, 0, B)),
    ),
    "error": Layout(
        "beam", to_instrument=((A, 0, -A, 0), (0, -A, 0, A), (B / 2,) * 4, (A, -A, A, -A))
    ),
    "three": Layout("beam", to_instrument=tuple(map(tuple, np.linalg.inv(BEAMS[:3])))),
}
FLOW = np.array([1.5, -0.5, 0.1])


def measured(layout):
    """A uniform flow, as the beams of a head that sways and faces east would see it."""
    attitude = Rotation.from_euler("xyz", [[5, -8, 0], [170, 3, 0]], degrees=True).as_matrix()
    beams = BEAMS[: len(layout.to_instrument)] @ attitude.transpose(0, 2, 1)
    velocity = (beams @ FLOW)[..., None].astype(np.float32)
    sensors = {"heading": np.full(2, 90.0)}
    return Pings(
        layout, np.arange(2), velocity, attitude=attitude.astype(np.float32), sensors=sensors
    )


@pytest.mark.parametrize(("name", "fourth"), [("z2", [0.1]), ("error", [0]), ("three", [])])
def test_a_uniform_flow_is_recovered(name, fourth):
    pings = measured(LAYOUTS[name])
    np.testing.assert_allclose(to_frame(pings, "earth")[..., 0], [[*FLOW, *fourth]] * 2, atol=1e-6)
    np.testing.assert_allclose(to_frame(pings, "ship")[0, :3, 0], [0.5, 1.5, 0.1], atol=1e-6)


@pytest.mark.parametrize("name", LAYOUTS)
def test_any_frame_to_any_other(name):
    pings = measured(LAYOUTS[name])
    noise = np.random.default_rng(0).normal(size=pings.velocity.shape).astype(np.float32)
    pings = replace(pings, velocity=noise)
    for source, target in permutations(["beam", "instrument", "ship", "earth"], 2):
        layout = replace(pings.layout, frame=source)
        recorded = replace(pings, layout=layout, velocity=to_frame(pings, source))
        np.testing.assert_allclose(to_frame(recorded, target), to_frame(pings, target), atol=1e-5)


def test_a_ping_without_attitude_is_nan_and_spares_the_others():
    pings = measured(replace(LAYOUTS["z2"], frame="earth"))
    pings.attitude[0] = np.nan
    assert np.isnan(to_frame(pings, "beam")).all(axis=(1, 2)).tolist() == [True, False]


def test_unknown_beams_are_named():
    pings = replace(measured(LAYOUTS["z2"]), layout=Layout("beam"))
    with pytest.raises(OverfallError, match="directions of the beams"):
        to_frame(pings, "earth")
