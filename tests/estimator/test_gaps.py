"""Missing samples."""

import numpy as np
import pytest

import cgsws
from cases import METHODS, SIGNALS, mse, noisy, quietly, read_column, white


@pytest.mark.parametrize("name", SIGNALS)
def test_a_tenth_missing_costs_little(name):
    truth, y = noisy(name, 2048, batch=(3,))
    seen = np.random.default_rng(1).random(truth.size) > 0.1
    whole, gapped = cgsws.fit(y), cgsws.fit(np.where(seen, y, np.nan))
    assert mse(gapped.mean[:, seen], truth[seen]) < 1.3 * mse(whole.mean[:, seen], truth[seen])
    np.testing.assert_allclose(gapped.sigma, whole.sigma, rtol=0.05)


@pytest.mark.parametrize("width", [3, 20])
@pytest.mark.parametrize("name", SIGNALS)
def test_the_band_covers_short_gaps(name, width):
    truth, y = noisy(name, 2048, batch=(3,))
    missing = (np.arange(truth.size) + np.array([[0], [70], [140]])) % 211 < width
    lower, upper = cgsws.fit(np.where(missing, np.nan, y)).interval()
    assert np.mean(((lower < truth) & (truth < upper))[missing]) > 0.9


def test_the_band_is_wider_in_a_longer_gap():
    _, y = noisy("heavisine", 2048)
    y[200:205] = y[900:920] = y[1700:1800] = np.nan
    sd = cgsws.fit(y).sd
    assert np.median(sd) < sd[202] < sd[910] < sd[1750]


@pytest.mark.parametrize("options", [*({"method": m} for m in METHODS), cgsws.PAPER])
def test_gaps_anywhere_are_filled(options):
    truth, y = noisy("heavisine", 700)
    y[:9] = y[300:330] = y[-15:] = y[::17] = np.nan
    estimate = cgsws.denoise(y, **options)
    assert mse(estimate, truth) < 0.6
    masked = np.ma.array(np.nan_to_num(y, nan=np.inf), mask=np.isnan(y))
    np.testing.assert_array_equal(cgsws.denoise(masked, **options), estimate)


def test_a_gap_longer_than_a_block():
    truth, y = noisy("heavisine", 300_000)
    y[60_000:210_000] = np.nan
    posterior, seen = cgsws.fit(y), ~np.isnan(y)
    assert np.isfinite(posterior.mean).all() and np.isfinite(posterior.sd).all()
    assert mse(posterior.mean[seen], truth[seen]) < 0.002
    assert posterior.sigma == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("left", [0, 7])
def test_a_channel_with_too_few_samples(left):
    _, y = noisy(batch=(3,))
    complete = cgsws.denoise(y)
    y[1, left:] = np.nan
    with pytest.warns(cgsws.DenoiseWarning, match="channel 1: too few samples"):
        posterior = cgsws.fit(y)
    assert np.isnan([posterior.mean[1], posterior.sd[1], posterior.sample(1, seed=0)[0, 1]]).all()
    np.testing.assert_array_equal(posterior.mean[[0, 2]], complete[[0, 2]])


def test_a_monitor_with_dropouts(shared):
    y = read_column(shared / "data/bedside-monitor.csv", "pleth")
    posterior = quietly(cgsws.fit, y)
    assert np.isnan(y).any() and np.isfinite(posterior.mean).all()
    assert np.median(posterior.sd[np.isnan(y)]) > np.median(posterior.sd)


@pytest.mark.parametrize("slope", [0.3, 1])
@pytest.mark.parametrize("size", [8, 20, 600])
def test_a_gap_at_the_end_of_a_trend(slope, size):
    truth = slope * np.arange(2048)
    y = truth + white((4, 2048))
    y[:2, :size] = y[2:, -size:] = np.nan
    posterior, gaps = cgsws.fit(y), np.isnan(y)
    errors = np.abs(posterior.mean - truth)[gaps]
    assert np.mean(errors < 1.96 * posterior.sd[gaps]) > 0.9
    assert size > 20 or errors.max() < 1


@pytest.mark.parametrize("width", [1, 6])
def test_an_oscillation_is_carried_across_its_gaps(width):
    k = np.arange(5000)
    truth, missing = 100 * np.sin(k * (0.8 + k / 1e5)), k % 41 < width
    y = np.where(missing, np.nan, truth + white(k.size))
    estimate = cgsws.denoise(y, sigma=1, effort="fast")
    assert mse(estimate[missing], truth[missing]) < 2


@pytest.mark.parametrize("effort", ["full", "fast"])
def test_half_missing_doubles_the_error_and_keeps_the_level(effort):
    truth, y = noisy("doppler", 8000, batch=(3,))
    is_missing = np.random.default_rng(1).random(y.shape) < 0.5
    posterior = cgsws.fit(np.where(is_missing, np.nan, y), effort=effort)
    np.testing.assert_allclose(posterior.sigma, 1, atol=0.06)
    assert mse(posterior.mean, truth) < 2.5 * mse(cgsws.denoise(y, effort=effort), truth)


def test_a_long_gap_may_hide_jumps_like_those_round_it():
    truth = 30 * white(80, 1).repeat(300)
    y, gap = truth + white(truth.size), slice(10_000, 13_000)
    y[gap] = np.nan
    posterior = cgsws.fit(y)
    assert np.mean(np.abs(posterior.mean - truth)[gap] < 1.96 * posterior.sd[gap]) > 0.9
