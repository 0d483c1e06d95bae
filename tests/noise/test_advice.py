"""Doing what a warning says helps, and leads to no warning that says to undo it."""

import warnings

import numpy as np
import pytest

import cgsws
from cases import autoregressive, beats, mse, signal, white
from noises import low_passed, peaks, wandering_hum

N = 4096
DOPPLER, RATE = signal("doppler", N), peaks(N, 10, 3000)
SMOOTH = 5 * low_passed(N, 1, cutoff=0.1)
BARS = np.full(N, 0.4)
LOW_GUESS = {"prior": cgsws.Prior(sigma_guess=0.01), "method": "cmws"}

# The truth, the data and the options; then what the warning says, and the options that follow it.
CASES = {
    "overreach": (
        *(SMOOTH, SMOOTH + autoregressive(N, 0.5), {"noise": "correlated"}),
        *("noise_sample", {"noise": "correlated", "noise_sample": autoregressive(N, 0.5, 1)}),
    ),
    "small bars": (DOPPLER, DOPPLER + white(N), {"sigma": BARS}, "error bars", {}),
    "not Poisson": (
        *(50 * RATE, 50.0 * np.random.default_rng(0).poisson(RATE), {"noise": "poisson"}),
        *('leave out noise="poisson"', {}),
    ),
    "low guess": (DOPPLER, DOPPLER + white(N), LOW_GUESS, "sigma_guess", {"method": "cmws"}),
    "hum": (
        *(beats(N), beats(N) + white(N) + wandering_hum(N, 500), {"rate": 500}),
        *("hum=50", {"rate": 500, "hum": 50}),
    ),
}


def denoised(y, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return cgsws.denoise(y, **options), " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("name", CASES)
def test_the_advice_works(name):
    truth, y, options, advice, advised = CASES[name]
    (before, first), (after, second) = denoised(y, options), denoised(y, advised)
    assert advice in first
    assert mse(after, truth) < 0.9 * mse(before, truth)
    assert advice not in second and "leave out" not in second


def test_other_noise_is_followed_and_reported():
    truth = beats(N)
    y = truth + 4 * white(N, 1)
    with pytest.warns(cgsws.DenoiseWarning, match="fit it again"):
        before = cgsws.Denoiser().fit(truth + white(N)).transform(y)
    assert mse(before, truth) < 1.2 * mse(cgsws.Denoiser().fit_transform(y), truth)


def test_a_sample_in_other_units_is_pointed_out():
    with pytest.warns(cgsws.DenoiseWarning, match="data's units"):
        estimate = cgsws.denoise(DOPPLER + white(N), noise_sample=1000 * white(N, 1))
    assert mse(estimate, DOPPLER) < 0.05
