"""The curve away from its samples, and draws of it."""

import numpy as np
import pytest

import cgsws
from cases import mse, quietly, white

KINDS = pytest.mark.parametrize("options", [{}, {"timescale": 10}], ids=["curve", "trend"])


def two_sessions(pause, seed):
    """A swing that has lost its phase and changed its pace in the pause."""
    rng = np.random.default_rng(seed)
    times = np.r_[0:120, pause + 120 : pause + 240] + 0.4 * rng.random(240)
    truth = 40 * np.sin(np.cumsum(rng.uniform(0.1, 0.3, 8).repeat(30)) + 2 * (times > 120))
    return times, truth + rng.standard_normal(240)


@KINDS
@pytest.mark.parametrize("pause", [100, 3e3, 1e7])
def test_in_a_pause_the_curve_stays_near_the_data_and_is_unsure(pause, options):
    for seed in range(6):
        times, y = two_sessions(pause, seed)
        wanted = 120 + pause * np.geomspace(1e-7, 0.5, 200)
        mean, sd = quietly(cgsws.fit, y, time=times, **options).predict(wanted, return_sd=True)
        assert np.abs(mean).max() < 3 * np.abs(y).max()
        assert 0.3 * y.std() < sd[-1] < 3 * y.std()


@KINDS
def test_a_value_does_not_depend_on_the_other_times(options):
    times, y = two_sessions(500, 0)
    posterior, wanted = quietly(cgsws.fit, y, time=times, **options), np.linspace(-50, 900, 77)
    alone = [posterior.predict(time, return_sd=True) for time in wanted]
    np.testing.assert_array_equal(np.transpose(alone), posterior.predict(wanted, return_sd=True))


def test_a_slope_survives_a_long_pause():
    for seed in range(6):
        times, y = two_sessions(1e5, seed)
        assert np.abs(quietly(cgsws.denoise, y, time=times, derivative=1)).max() < 20


@KINDS
@pytest.mark.parametrize("scale", [2.0**600, 2.0**-800])
def test_the_band_keeps_to_extreme_scales(scale, options):
    y = 4 * np.sin(np.arange(200) / 15) + white(200)
    usual, extreme = (
        np.array(cgsws.fit(y * factor, **options).predict([10.5, 77], return_sd=True)) / factor
        for factor in (1, scale)
    )
    np.testing.assert_allclose(extreme, usual, atol=0.4)
    assert np.all(extreme[1] > 0.1)


@KINDS
def test_ends_that_meet_go_round(options):
    curve = lambda k: 20 * np.sin(2 * np.pi * k / 90 + 1) ** 3  # noqa: E731
    posterior = cgsws.fit(curve(np.arange(90)) + 0.1 * white(90), boundary="periodic", **options)
    wanted = np.array([-200.5, -0.5, 0, 89.5, 100.25])
    np.testing.assert_allclose(posterior.predict(wanted), curve(wanted), atol=0.4)


@KINDS
def test_chances_stay_between_zero_and_one(options):
    chance = np.where(np.arange(400) % 200 < 100, 0.05, 0.9)
    for seed in range(4):
        posterior = cgsws.fit(1.0 * (np.random.default_rng(seed).random(400) < chance), **options)
        curves = posterior.predict(np.arange(-20, 420, 0.3)), posterior.sample(20, seed=0)
        assert all(curve.min() >= 0 and curve.max() <= 1 for curve in curves)


def test_a_trends_band_follows_the_noises_level():
    level = np.where(np.arange(3000) < 1500, 1, 20)
    posterior = cgsws.fit(level * white((10, 3000)), timescale=60)
    for part in (slice(0, 1200), slice(1800, None)):
        assert 0.5 < np.mean((posterior.mean / posterior.sd)[:, part] ** 2) < 1.2


@pytest.mark.parametrize(
    "options", [{}, {"timescale": 100}, {"derivative": 1}], ids=["curve", "trend", "slope"]
)
def test_draws_have_the_sd_and_the_smoothness_of_the_errors(options):
    truth = 5 * np.sin((np.arange(400) / 250) ** 2)
    estimates = cgsws.denoise(truth + white((20, 400), 1), **options)
    posterior = cgsws.fit(truth + white(400), **options)
    errors = posterior.sample(600, seed=0) - posterior.mean
    assert np.abs(errors.std(axis=0) / posterior.sd - 1).max() < 0.2
    usual = np.median(np.diff(estimates - np.median(estimates, axis=0)).std(axis=1))
    assert 0.3 < np.diff(errors).std() / usual < 5


def test_draws_of_a_line_know_its_mean_as_well_as_the_data_do():
    draws = cgsws.fit(np.arange(300) / 10 + white((12, 300)), timescale=3000).sample(100, seed=0)
    assert 0.7 < np.mean(draws.mean(axis=2).var(axis=0)) * 300 < 2


def test_a_long_trends_draws_have_no_seams():
    posterior = cgsws.fit(white(30_000), timescale=60, effort="fast")
    bends = np.abs(np.diff((posterior.sample(3, seed=0) - posterior.mean) / posterior.sd, 2))
    assert bends.max() < 0.5


def test_a_slope_against_rounded_times_has_a_band():
    volts = lambda q: 3 + q / 20 + q**5 / 30  # noqa: E731
    charge = np.linspace(0, 2, 100)
    posterior = quietly(cgsws.fit, charge, time=volts(charge).round(4), derivative=1)
    truth = 1 / (1 / 20 + charge**4 / 6)
    assert mse(posterior.mean, truth) < 0.3
    assert np.mean(np.abs(posterior.mean - truth) < 2 * posterior.sd) > 0.7
