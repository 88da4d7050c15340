import numpy as np
import pytest

from dashboards.web.thinning import breaks, thin, usual_step

TIMES = 600.0 * np.arange(50_000)


@pytest.mark.parametrize("seed", range(5))
def test_the_highest_and_lowest_of_every_stretch_survive(seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=len(TIMES))
    values[random.random(len(TIMES)) < 0.1] = np.nan
    outliers = np.arange(100, 50_000, 1000) + random.integers(0, 500, 50)
    values[outliers] = random.choice([-10.0, 10.0], 50)

    kept = thin(TIMES, values, 400)

    assert 390 <= len(kept) <= 400
    assert set(outliers) <= set(kept)
    assert np.all(np.diff(kept) > 0)
    assert np.isfinite(values[kept]).all()


def test_a_short_record_keeps_every_value():
    assert thin(TIMES[:4], np.array([1, np.nan, 3, 4]), 10).tolist() == [0, 2, 3]


def test_a_constant_keeps_one_value_to_a_stretch():
    assert len(thin(TIMES, np.ones(len(TIMES)), 100)) == 50


def test_bearings_are_not_drawn_towards_north():
    bearings = np.random.default_rng(0).uniform(0, 360, len(TIMES))
    kept = bearings[thin(TIMES, bearings, 1000, bearing=True)]
    assert np.mean((kept > 90) & (kept < 270)) == pytest.approx(0.5, abs=0.06)


def test_one_gap_among_few_results_is_not_taken_for_the_usual_step():
    assert usual_step(np.array([0.0, 600.0, 60_000.0])) == 600


def test_a_line_breaks_at_a_null_and_at_absent_results():
    times = 600.0 * np.array([0, 1, 2, 3, 4, 6, 7])
    values = np.array([1, 1, np.nan, 1, 1, 1, 1])
    assert breaks(times, values, thin(times, values, 100), 100).tolist() == [2, 4]


def test_once_thinned_only_a_visible_gap_breaks_the_line():
    values = np.sin(TIMES)
    values[1000] = values[20_000:25_000] = np.nan
    kept = thin(TIMES, values, 200)
    [position] = breaks(TIMES, values, kept, 200)
    assert kept[position - 1] < 20_000
    assert kept[position] >= 25_000
