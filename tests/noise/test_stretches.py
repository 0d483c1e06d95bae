"""Noise whose spectrum changes from stretch to stretch."""

import pickle
import warnings

import numpy as np
import pytest
from scipy.signal import butter, lfilter

import cgsws
from cases import autoregressive, mse, signal, white
from noises import low_passed, scaled

N = 12_000
K = np.arange(N)
IS_BURST = K % 3000 >= 2000
IS_QUIET = (K % 3000 > 100) & (K % 3000 < 1900)


def pulses(length):
    places = np.cumsum(np.random.default_rng(0).normal(280, 12, length // 250)).astype(int)
    train = np.bincount(places, minlength=length)[:length]
    return np.convolve(train, 120 * np.exp(-((np.arange(-20, 21) / 5) ** 2)), "same")


def band_passed(band, seed):
    return scaled(lfilter(*butter(2, band, "band"), white(N, seed)), 8)


def with_bursts(band=(0.03, 0.35), seed=1):
    """As muscle noise under an ECG."""
    return pulses(N) + white(N, seed) + IS_BURST * band_passed(band, seed + 100)


def cover(posterior, truth, part):
    return np.mean((abs(posterior.mean - truth) < 1.96 * posterior.sd)[part])


@pytest.mark.parametrize("effort", ["full", "fast"])
@pytest.mark.parametrize("is_sampled", [False, True])
def test_bursts_of_another_colour_are_removed(effort, is_sampled):
    sample = band_passed((0.03, 0.35), 7) + white(N, 8) if is_sampled else None
    truth, posterior = pulses(N), cgsws.fit(with_bursts(), effort=effort, noise_sample=sample)
    assert mse(posterior.mean[IS_BURST], truth[IS_BURST]) < 0.25 * 8**2
    assert mse(posterior.mean[IS_QUIET], truth[IS_QUIET]) < 0.5
    assert min(cover(posterior, truth, part) for part in (IS_BURST, IS_QUIET)) > 0.9
    assert np.median(posterior.noise_sd[IS_BURST]) == pytest.approx(8, rel=0.3)
    assert np.median(posterior.noise_sd[IS_QUIET]) == pytest.approx(1, rel=0.15)
    assert "another colour" in posterior.summary()


def test_such_bursts_are_mostly_removed_and_else_pointed_out():
    removed = []
    for seed in range(6):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            estimate = cgsws.denoise(with_bursts(seed=seed), effort="fast")
        removed.append(mse(estimate[IS_BURST], pulses(N)[IS_BURST]) < 0.25 * 8**2)
        assert removed[-1] or caught
    assert np.mean(removed) > 0.5


def test_a_saved_model_and_its_stream_know_both_colours(tmp_path):
    denoiser, y = cgsws.Denoiser(effort="fast").fit(with_bursts()), with_bursts(seed=2)
    denoiser.save(tmp_path / "model.npz")
    loaded = cgsws.Denoiser.load(tmp_path / "model.npz")
    np.testing.assert_array_equal(loaded.transform(y), denoiser.transform(y))
    stream = pickle.loads(pickle.dumps(loaded.stream(delay=512)))
    estimate = np.r_[stream.push(y), stream.flush()]
    assert mse(estimate[IS_BURST], pulses(N)[IS_BURST]) < 0.3 * 8**2


@pytest.mark.parametrize("change", [20_000, 70_000, 110_000, 130_000])
def test_a_change_of_colour_in_a_long_signal(change):
    k = np.arange(5 << 15)
    truth = 5 * np.sin(k / 200)
    y = truth + np.where(k < change, white(k.size), low_passed(k.size, 1))
    posterior = cgsws.fit(y, effort="fast", threads=1)
    for part in (k < change, k >= change):
        assert mse(posterior.mean[part], truth[part]) < 0.05
        assert cover(posterior, truth, part) > 0.85
    np.testing.assert_array_equal(posterior.mean, cgsws.denoise(y, effort="fast", threads=2))
    steps = abs(np.diff(posterior.mean - truth))
    assert steps[(1 << 15) - 1 :: 1 << 15].max() < 3 * np.quantile(steps, 0.99)


@pytest.mark.parametrize("effort", ["full", "fast"])
def test_a_level_read_between_two_colours_hides_neither(effort):
    k = np.arange(5 << 15)
    truth = 5 * np.sin(k / 200)
    y = truth + np.where(k < 110_000, white(k.size, 10), low_passed(k.size, 11))
    assert mse(cgsws.denoise(y, effort=effort), truth) < 0.02


@pytest.mark.parametrize(
    "y",
    [
        signal("blocks", N) + autoregressive(N, 0.95),
        signal("doppler", N) + autoregressive(N, -0.8),
        signal("blocks", N) + lfilter(*butter(2, 0.6, "high"), white(N)),
        *(with_bursts((0.005, 0.06), seed) for seed in range(3)),
        *(with_bursts((0.1, 0.85), seed) for seed in range(3)),
    ],
    ids=["slow", "alternating", "high-passed", *["slow bursts"] * 3, *["broad bursts"] * 3],
)
def test_power_that_may_be_noise_and_is_left_in_is_pointed_out(y):
    with pytest.warns(cgsws.DenoiseWarning, match='noise="correlated"'):
        cgsws.denoise(y, effort="fast")


@pytest.mark.parametrize("seed", range(3))
def test_a_level_that_steps_at_one_height_is_not_tied_to_the_signal(seed):
    truth = 2 * np.sin(np.arange(200) / 35)
    rows = truth + np.repeat([0.1, 1], [120, 80]) * white((3, 200), seed)
    assert mse(cgsws.Denoiser().fit(rows[:2]).transform(rows[2])[:110], truth[:110]) < 0.002
