"""Several seasons, their drift, and the parts of a series."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

import cgsws
from cases import mse, white

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")

HOURS = np.arange(10 * 168)
DAY = 8 * np.exp(np.sin(HOURS * np.pi / 12)) + 3 * np.cos(HOURS * np.pi / 4)
WORK = DAY * np.where(HOURS % 168 < 120, 1, 0.6)
SEASONS, TREND = WORK - WORK.mean(), 50 + 6 * np.sin(HOURS / 400)


@pytest.mark.parametrize("period", [None, (168, 24)])
@pytest.mark.parametrize("effort", ["full", "fast"])
def test_a_day_and_a_week_are_taken_apart_and_go_on(period, effort):
    y = (TREND + SEASONS + white((3, HOURS.size)))[:, :-168]
    posterior = cgsws.fit(y, period=period, effort=effort)
    np.testing.assert_allclose(posterior.periods, [[24, 168]] * 3, rtol=1e-3)
    np.testing.assert_allclose(posterior.trend + posterior.season, posterior.mean)
    assert max(mse(row, SEASONS[:-168]) for row in posterior.season) < 0.15
    assert max(mse(row, TREND[:-168]) for row in posterior.trend) < 0.1
    ahead = posterior.predict(HOURS[-168:])
    assert np.std(ahead - SEASONS[-168:] - TREND[-168:], axis=1).max() < 0.8


def test_periods_that_share_no_harmonic():
    k = np.arange(900)
    y = np.sin(2 * np.pi * k / 11) + 2 * np.sin(2 * np.pi * k / 47.3) + white(900)
    assert cgsws.fit(y, rate=10).periods == pytest.approx([1.1, 4.73], rel=0.005)


def test_a_shape_that_drifts_is_followed_across_a_gap():
    phase, turn = HOURS * np.pi / 12, np.sin(HOURS / 130)
    truth = 10 * np.sin(phase) + 6 * turn * np.cos(2 * phase) + 4 * (1 - turn) * np.sin(3 * phase)
    hidden = (HOURS > 200) & (HOURS % 200 < 24) & (HOURS < 1500)
    for noise in white((3, HOURS.size)):
        posterior = cgsws.fit(np.where(hidden, np.nan, truth + noise), period=24)
        assert mse(posterior.mean[hidden], truth[hidden]) < 0.6
        assert np.mean(np.abs(posterior.mean - truth)[hidden] < 2 * posterior.sd[hidden]) > 0.85


def test_dates_suggest_a_year_from_two_cycles():
    months = pd.date_range("2021", periods=30, freq="MS")
    truth = np.resize([4.0, -9, 7, 12, -5, 0, -11, 3, 8, -13, -2, 6], 30) + np.arange(30) / 4
    for y in truth + white((4, 30)) / 2:
        assert cgsws.fit(pd.Series(y, months)).periods == pytest.approx([12])


def test_a_period_may_be_shorter_than_the_spacing_of_uneven_times():
    for seed in range(4):
        times = np.sort(np.random.default_rng(seed).uniform(0, 400, 120))
        truth = 6 * np.exp(np.cos(2 * np.pi * times / 0.371))
        assert mse(cgsws.denoise(truth + white(120, seed), time=times, period=0.371), truth) < 0.3


def test_phases_that_were_never_seen_get_a_wide_band():
    truth, at_night = DAY[:480], HOURS[:480] % 24 >= 14
    for noise in white((4, 480)):
        posterior = cgsws.fit(np.where(at_night, np.nan, truth + noise), period=24)
        assert posterior.sd[at_night].mean() > 4 * posterior.sd[~at_night].mean()
        assert np.all(np.abs(posterior.mean - truth) < 4 * posterior.sd)


@pytest.mark.parametrize("length", [1024, 5000, 30_000])
def test_a_plain_season_is_found_at_any_length(length):
    k = np.arange(length)
    truth = 2 * np.sin(k * np.pi / 7) + np.cos(k * 2 * np.pi / 7) + 3 * k / length
    posterior = cgsws.fit(truth + white(length))
    assert posterior.periods == pytest.approx([14], rel=1e-3)
    assert mse(posterior.mean, truth) < 40 / length + 0.004


@pytest.mark.parametrize("length", [30, 200])
def test_noise_has_no_season(length):
    posterior = cgsws.fit(white((200, length)), effort="fast")
    seasonal = np.array([periods.size > 0 for periods in posterior.periods])
    assert seasonal.mean() < 0.02
    np.testing.assert_array_equal(posterior.trend[~seasonal], posterior.mean[~seasonal])


def test_a_broad_resonance_is_no_season():
    rumble = lfilter([1], [1, -1.2, 0.7], white((6, 1000)))
    assert not any(periods.size for periods in cgsws.fit(rumble, sigma=0.2).periods)


def test_the_parts_of_a_derivative_and_of_a_trend():
    k = np.arange(600)
    y = pd.Series(k / 10 + 9 * np.sin(k * np.pi / 10) + white(600), name="level")
    slope = cgsws.fit(y, derivative=1)
    assert mse(slope.season, 0.9 * np.pi * np.cos(k * np.pi / 10)) < 0.01
    assert isinstance(slope.trend, pd.Series) and mse(slope.trend, 0.1) < 0.001
    assert not cgsws.fit(y, timescale=100).season.any()


def test_a_saved_model_keeps_its_periods(tmp_path):
    y, periods = TREND + SEASONS + white(HOURS.size), (datetime.timedelta(days=1), 168 * 3600)
    model = cgsws.Denoiser(period=periods, rate=1 / 3600).fit(y)
    model.save(tmp_path / "model.npz")
    estimate = cgsws.Denoiser.load(tmp_path / "model.npz").transform(y)
    np.testing.assert_array_equal(estimate, model.transform(y))
    assert mse(estimate, TREND + SEASONS) < 0.15


@pytest.mark.parametrize(
    "period", [(24, 1.5), (24, -1), [np.nan], range(2, 12), (24, "7d"), [[24]]]
)
def test_a_bad_period_is_named(period):
    with pytest.raises((TypeError, ValueError), match=r"^period"):
        cgsws.denoise(white(300), period=period)


def test_the_picture_shows_the_parts():
    figure = cgsws.fit(TREND + SEASONS + white(HOURS.size)).plot()[0, 0].figure
    assert "season" in [ax.get_ylabel() for ax in figure.axes]
    assert "trend" in figure.axes[0].get_legend_handles_labels()[1]


def test_a_rhythm_that_stops_is_no_season():
    k = np.arange(12_000)
    spikes = 40 * np.exp(-(((k % 141.7 - 20) / 3) ** 2))
    irregular = np.interp(k, np.cumsum(np.exp(white(k.size) / 2)).clip(0), np.roll(spikes, 50))
    assert cgsws.fit(np.where(k < 5500, spikes, irregular) + white(k.size, 1)).periods.size == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_season_that_waxes_and_wanes_is_no_filtered_noise(seed):
    weather = gaussian_filter1d(white(HOURS.size, seed), 5)
    truth = 30 * DAY * (1 + 0.3 * weather) + 400 * weather
    posterior = cgsws.fit(truth + white(HOURS.size, 9))
    assert posterior.periods[-1:] == pytest.approx([24], rel=1e-3)
    assert mse(posterior.mean, truth) < 0.7


def test_a_few_steps_are_no_season():
    for seed in range(12):
        places = np.random.default_rng(seed).integers(300, 5700, (4, 1))
        truth = 9 * white(4, seed) @ (np.arange(6000) > places)
        assert not cgsws.fit(truth + white(6000, seed)).shares["season"].any()


def test_a_model_gives_what_denoise_does_where_a_season_raises_the_level():
    """In a short series with gaps, the level is first read low."""
    rows = DAY[:72] + np.where(white((20, 72), 1) > 0.8, np.nan, white((20, 72)))
    for y in rows:
        assert mse(cgsws.Denoiser().fit(y).transform(y), cgsws.denoise(y)) < 1e-8


def rough_season(period, length):
    return 10 * np.resize(white(period, 3), length)


@pytest.mark.parametrize("length", [1000, 14_000])
@pytest.mark.parametrize("period", [7, 52])
def test_noise_that_changes_is_followed_beside_a_rough_season(period, length):
    truth, level = rough_season(period, length), np.where(np.arange(length) < 0.4 * length, 1, 6)
    posterior = cgsws.fit(truth + level * white(length))
    assert mse(posterior.mean, truth) < 0.1 * np.mean(level**2)
    assert np.median(posterior.noise_sd[level > 1]) == pytest.approx(6, rel=0.3)
    assert "almost nothing" not in repr(posterior)


@pytest.mark.parametrize("length", [5000, 100_000])
def test_the_fast_effort_finds_a_short_season_in_a_long_series(length):
    truth = rough_season(7, length)
    assert mse(cgsws.denoise(truth + white(length), effort="fast"), truth) < 0.05


def test_a_week_whose_third_harmonic_is_strongest_is_a_week():
    periods = cgsws.fit(rough_season(7, 1000) + white(1000)).periods
    assert periods == pytest.approx([7], rel=1e-3)


def test_a_stream_of_zeros_and_ones_keeps_its_season():
    chances = np.resize([0.1, 0.8, 0.3, 0.9, 0.5, 0.2, 0.7], 2100)
    old, new = 1.0 * (np.random.default_rng(0).random((2, chances.size)) < chances)
    estimate = cgsws.Denoiser().fit(old).stream().push(new)
    assert mse(estimate[500:], chances[500 : estimate.size]) < 0.1 * chances.var()


def test_spikes_that_a_rough_season_hides_are_found():
    y = rough_season(52, 2000) + white(2000)
    y[places := np.random.default_rng(0).choice(y.size, 20)] += 12
    assert cgsws.fit(y, outliers=True).outliers[places].mean() > 0.8


@pytest.mark.parametrize("length", [2_500, 20_000, 120_000])
def test_a_season_at_scattered_times_is_found_at_any_length(length):
    time = np.cumsum(np.random.default_rng(0).exponential(size=length))
    truth = 4 * np.sin(2 * np.pi * time / 25) + 2 * np.cos(4 * np.pi * time / 25) + time / 5000
    posterior = cgsws.fit(truth + white(length), time=time)
    assert mse(posterior.mean, truth) < 0.01
    assert posterior.periods == pytest.approx([25], rel=1e-3)
