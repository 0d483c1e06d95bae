"""Samples at their own times, and complex samples."""

from functools import partial

import numpy as np
import pytest
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import minimize_scalar

import cgsws
from cases import SIGNALS, geometric_mean, mse, noisy, quietly, signal, white

COUNT = 2048
FINE = 64  # values of a test signal in each unit of time
SEEDS = range(5)

# The MSE per part when the release at commit 40af6f5 denoises the two parts of `tone` as real
# signals, by length and frequency in cycles per sample.
PARTS_APART = {
    (1024, 0.002): 0.01643,
    (1024, 0.01): 0.04423,
    (1024, 0.05): 0.1205,
    (1024, 0.11): 0.2028,
    (1024, 0.23): 0.3798,
    (1024, -0.4): 0.4079,
    (4096, 0.002): 0.01181,
    (4096, 0.01): 0.03462,
    (4096, 0.05): 0.1019,
    (4096, 0.11): 0.1667,
    (4096, 0.23): 0.3128,
    (4096, -0.4): 0.3634,
}


def curve(name, times):
    if name == "sine":
        return 7 * np.sin(times / 5)
    return signal(name, FINE * COUNT)[(FINE * times).astype(int)]


def tuned_spline_mse(times, y, truth):
    def error(log_penalty):
        return mse(make_smoothing_spline(times, y, lam=10**log_penalty)(times), truth)

    return minimize_scalar(error, bounds=(-3, 7), options={"xatol": 0.05}).fun


def over_spline(name):
    ours, spline = [], []
    for seed in SEEDS:
        times = np.sort(np.random.default_rng(100 + seed).uniform(0, COUNT, COUNT))
        truth = curve(name, times)
        y = truth + white(COUNT, seed)
        ours.append(mse(cgsws.denoise(y, time=times), truth))
        spline.append(tuned_spline_mse(times, y, truth))
    return np.mean(ours) / np.mean(spline)


def test_random_times_over_a_tuned_spline(report):
    ratios = {name: over_spline(name) for name in SIGNALS}
    for name, ratio in ratios.items():
        report(ratio, label=name)
    report(geometric_mean(list(ratios.values())), limit=0.153, target=0.144, label="geometric mean")


def test_a_sine_at_random_times_over_a_tuned_spline(report):
    report(over_spline("sine"), limit=0.445)


def test_time_with_a_long_pause_over_a_short_one(report, time_ratio):
    y = signal("doppler", COUNT) + white(COUNT)
    short, long = (np.arange(COUNT) + (np.arange(COUNT) >= 900) * 10**k for k in (3, 6))
    # Both have the same grid, so this is 1 but for the clock's noise.
    calls = (partial(cgsws.denoise, y, time=times) for times in (long, short))
    report(time_ratio(*calls), limit=1.25)


def test_time_of_a_million_scattered_times_over_even_ones(report, time_ratio):
    _, y = noisy(length=1 << 20)
    even = np.arange(y.size, dtype=float)
    scattered = np.cumsum(np.random.default_rng(0).exponential(size=y.size))
    calls = (partial(quietly, cgsws.denoise, y, time=t, threads=1) for t in (scattered, even))
    report(time_ratio(*calls, rounds=3), limit=4.3, target=3)


def tone(length, frequency):
    """The truth, at SNR 5 in each part, and five noisy copies."""
    samples = np.arange(length)
    truth = np.exp(2j * np.pi * frequency * samples - 4 * samples / length)
    truth *= 5 / np.sqrt(np.mean(np.abs(truth) ** 2) / 2)
    return truth, truth + white((5, length), 0) + 1j * white((5, length), 1)


@pytest.mark.parametrize(("length", "frequency"), PARTS_APART)
def test_a_complex_tone_over_its_parts_apart(report, length, frequency):
    truth, y = tone(length, frequency)
    error = np.mean(np.abs(cgsws.denoise(y) - truth) ** 2) / 2
    report(error / PARTS_APART[length, frequency], limit=0.455)
