"""The smooth member: times, seasons, derivatives, predictions and trends."""

import numpy as np
import pytest
from scipy.interpolate import make_smoothing_spline
from scipy.signal import lfilter

import cgsws
from cases import mse, quietly, white
from everyday import draw_case

EFFORTS = pytest.mark.parametrize("effort", ["full", "fast"])
MONTHS = np.array([3, -7, 5, 0, 9, -4, 11, 6, -9, -2, -8, -4.0])


def covered(posterior, truth):
    return np.mean(np.abs(posterior.mean - truth) < 1.96 * posterior.sd)


def scattered(length, seed=0):
    return np.sort(np.random.default_rng(seed).uniform(0, length, length))


@EFFORTS
@pytest.mark.parametrize("length", [12, 40, 300])
def test_a_line_costs_few_degrees_of_freedom(length, effort):
    truth = np.linspace(0, 30, length)
    assert (
        mse(quietly(cgsws.denoise, truth + white((30, length)), effort=effort), truth) < 5 / length
    )


@pytest.mark.parametrize(
    "times",
    [
        np.geomspace(1, 1e5, 400),
        np.arange(400) + 0.2 * np.sin(np.arange(400.0) ** 2),
        np.repeat(np.arange(50.0), 8),
        np.r_[:150, 150 + np.arange(100) / 50, 152:302],
        scattered(400),
    ],
    ids=["decades", "jitter", "replicates", "burst", "scattered"],
)
def test_a_steep_curve_at_its_own_times(times):
    places = np.log(times) if times[-1] > 1e4 else times
    truth = 300 * np.tanh(6 * (places - places.mean()) / np.ptp(places))
    posterior = cgsws.fit(truth + white((4, 400)), time=times)
    assert mse(posterior.mean, truth) < 0.08 and covered(posterior, truth) > 0.85


@EFFORTS
@pytest.mark.parametrize("years", [3, 5, 12])
def test_a_season_is_found_from_three_cycles(years, effort):
    truth = np.tile(MONTHS, years) + 0.3 * np.arange(12 * years)
    estimate = quietly(cgsws.denoise, truth + white((10, truth.size)), effort=effort)
    assert mse(estimate, truth) < 22 / truth.size


@pytest.mark.parametrize("period", [None, 17.3])
def test_a_period_need_not_be_whole_and_fills_a_gap_and_goes_on(period):
    k = np.arange(500)
    truth = (4 + k / 200) * np.exp(np.sin(2 * np.pi * k / 17.3)) + k / 50
    y = (truth + white(500))[:450]
    y[200:240] = np.nan
    posterior = cgsws.fit(y, period=period)
    assert mse(posterior.mean[200:240], truth[200:240]) < 0.2
    assert mse(posterior.predict(k[450:]), truth[450:]) < 0.4
    assert "a period of 17." in repr(posterior)


@pytest.mark.parametrize("time", [None, scattered(600)], ids=["even", "scattered"])
@pytest.mark.parametrize("derivative", [0, 1])
def test_predict_equals_the_mean_at_the_samples_and_grows_unsure_beyond(time, derivative):
    times = np.arange(600.0) if time is None else time
    y = 8 * np.sin((times / 100) ** 1.5) + white(600)
    posterior = cgsws.fit(y, time=time, derivative=derivative)
    mean, sd = posterior.predict(times, return_sd=True)
    np.testing.assert_allclose([mean, sd], [posterior.mean, posterior.sd], atol=1e-6)
    assert np.all(np.diff(posterior.predict([600, 620, 660], return_sd=True)[1]) > 0)


