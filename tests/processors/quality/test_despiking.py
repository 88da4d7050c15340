import numpy as np
import pytest

from processors import options
from processors.quality.despiking import DESPIKERS, remove_bursts
from processors.quality.series import unwrap


def turbulence(seed, size=4000):
    rng = np.random.default_rng(seed)
    slow = np.convolve(rng.standard_normal(size + 39), np.hanning(40), "valid")
    return (1 + 0.03 * slow + 0.03 * rng.standard_normal(size)).astype("f4")[None]


def test_the_settings_offer_every_despiker():
    assert tuple(DESPIKERS) == options.DESPIKERS


@pytest.mark.parametrize("method", ["auto", "phase-space", "kernel-density"])
def test_spikes_go_and_nearly_all_else_stays(method):
    series = turbulence(1)
    spikes = np.arange(50, 4000, 97)
    series[0, spikes] += np.where(spikes % 2, 1.0, -1.5)
    DESPIKERS[method](series)
    assert np.isnan(series[0, spikes]).all()
    assert np.isnan(series).sum() < len(spikes) + 0.06 * series.size


def test_a_run_of_spikes_and_one_at_either_end_go():
    series = turbulence(2)
    spikes = [0, 700, 701, 1500, 1501, 1502, 3999]
    series[0, spikes] += 2
    DESPIKERS["auto"](series)
    assert np.isnan(series[0, spikes]).all()
    assert np.isnan(series).sum() <= len(spikes) + 4


@pytest.mark.parametrize("rate", [1, 2, 8])
def test_storm_waves_and_a_real_gust_are_not_clipped(rate):
    time = np.arange(1200 * rate) / rate
    group = 0.5 + 2 * np.exp(-(((time - 400) / 30) ** 2))
    gust = 1.5 * np.exp(-(((time - 900) / 4) ** 2))
    noise = 0.05 * np.random.default_rng(3).standard_normal(len(time))
    series = (group * np.sin(2 * np.pi * time / 10) + gust + noise).astype("f4")[None]
    DESPIKERS["auto"](series)
    assert np.isfinite(series[0, group + gust > 0.6]).all()
    assert np.isnan(series).mean() < 0.002


def test_a_long_burst_of_spikes_goes_from_quick_samples():
    series = turbulence(4)
    series[0, 1000:1008] += 1.5
    remove_bursts(series, 32.0)
    assert np.flatnonzero(np.isnan(series[0])).tolist() == list(range(1000, 1008))


def test_wrapped_crests_are_restored():
    true = (0.6 + 0.8 * np.sin(np.arange(2000) / 6)).astype("f4")[None]
    series = (true + 1) % 2 - 1
    assert series.max() < 1 < true.max()
    unwrap(series, 1.0)
    np.testing.assert_allclose(series, true, atol=1e-5)
