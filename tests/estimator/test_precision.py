"""Error bars and outliers."""

import numpy as np
import pytest

import cgsws
from cases import mse, noisy, quietly, signal, white
from noises import error_bars, spikes

N = 4096
EFFORTS = pytest.mark.parametrize("effort", ["full", "fast"])


@EFFORTS
def test_error_bars_beat_one_level(effort):
    truth, bars = signal("doppler", N), error_bars(N)
    y = truth + bars * white(N, 5)
    posterior = cgsws.fit(y, sigma=bars, effort=effort)
    assert mse(posterior.mean, truth) < 0.5 * mse(quietly(cgsws.denoise, y, effort=effort), truth)
    np.testing.assert_array_equal(posterior.noise_sd, bars)
    assert np.mean(np.abs(posterior.mean - truth) < 1.96 * posterior.sd) > 0.9


def test_equal_error_bars_are_one_sigma():
    y = noisy("bumps", N)[1]
    assert mse(cgsws.denoise(y, sigma=np.ones(N)), cgsws.denoise(y, sigma=1)) < 0.002


def test_an_infinite_error_bar_is_a_gap():
    y, bars = noisy("doppler", N)[1], np.ones(N)
    bars[900:905] = np.inf
    wrong, missing = (np.where(bars > 1, value, y) for value in (1e6, np.nan))
    np.testing.assert_array_equal(*(cgsws.denoise(v, sigma=bars) for v in (wrong, missing)))


@EFFORTS
@pytest.mark.parametrize("name", ["doppler", "blocks", "bumps"])
def test_spikes_are_found_and_cost_little(name, effort):
    (truth, y), added = noisy(name, N), spikes(N)
    posterior = cgsws.fit(y + added, outliers=True, effort=effort)
    assert posterior.outliers[np.abs(added) > 9].all()
    assert posterior.outliers[added == 0].sum() < 6
    assert mse(posterior.mean, truth) < 1.25 * mse(cgsws.denoise(y, effort=effort), truth)


@pytest.mark.parametrize(
    "crowd", [[160, 0, 0, 205, 205], [243, 243, 0, 0, 187], [20, 20, 300, 300]]
)
def test_spikes_that_crowd_are_all_found(crowd):
    (truth, y), added = noisy("heavisine", N), spikes(N, 1)
    added[1990:2020] = 0
    added[2000 : 2000 + len(crowd)] = crowd
    assert np.abs(cgsws.denoise(y + added, outliers=True) - truth)[1990:2020].max() < 1


@pytest.mark.parametrize("name", ["blocks", "bumps"])
def test_peaks_and_jumps_are_no_outliers(name):
    assert not cgsws.fit(noisy(name, N)[1], outliers=True).outliers.any()


def test_gaps_in_a_steep_signal_do_not_pass_for_correlated_noise():
    truth = 7 * np.sin(np.arange(N) / 5)
    y = np.where(np.random.default_rng(1).random(N) < 0.1, np.nan, truth + white(N))
    assert mse(cgsws.denoise(y), truth) < 0.05  # and no warning


@pytest.mark.parametrize(("height", "width"), [(12, 7), (60, 25), (5000, 130)])
def test_edges_are_no_outliers(height, width):
    truth = height * (np.arange(N) // width % 2.0)
    assert cgsws.fit(truth + white(N), outliers=True, effort="fast").outliers.sum() <= 2


@pytest.mark.parametrize("rate", [0.01, 0.1, 0.5])
def test_sparse_counts_are_no_outliers_but_a_burst_is(rate):
    counts = np.random.default_rng(0).poisson(rate, N)
    counts[1000] = 40
    posterior = cgsws.fit(counts, noise="poisson", outliers=True)
    assert np.flatnonzero(posterior.outliers).tolist() == [1000]


@pytest.mark.parametrize("spike", [[10, 60, 5], [-30, -200, -35], [3, 25, 4]])
def test_a_spike_with_shoulders_goes_whole(spike):
    truth, y = noisy("heavisine", N)
    for place in (500, 2500):
        y[place : place + 3] += spike
    assert np.abs(cgsws.denoise(y, outliers=True) - truth)[np.r_[490:510, 2490:2510]].max() < 1


def test_clicks_smaller_than_a_tone_are_found():
    k = np.arange(N)
    y = 200 * np.sin(0.9 * k) + 80 * np.sin(0.37 * k) + white(N)
    clicks = np.arange(100, N, 301)
    y[clicks] += 40
    posterior = cgsws.fit(y, outliers=True, sigma=1)
    assert posterior.outliers[clicks].all() and np.delete(posterior.outliers, clicks).mean() < 1e-3


def test_narrow_peaks_with_tails_are_no_outliers():
    truth = signal("bumps", 512, snr=400)
    assert mse(quietly(cgsws.denoise, truth + white(512), outliers=True, sigma=1), truth) < 1


def test_tall_spikes_in_a_short_series_are_found_whatever_their_neighbours_do():
    places = [11, 25, 42, 58]
    rows = 5 * np.sin(np.arange(70) / 9) + white((60, 70))
    rows[:, places] += [30, -25, 20, -35]
    assert cgsws.fit(rows, outliers=True).outliers[:, places].mean() > 0.97


@EFFORTS
def test_faint_samples_keep_to_their_side_of_a_tall_jump(effort):
    truth = 70 * np.tanh((np.arange(N) % 400 - 200) / 70)
    bars = 60 ** np.random.default_rng(1).uniform(-0.5, 0.5, N)
    estimate = cgsws.denoise(truth + bars * white(N), sigma=bars, effort=effort)
    assert mse(estimate, truth) < 0.15 * np.mean(bars**2)
    assert np.all(np.abs(estimate - truth) < 5 * np.maximum(bars, 1))


def test_error_bars_that_follow_a_swing_do_not_move_its_trend():
    swing = np.sin(np.arange(N) / 3 + 9 * np.sin(np.arange(N) / 100))
    bars = 4**swing
    trend = cgsws.denoise(20 * swing + bars * white(N), sigma=bars, timescale=500)
    assert abs(trend.mean()) < 1
