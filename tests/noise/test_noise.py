"""Noise that is not what the paper assumes, and the warnings about it."""

import numpy as np
import pytest

import cgsws
from cases import METHODS, SIGNALS, autoregressive, known_miss, mse, noisy, quietly, signal, white


@pytest.mark.parametrize("name", SIGNALS)
def test_correlated_noise_is_removed(name):
    truth = signal(name, 8192)
    posterior = cgsws.fit(truth + autoregressive(8192, 0.7), noise="correlated")
    assert mse(posterior.mean, truth) < 0.15
    assert posterior.sigma == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("method", ["cmws", "ceb"])
def test_the_other_methods_take_correlated_noise(method):
    truth = signal("doppler", 8192)
    y = truth + autoregressive(8192, 0.7)
    assert mse(cgsws.denoise(y, method=method, noise="correlated"), truth) < 0.15


@pytest.mark.parametrize("name", SIGNALS)
def test_the_option_costs_little_under_white_noise(name):
    truth, y = noisy(name, 8192)
    assert mse(cgsws.denoise(y, noise="correlated"), truth) < 1.25 * mse(cgsws.denoise(y), truth)


@pytest.mark.parametrize("rho", [0.7, 0.95, -0.8])
@pytest.mark.parametrize("name", ["blocks", "doppler"])
def test_correlated_noise_that_may_be_signal_is_not_made_worse(name, rho):
    truth = signal(name, 4096)
    y = truth + autoregressive(4096, rho)
    assert mse(quietly(cgsws.denoise, y), truth) < mse(y, truth)


@pytest.mark.parametrize("name", [*SIGNALS, "chirp"])
def test_white_noise_raises_no_warning(name):
    """The test settings turn a warning into an error."""
    for length, snr in ((256, 10), (1024, 3), (4096, 30)):
        truth, y = noisy(name, length, snr=snr, batch=(4,))
        assert np.isfinite(mse(cgsws.denoise(y), truth))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "y",
    [
        np.zeros(100),
        np.full(1000, 3.3),
        np.repeat([0.1, 7], 500),
        np.repeat([0, 1], 4),
        signal("blocks", 999),
    ],
    ids=["zeros", "constant", "step", "shortest step", "blocks"],
)
def test_a_signal_without_noise_is_left_alone(y, method):
    with np.errstate(all="raise"):
        np.testing.assert_allclose(cgsws.denoise(y, method=method), y, atol=1e-12)


@pytest.mark.parametrize("step", [2, 4])
def test_coarse_quantisation(step):
    truth, y = noisy("heavisine", 8192)
    posterior = cgsws.fit(np.round(y / step) * step)
    assert posterior.sigma == pytest.approx(np.sqrt(1 + step**2 / 12), rel=0.15)
    assert mse(posterior.mean, truth) < 0.1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("share", [0.2, 0.7])
def test_a_flat_stretch_does_not_hide_the_noise(share, method):
    truth, y = noisy("heavisine", 4096)
    live = round((1 - share) * y.size)
    y[live:] = 0
    estimate = cgsws.denoise(y, method=method)
    assert mse(estimate[:live], truth[:live]) < 0.08
    assert np.abs(estimate[live + 100 :]).max() < 0.2


@pytest.mark.parametrize("rail", [4, 0, -4])
def test_clipping_does_not_hide_the_noise(rail):
    truth, y = noisy("doppler", 4096)
    posterior, clear = quietly(cgsws.fit, np.minimum(y, rail)), truth < rail - 2
    assert posterior.sigma == pytest.approx(1, abs=0.16)
    assert mse(posterior.mean[clear], truth[clear]) < 0.1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("unit", "offset"), [(1e-150, 0), (1e150, 0), (1, 1e9)])
def test_units_and_offsets_do_not_matter(unit, offset, method):
    _, y = noisy()
    moved = cgsws.denoise(y * unit + offset, method=method)
    np.testing.assert_allclose((moved - offset) / unit, cgsws.denoise(y, method=method), atol=0.01)