@EFFORTS
@pytest.mark.parametrize(("order", "limit"), [(1, 0.002), (2, 0.02)])
@pytest.mark.parametrize("length", [1500, 150_000])
def test_derivatives_are_per_unit_of_time(order, limit, length, effort):
    t = np.arange(length) / 100
    truth = 2**order * np.sin(2 * t + order * np.pi / 2)
    y = np.sin(2 * t) + 0.02 * white((1 + 12_000 // length, length))
    posterior = cgsws.fit(y, rate=100, derivative=order, effort=effort)
    assert mse(posterior.mean, truth) < limit * truth.var() and covered(posterior, truth) > 0.8


@pytest.mark.parametrize("time", [None, scattered(300)], ids=["even", "scattered"])
def test_a_trend_is_scipys_smoothing_spline(time):
    times = np.arange(300.0) if time is None else time
    y = np.sin(times / 20) + white(300)
    stiffness = (60 / (2 * np.pi)) ** 4 * 299 / np.ptp(times)
    spline = make_smoothing_spline(times, y, lam=stiffness)(times)
    np.testing.assert_allclose(cgsws.denoise(y, time=time, timescale=60), spline, atol=0.05)


def test_a_trend_halves_its_period_and_keeps_a_line():
    k = np.arange(4000)
    wave = cgsws.denoise(np.sin(2 * np.pi * k / 100), timescale=100)
    assert np.abs(wave[1000:3000]).max() == pytest.approx(0.5, abs=0.01)
    np.testing.assert_allclose(cgsws.denoise(3 + k / 7, timescale=100), 3 + k / 7, atol=1e-3)


def test_a_trends_band_allows_for_weather():
    truth = 5 * np.sin(np.arange(4000) / 900)
    weather = lfilter([1], [1, -0.8], white((8, 4000)))
    assert 0.88 < covered(cgsws.fit(truth + weather, timescale=600), truth) < 0.995


def test_a_denoiser_and_its_stream_give_derivatives():
    t = np.arange(3000) / 50
    denoiser = cgsws.Denoiser(rate=50, derivative=1).fit(np.sin(t) + 0.02 * white(3000))
    y, stream = np.sin(t[:600]) + 0.02 * white(600, 1), denoiser.stream(delay=200)
    for slope in (denoiser.transform(y), np.r_[stream.push(y), stream.flush()]):
        assert mse(slope, np.cos(t[:600])) < 0.003


def test_a_season_that_vanishes_at_the_samples_stays_small_between_them():
    case = draw_case(151)  # nine distinct times, which propose a period of two
    posterior = cgsws.fit(case.draws[0], **case.options)
    assert mse(posterior.mean, case.truth) < 1
    assert np.abs(posterior.predict(np.arange(0, 8, 0.25))).max() < 2 * np.abs(case.truth).max()


@EFFORTS
@pytest.mark.parametrize("length", [27, 75, 151])
def test_a_season_whose_strongest_harmonic_is_the_fastest(length, effort):
    truth = np.resize([9.0, -12, 4, -1], length) + np.arange(length) / 10
    assert (
        mse(quietly(cgsws.denoise, truth + white((12, length)), effort=effort), truth) < 12 / length
    )


def test_harmonics_above_the_nyquist_frequency_belong_to_the_season():
    truth = 10 * np.exp(2 * np.sin(2 * np.pi * np.arange(600) / 4.53))
    posterior = cgsws.fit(truth + white(600), period=4.53)
    assert mse(posterior.mean, truth) < 0.06


def test_a_damped_swings_derivative_is_covered():
    x = np.linspace(0, 1, 2000)
    swing = 70 * np.exp((70j - 3) * x)
    posterior = cgsws.fit(swing.real + white((6, 2000)), rate=1999, derivative=1)
    assert covered(posterior, ((70j - 3) * swing).real) > 0.8


@pytest.mark.parametrize("place", range(400, 404))
def test_a_step_among_pooled_samples_stays_sharp(place):
    truth = 300.0 * (np.arange(900) > place)
    assert mse(cgsws.denoise(truth + white((4, 900)), effort="fast"), truth) < 0.03


def test_steps_that_crowd_a_short_series_are_no_noise():
    truth = np.repeat([0.0, 14, 3, 20, -6, 9, -3, 16, 1, 22], 4)
    assert np.median([mse(quietly(cgsws.denoise, y), truth) for y in truth + white((9, 40))]) < 1


def test_a_lone_jump_teaches_the_shapes_to_keep_no_noise():
    k = np.arange(4096)
    truth = k / 170 - 24 * (k > 1500)
    assert max(mse(row, truth) for row in cgsws.denoise(truth + white((30, k.size)))) < 0.009
