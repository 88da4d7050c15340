from dataclasses import replace

import numpy as np
import pytest

from processors.quality.sampling import find_grid
from processors.result import Flag
from tests.support.bursts import (
    CALM,
    SIGNATURE,
    STORM,
    WORKHORSE,
    analysed,
    simulated,
    with_main,
    with_sensors,
)


def test_a_lost_ping_is_a_gap_and_rounded_stamps_give_the_true_rate():
    steps = np.delete(np.arange(900), [5, 6, 400])
    grid = find_grid((np.round(steps / 3, 2) * 1e9).astype(np.int64))
    assert grid.step.tolist() == steps.tolist()
    assert grid.rate == pytest.approx(3, rel=1e-4)


def test_side_lobes_are_cut_from_the_wave_troughs():
    calm, storm = (analysed(simulated(sea)[0]).profile["height"][-1] for sea in (CALM, STORM))
    limit = 0.7 + (CALM.depth - 0.7) * np.cos(np.radians(25))
    assert limit - 2.5 < calm < limit
    assert storm <= calm - 1.9


def test_samples_of_low_correlation_do_not_count_whatever_they_hold():
    burst, _ = simulated(CALM)
    velocity, correlation = burst.main.velocity.copy(), burst.main.correlation.copy()
    bad = np.random.default_rng(0).random(velocity.shape) < 0.15
    velocity[bad] += 0.1
    correlation[bad] = 20
    result = analysed(with_main(burst, velocity=velocity, correlation=correlation))
    clean = analysed(burst)
    assert result.number("vertical_velocity") == pytest.approx(
        clean.number("vertical_velocity"), abs=0.003
    )
    for name, limit in {"tke": 0.06, "noise": 0.06, "dissipation": 0.12}.items():
        assert result.number(name) == pytest.approx(clean.number(name), rel=limit), name
    assert result.verdict("tke") == (Flag.SUSPECT, "only 85% of the samples at the hub are valid")


def test_no_echo_gives_no_current():
    burst, _ = simulated(CALM)
    result = analysed(with_main(burst, amplitude=np.full_like(burst.main.amplitude, 22)))
    assert result.verdict("speed").flag == Flag.FAIL
    assert "weak echo" in result.verdict("speed").reason


def test_three_beams_give_a_current_and_no_turbulence():
    burst, truth = simulated(CALM)
    velocity = burst.main.velocity.copy()
    velocity[:, 2] = np.nan
    result = analysed(with_main(burst, velocity=velocity))
    assert result.number("speed") == pytest.approx(truth["speed"], rel=0.02)
    assert "a beam has no valid cell" in result.verdict("tke").reason


def test_ambiguity_wraps_do_not_hide_the_largest_events():
    wrapping = simulated(STORM, replace(SIGNATURE, ambiguity_velocity=1.25))[0]
    result, clean = analysed(wrapping), analysed(simulated()[0])
    assert np.nanmax(np.abs(simulated()[0].main.velocity[:, :, 9]), axis=1).mean() > 0.9
    for name in ("speed", "peak_speed", "tke_wave", "tke"):
        assert result.number(name) == pytest.approx(clean.number(name), rel=0.03), name


def test_a_tilted_head_is_mapped_to_true_heights_and_a_fallen_one_is_refused():
    burst, truth = simulated(CALM, replace(SIGNATURE, pitch=12.0, roll=-8.0))
    result = analysed(burst)
    assert result.number("speed") == pytest.approx(truth["speed"], rel=0.015)
    assert abs(result.number("vertical_velocity")) < 0.03
    assert analysed(burst, max_tilt=10.0).verdict("speed") == (
        Flag.FAIL,
        "the head is tilted by 14°",
    )


def test_absolute_pressure_is_noticed_or_can_be_set():
    burst, truth = simulated(CALM, WORKHORSE)
    absolute = with_sensors(burst, pressure=burst.main.sensors["pressure"] + 10.13)
    noticed, told = analysed(absolute), analysed(absolute, pressure_offset=10.13)
    assert noticed.number("depth") == pytest.approx(truth["depth"], rel=0.01)
    assert "pressure_offset" in noticed.verdict("depth").reason
    assert told.number("depth") == pytest.approx(truth["depth"], rel=0.01)
    assert told.verdict("depth").flag == Flag.GOOD


def test_a_head_that_looks_down_gives_heights_above_the_bed():
    burst, _ = simulated(CALM, replace(WORKHORSE, cells=12))
    result = analysed(burst, orientation="down", instrument_height=20.0, hub_height=12.0)
    ranges = burst.main.layout.ranges
    np.testing.assert_allclose(result.profile["height"], 20 - np.array(ranges[::-1]), atol=0.01)
    np.testing.assert_allclose(
        result.profile["speed"][::-1], analysed(burst).profile["speed"], atol=1e-6
    )
