"""Held, rounded and skewed values in series that are too long for a node at each sample."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import cgsws
from cases import beats, mse, quietly, white


@pytest.mark.parametrize("effort", ["full", "fast"])
def test_held_readings_keep_their_level(effort):
    y = (np.sin(np.arange(2000)) + white(2000)).repeat(7)
    assert cgsws.fit(y, effort=effort).sigma == pytest.approx(1, rel=0.25)


def test_held_readings_are_known_among_gaps():
    truth = 5 * np.sin(np.arange(3000) / 150)
    y = (truth + white(truth.size))[::2].repeat(2)
    y[np.random.default_rng(1).random(y.size) < 0.2] = np.nan
    assert mse(quietly(cgsws.denoise, y), truth) < 0.04


def test_a_curve_that_runs_out_of_nodes_yields_under_rounding():
    truth = beats(30_000)
    y = np.round(truth + 0.2 * white(truth.size))
    assert mse(cgsws.denoise(y, effort="fast"), truth) < 0.6 * mse(y, truth)


@pytest.mark.parametrize("seed", range(3))
def test_quick_swings_under_skewed_noise_are_not_left_flat(seed):
    rng = np.random.default_rng(seed)
    swings = gaussian_filter1d(rng.standard_normal(32_000), 30)
    truth = 5 * np.exp(0.25 * swings / swings.std())
    y = truth * rng.gamma(0.3, 1 / 0.3, truth.size)
    assert mse(cgsws.denoise(y), truth) < 0.7 * truth.var()


def test_a_sample_beside_a_jump_pins_no_plateau():
    """In this draw a loud sample is predicted to lie on the quiet side."""
    widths = np.random.default_rng(73).integers(50, np.resize([1500, 150, 4000, 150], 48))
    truth = np.resize([10.0, 550, 1000, 550], 48).repeat(widths)
    y = truth * np.random.default_rng(73).gamma(10, 0.1, truth.size)
    assert np.abs(gaussian_filter1d(cgsws.denoise(y) - truth, 200)).max() < 60