@pytest.mark.parametrize(
    "options", [{}, {"invariant": False}, {"method": "ceb"}, {"method": "cmws"}]
)
@pytest.mark.parametrize("name", ["blocks", "doppler"])
def test_noise_is_removed_from_a_signal_a_million_times_as_large(name, options):
    truth, y = noisy(name, 16_384, snr=1e6)
    assert mse(quietly(cgsws.denoise, y, **options), truth) < (0.3 if options else 0.1)


def test_one_enormous_sample_is_kept_and_spoils_nothing_else():
    truth, y = noisy("heavisine", 4096)
    y[1000] = 1e12
    estimate = cgsws.denoise(y)
    assert estimate[1000] == pytest.approx(1e12, abs=5)
    assert mse(np.delete(estimate, 1000), np.delete(truth, 1000)) < 0.1


@pytest.mark.parametrize("slope", [0, 0.05, 1, -1])
@pytest.mark.parametrize("length", [149, 1024, 20_000])
def test_ends_that_do_not_meet(length, slope):
    truth = slope * np.arange(length)
    errors = (cgsws.denoise(truth + white((4, length))) - truth)[:, np.r_[:16, -16:0]]
    assert np.sqrt(np.mean(errors**2, axis=1)).max() < 0.6


@pytest.mark.parametrize("period", [30, 200])
@pytest.mark.parametrize("rho", [0, 0.7])
def test_the_correlated_option_keeps_a_steady_pulse(period, rho):
    phase = 2 * np.pi * np.arange(1 << 15) / period
    truth = 6 * np.sin(phase) + 2 * np.sin(2 * phase)
    y = truth + autoregressive(truth.size, rho)
    usual = mse(quietly(cgsws.denoise, y), truth)
    assert mse(cgsws.denoise(y, noise="correlated"), truth) < 1.25 * usual


def test_taking_a_smooth_signal_for_correlated_noise_warns():
    smooth = np.convolve(white(4096), np.exp(-((np.arange(-20, 21) / 3) ** 2)), "valid")
    with pytest.warns(cgsws.DenoiseWarning, match="taken for correlated noise"):
        cgsws.denoise(smooth, noise="correlated")


@pytest.mark.parametrize("height", [1e3, 1e6, 1e12])
def test_one_huge_sample_does_not_spoil_the_rest(height):
    truth, y = noisy("bumps", 2048, batch=(4,))
    spike, far = height * (np.arange(2048) == 1000), np.abs(np.arange(2048) - 1000) > 200
    usual, spiked = cgsws.denoise(y), cgsws.fit(y + spike)
    assert mse(spiked.mean[:, far], truth[far]) < 1.2 * mse(usual[:, far], truth[far])
    assert spiked.sigma.mean() == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    "name", ["blocks", known_miss("bumps", reason="they look like spiky noise")]
)
def test_crowded_features_are_not_taken_for_noise(name):
    truth, y = noisy(name, 64, batch=(20,))
    assert mse(quietly(cgsws.denoise, y), truth) < 0.8


def test_a_pulse_on_a_flat_baseline_is_not_noise():
    y = np.zeros(2000)
    y[1000:1010] = [1, 3, 7, 9, 4, -2, -5, -3, -1, 1]
    np.testing.assert_array_equal(cgsws.denoise(y), y)


def test_resampled_noise_warns_that_nothing_was_removed():
    _, y = noisy(length=200)
    with pytest.warns(cgsws.DenoiseWarning):
        cgsws.denoise(np.interp(np.arange(2000) / 10, np.arange(200), y))


@pytest.mark.parametrize("lead", [1, 2])
def test_a_white_floor_is_removed_where_the_colour_above_it_is_in_doubt(shared, lead):
    ecg = np.loadtxt(shared / "data/ecg-two-leads.csv", delimiter=",", skiprows=1)[:, lead]
    for y in (ecg, ecg[:16_000], ecg[500:20_000], ecg[4000:]):
        assert 0.6 < np.std(y - quietly(cgsws.denoise, y)) < 2  # the floor's level is about one
