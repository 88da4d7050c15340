"""The grid, the peak factor, the budget, the comparisons, the yield and the skill."""

import numpy as np
import pytest

from processors.site import comparisons, peak_factor, resource
from processors.site.budget import budget
from processors.site.grid import on_levels
from processors.site.skill import outcomes

nan = np.nan


def test_profiles_are_interpolated_but_never_across_a_gap_or_beyond_their_ends():
    positions = [np.array([1.0, 2, 3, 4]), np.array([3.5, 2.5, nan, 1.5]), np.array([nan, nan])]
    values = [np.array([10, 20, nan, 40.0]), np.array([7.0, 5, 99, 3]), np.ones(2)]
    np.testing.assert_allclose(
        on_levels(np.array([0, 1.02, 1.5, 2.5, 3.25, 4, 5]), positions, values),
        [[nan, 10, 15, nan, nan, 40, nan], [nan, nan, 3, 5, 6.5, nan, nan], [nan] * 7],
    )


def test_each_peak_is_predicted_without_itself_and_a_spike_teaches_nothing():
    measured = np.array([3.0, 3.2, 3.4, 3.6, 15.0])
    assert peak_factor.fit_factor(measured).a == pytest.approx(3.3)
    expected = [10.2 / 3, 10.0 / 3, 9.8 / 3, 9.6 / 3, 3.3]
    np.testing.assert_allclose(peak_factor.leave_one_out(measured), expected)
    assert peak_factor.fit_factor(np.array([3.0, nan, 3.1])) is None


def test_prediction_levels_count_both_kinds_of_margin():
    levels = peak_factor.prediction_levels(np.array([2.05, 1.82, 2.25, 2.4]), np.full(4, 2.0))
    assert list(levels.values()) == [0.25, 0.5, 0.75, 0.25, 0.25, 0.5]


def test_the_budget_of_an_exponential_profile_has_its_closed_form():
    z, speed, time = np.linspace(2, 30, 113), np.full(3, 2.0), np.array([0, 600.0, 1200])
    shape = 0.01 * np.exp(-z / 20)
    fields = {
        "tke": 4 * shape * np.array([[0.9], [1], [1.1]]),
        "vertical_velocity": np.full((3, z.size), 0.02),
        "production": np.full((3, z.size), 8e-4),
        "dissipation": np.full((3, z.size), 4e-4),
    }
    terms = budget(time, z, speed, fields, np.ones(3, dtype=bool))
    diffusion = -0.55 * 0.41 / 1.95 / 20 * shape**1.5 * (1 - 1.5 * z / 20)
    np.testing.assert_allclose(terms["diffusion"], diffusion, atol=3e-8)
    np.testing.assert_allclose(terms["advection"], 0.01 * shape / 20, rtol=1e-3)
    np.testing.assert_allclose(terms["change"], 0.4 * shape / 600 / 8)
    np.testing.assert_allclose([terms["production"], 2 * terms["dissipation"]], 1e-4)


def test_estimates_are_compared_only_where_both_exist():
    reference = np.array([1, 2, 3, 4, 5, nan, 0.0])
    found = comparisons.compare(reference * [0.7, 0.7, 0.7, 0.8, 3, 1, 1], reference)
    assert (found.median, found.within_factor_2, found.bursts) == (pytest.approx(0.7), 0.8, 5)
    assert comparisons.compare(reference[1:], reference[1:]) is None


def test_noise_variance_grows_with_the_speed_squared():
    speed = np.linspace(0.5, 4, 9)
    law = comparisons.fit_noise(speed, np.sqrt(0.002 + 0.0005 * speed**2))
    assert (law.still, law.growth, law.r_squared) == pytest.approx((0.002, 0.0005, 1))


def test_a_burst_stands_for_its_interval_but_not_for_an_outage():
    steps = [600] * 8 + [86400] + [600] * 8 + [3600] * 9
    start = np.cumsum([0.0, *steps])
    assert resource.durations(start, start + 60).tolist() == [600] * 17 + [3600] * 10


def test_the_yield_of_a_cubic_turbine_on_a_sine_tide():
    speed = 2 * np.abs(np.sin(np.linspace(0, np.pi, 2000, endpoint=False)))
    knots = np.linspace(0, 2, 201)
    curve = resource.PowerCurve(knots, 100 * knots**3)
    found = resource.energy_yield(curve, speed, np.ones(speed.size))
    assert found.capacity_factor == pytest.approx(4 / (3 * np.pi), rel=1e-3)
    assert found.annual_energy_mwh == pytest.approx(0.8 * 8766 * 4 / (3 * np.pi), rel=1e-3)
    assert curve.at(np.array([2.01])) == 0, "beyond its curve the turbine is stopped"


def test_exceedance_weighs_by_time():
    values, share = resource.exceedance(np.array([2, nan, 1.0]), np.array([1, 5, 3.0]))
    assert (values.tolist(), share.tolist()) == ([1, 2], [1, 0.25])


def test_a_forecast_is_judged_between_near_bursts_but_not_across_a_gap():
    table = {
        "start": np.array([0, 3000, 4200, 20000.0]),
        "speed": np.array([1.5, 0.5, 0.3, 2]),
        "direction": np.array([90, 90, 270, 270.0]),
        "forecast_speed_1h": np.array([0.25, 1, 1, 1]),
    }
    past = outcomes(table)
    assert past.row.tolist() == [0]
    assert (*past.error, *past.persistence_error) == pytest.approx((0.15, 1.4))
