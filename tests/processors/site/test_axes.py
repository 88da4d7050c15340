import numpy as np
import pytest

from processors.site.axes import M2_PERIOD, asymmetry, find_axes
from processors.site.options import SiteOptions


def tide(flood, ebb, lead=np.pi / 2, hours=50, ebb_share=1.0, swing=1.5):
    """A tide whose flood peaks `lead` radians before high water."""
    start = np.arange(0, hours * 3600, 1200.0)
    phase = 2 * np.pi * start / M2_PERIOD
    flow = 2 * np.cos(phase)
    return {
        "start": start,
        "end": start,
        "speed": np.where(flow > 0, flow, -ebb_share * flow),
        "direction": np.where(flow > 0, flood, ebb),
        "depth": 30 + swing * np.cos(phase - lead),
    }


@pytest.mark.parametrize(
    "lead", [0, np.pi / 4, np.pi / 2], ids=["progressive", "mixed", "standing"]
)
@pytest.mark.parametrize(("flood", "ebb"), [(110, 297), (290, 118), (359, 182), (181, 3)])
def test_the_flood_is_the_tide_that_raises_the_water(flood, ebb, lead):
    axes = find_axes(tide(flood, ebb, lead), SiteOptions())
    assert (axes.flood, axes.ebb, axes.named_by) == (
        pytest.approx(flood),
        pytest.approx(ebb),
        "depth",
    )


@pytest.mark.parametrize("swing", [0.0, np.nan])
def test_without_a_tide_in_the_depth_the_flood_is_eastward(swing):
    axes = find_axes(tide(290, 118, swing=swing), SiteOptions())
    assert (axes.flood, axes.named_by) == (pytest.approx(118), "convention")


def test_a_given_direction_outranks_the_depth_and_the_other_is_found():
    axes = find_axes(tide(290, 118), SiteOptions(flood_direction=120))
    assert (axes.flood, axes.ebb) == (120, pytest.approx(290))
    axes = find_axes(tide(290, 118, hours=0), SiteOptions(ebb_direction=300))
    assert (axes.flood, axes.ebb) == (120, 300)


def test_one_tide_alone_gives_no_axes():
    assert find_axes(tide(110, 297, hours=3), SiteOptions()) is None


def test_asymmetry_has_the_papers_definitions():
    # Perez et al. 2020, table 4: floods to 280.91° and ebbs to 117.13° differ by 16.22°.
    table = tide(280.91, 117.13, hours=500, ebb_share=1.26)
    table["speed"] = np.where(table["direction"] > 200, 0.67, 0.85)
    found = asymmetry(table, find_axes(table, SiteOptions()))
    assert found.direction == pytest.approx(16.22)
    assert found.speed == pytest.approx(0.85 / 0.67)
