"""The default estimator's accuracy, and its shortcuts against the long way."""

import itertools

import numpy as np
import pytest

import cgsws
from cases import METHODS, SIGNALS, WAVELETS, geometric_mean, mse, noisy, quietly, signal, white
from cgsws import _core, _published


def test_it_beats_the_paper_and_thresholding():
    """On a third of the cells; `benchmarks/test_accuracy.py` has them all."""
    over_paper, over_cmws = [], []
    for name, length in itertools.product(SIGNALS, (256, 1024)):
        truth, y = noisy(name, length, batch=(8,))
        over_paper.append(mse(cgsws.denoise(y), truth) / _published.AMSE[name, length, 5][0])
        ours, cmws = (cgsws.denoise(y, method=m, boundary="periodic") for m in ("cgsws", "cmws"))
        over_cmws.append(mse(ours, truth) / mse(cmws, truth))
    assert geometric_mean(over_paper) < 0.66 and max(over_paper) < 1
    assert geometric_mean(over_cmws) < 0.8 and max(over_cmws) < 1.15


def test_a_chirp_is_not_taken_for_noise():
    truth, y = noisy("chirp", 1024, batch=(6,))
    assert np.mean((cgsws.denoise(y) - truth) ** 2, axis=1).max() < 0.7


def test_pure_noise_is_removed():
    assert np.mean(cgsws.denoise(white((8, 4096))) ** 2, axis=1).max() < 0.005


@pytest.mark.parametrize(
    "truth",
    [
        3 * white(2048, 1),
        10 * white(2048, 1),
        np.cumsum(3 * white(2048, 1)),
        5 * (-1) ** np.arange(2048),
    ],
    ids=["white", "louder white", "random walk", "Nyquist"],
)
def test_given_sigma_a_rough_signal_gets_no_worse(truth):
    noise = white((8, truth.size))
    assert mse(quietly(cgsws.denoise, truth + noise, sigma=1), truth) < mse(noise, 0)


def test_given_sigma_a_short_white_signal_is_left_nearly_alone():
    truth, noise = 10 * white((150, 32), 1), white((150, 32))
    assert mse(quietly(cgsws.denoise, truth + noise, sigma=1), truth) < 1.01 * mse(noise, 0)


@pytest.mark.parametrize(
    ("name", "length", "batch"), [("blocks", 256, 16), ("doppler", 4096, 4), ("bumps", 1 << 17, 1)]
)
def test_ten_times_the_sweeps_change_little(name, length, batch):
    truth, y = noisy(name, length, batch=(batch,))
    longer = quietly(cgsws.denoise, y, sweeps=320, chains=1)
    assert mse(cgsws.denoise(y), truth) == pytest.approx(mse(longer, truth), rel=0.02)


@pytest.mark.parametrize("name", ["bumps", "doppler"])
def test_a_summary_of_long_levels_serves_as_well_as_the_levels(name):
    """The chain that samples the coefficients themselves reads them all."""
    y, options = noisy(name, 1 << 14)[1], {"wavelet": "cdb3", "sweeps": 300, "chains": 1}
    summarised, full = (quietly(cgsws.fit, y, invariant=i, **options) for i in (True, False))
    assert summarised.sigma == pytest.approx(full.sigma, rel=0.002)
    ours, theirs = (p.to_arviz().posterior["epsilon_cdb3"].values[0] for p in (summarised, full))
    assert np.all(np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 1.5 * theirs.std(axis=0))


@pytest.mark.parametrize("effort", ["full", "fast"])
@pytest.mark.parametrize("boundary", ["reflect", "periodic"])
def test_blocks_leave_no_seams(boundary, effort):
    """Moving the signal against the blocks, by a whole number of every shift, changes nothing."""
    truth = np.tile(signal("doppler", 1 << 14), 13)
    y, step = truth + white(truth.size), 1 << 14
    options = {"method": "cmws", "sigma": 1, "boundary": boundary, "effort": effort}
    ours, moved = cgsws.denoise(y, **options), cgsws.denoise(np.roll(y, step), **options)
    assert np.abs(ours - np.roll(moved, -step))[2 * step : -3 * step].max() < 0.02


@pytest.mark.parametrize("effort", ["full", "fast"])
def test_a_long_signal_loses_its_slow_noise_too(effort):
    truth, y = noisy("heavisine", 1 << 19)
    assert mse(cgsws.denoise(y, effort=effort), truth) < 6e-4


def test_rare_events_in_a_long_signal_are_learnt_from():
    truth, burst = np.zeros(1 << 21), signal("doppler", 4096)[:1024]
    truth[300_000:301_024] = burst
    near, y = slice(296_000, 305_000), truth + white(truth.size)
    alone = mse(cgsws.denoise(y[near], effort="fast"), truth[near])
    assert mse(cgsws.denoise(y, effort="fast")[near], truth[near]) < 1.6 * alone


def test_single_precision_changes_nothing_that_matters():
    """One far sample makes the transform take double precision."""
    _, y = noisy("heavisine", 1 << 14, snr=600)
    options = {"method": "cmws", "sigma": 1, "coarsest": 6}
    single, double = cgsws.denoise([y, np.r_[y[:-1], 1e5]], **options)[:, :8000]
    assert 0 < np.quantile(np.abs(single - double), 0.99) < 0.01


@pytest.mark.parametrize("wavelet", ["auto", *WAVELETS])
@pytest.mark.parametrize("method", METHODS)
def test_every_combination_of_options_denoises(method, wavelet):
    truth, y = noisy("heavisine", 333)
    for invariant, boundary in itertools.product((True, False), ("reflect", "periodic")):
        estimate = cgsws.denoise(
            y, method=method, wavelet=wavelet, invariant=invariant, boundary=boundary
        )
        assert mse(estimate, truth) < (0.3 if invariant else 0.65)


def test_the_weights_follow_the_signal():
    assert cgsws.fit(noisy("blocks", 2048)[1]).weights["haar"] > 0.9
    assert cgsws.fit(noisy("doppler", 2048)[1]).weights["haar"] < 0.1


@pytest.mark.parametrize("seed", range(5))
def test_convex_weights_beat_a_search(seed):
    residuals, freedom = white((3, 20), seed), 5 * white(3, seed + 10)
    gram = residuals @ residuals.T
    trials = np.random.default_rng(seed).dirichlet([0.3] * 3, 5000)
    trials = np.vstack([_core.weigh(list(residuals), freedom, 20)[0], trials])
    risks = np.einsum("ti,ij,tj->t", trials, gram, trials) + 2 * trials @ freedom
    assert trials[0].min() >= 0 and trials[0].sum() == pytest.approx(1)
    assert risks[0] <= risks.min() + 1e-4


def test_an_estimate_that_gains_nothing_is_dropped():
    residuals = list(10 * np.eye(2))
    assert _core.weigh(residuals, np.array([5.0, 5.0]), 100)[1] == 1
    assert _core.weigh(residuals, np.array([90.0, 90.0]), 100)[1] == 0
