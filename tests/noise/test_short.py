"""The noise of short and plain series."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

import cgsws
from cases import mse, quietly, white

K = np.arange(200)
CURVE = 3 + 2 * np.sin(K / 35)
DRAWS = {
    "changing": lambda rng: CURVE + np.where(K < 120, 0.1, 1) * rng.standard_normal(200),
    "proportional": lambda rng: CURVE * (1 + 0.2 * rng.standard_normal(200)),
    "counts": lambda rng: rng.poisson(CURVE),
    "skewed": lambda rng: CURVE * rng.gamma(0.5, 2, 200),
    "rounded": lambda rng: np.round(CURVE + 0.2 * rng.standard_normal(200)),
    "held": lambda rng: (CURVE + 0.5 * rng.standard_normal(200))[K // 4 * 4],
    "filtered": lambda rng: CURVE + lfilter(*butter(4, 0.3), rng.normal(0, 0.6, 300))[100:],
}


@pytest.mark.parametrize("effort", ["full", "fast"])
@pytest.mark.parametrize("kind", DRAWS)
def test_each_kind_is_removed_from_a_short_series(kind, effort):
    rng = np.random.default_rng(0)
    rows = np.array([DRAWS[kind](rng) for _ in range(9)], float)
    left = [mse(cgsws.denoise(y, effort=effort), CURVE) / mse(y, CURVE) for y in rows]
    assert np.median(left) < (0.25 if kind in ("held", "filtered") else 0.1)


def test_rain_keeps_its_total_and_chances_their_range():
    rng = np.random.default_rng(0)
    rain, wet = CURVE * rng.gamma(0.3, 1, 200), rng.random(200) < CURVE / 5
    assert cgsws.denoise(rain).sum() == pytest.approx(rain.sum(), rel=0.01)
    chance = cgsws.denoise(wet.astype(float))
    assert chance.min() >= 0 and chance.max() <= 1 and mse(chance, CURVE / 5) < 0.02


def test_a_staircase_of_known_rounding_is_a_curve():
    truth = 9 * np.sin(np.arange(3000) / 400)
    assert mse(cgsws.denoise(np.round(truth), sigma=12**-0.5), truth) < 0.01


@pytest.mark.parametrize(("name", "length"), [("bumps", 1024), ("bumps", 256), ("doppler", 256)])
@pytest.mark.parametrize("snr", [7, 100])
def test_sharp_features_are_no_bursts_of_noise(name, length, snr):
    truth = getattr(cgsws.signals, name)(length, snr=snr)
    assert mse(cgsws.denoise(truth + white((6, length))), truth) < 1


@pytest.mark.parametrize("effort", ["full", "fast"])
def test_a_steep_peak_at_scattered_times_is_no_run_of_outliers(effort):
    times = np.sort(np.random.default_rng(0).uniform(0, 400, 400))
    truth = 5000 * np.exp(-(((times - 200) / 4) ** 2)) + times
    estimate = cgsws.denoise(truth + white(400), time=times, outliers=True, effort=effort)
    assert mse(estimate, truth) < 1


@pytest.mark.parametrize("factor", [2.0**-400, 2.0**400])
def test_the_unit_does_not_matter(factor):
    y = CURVE + white(200)
    np.testing.assert_allclose(cgsws.denoise(factor * y) / factor, cgsws.denoise(y), atol=1e-4)


@pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")
def test_repr_says_when_almost_nothing_was_removed():
    assert "nothing was removed" in repr(cgsws.fit(white(500), sigma=0.01))
    assert "nothing was removed" in repr(cgsws.fit(np.repeat([0, 1.0], 50)))
    assert "nothing was removed" not in repr(cgsws.fit(1000 * CURVE + white(200)))


def test_a_spike_train_is_no_filtered_noise_where_its_pauses_are_quiet():
    path = pytest.importorskip("matplotlib.cbook").get_sample_data("membrane.dat", asfileobj=False)
    voltage = np.fromfile(path, np.float32)
    assert cgsws.fit(voltage).sigma < 2 * voltage[:900].std()


def test_noise_that_grows_at_one_peak_is_removed():
    truth = 5 + 100 * np.exp(-(((np.arange(1100) - 500) / 60) ** 2))
    rows = truth * (1 + 0.05 * white((4, 1100)))
    assert mse(cgsws.denoise(rows), truth) < 0.1 * mse(rows, truth)


@pytest.mark.parametrize("seed", range(4))
def test_a_burst_of_noise_is_removed_with_outliers_on(seed):
    k = np.arange(2000)
    truth = 10 * np.tanh((k - 900) / 500)
    y = truth + np.where(abs(k - 700) < 20, 2, 0.05) * white(2000, seed)
    assert mse(cgsws.denoise(y, outliers=True), truth) < 0.35 * mse(y, truth)


def test_tall_peaks_of_counts_are_no_skewed_noise():
    """Peaks of three or four samples, over a quiet baseline."""
    rate = 1.4e4 + 4e4 * (cgsws.signals.bumps(149, snr=1) - cgsws.signals.bumps(149, snr=1).min())
    counts = np.random.default_rng(0).poisson(rate, (24, 149))
    assert mse(quietly(cgsws.denoise, counts), rate) < 0.02 * rate.var()


def test_a_short_random_walk_warns_that_it_shows_no_noise_floor():
    with pytest.warns(cgsws.DenoiseWarning, match="taken for noise"):
        cgsws.denoise(np.cumsum(white((6, 60)), axis=1))


def rough_curves(rng, length):
    k = np.arange(length)
    yield np.cumsum(rng.standard_normal(length))
    yield 9 * rng.standard_normal(length)[k // 5]
    yield 30 / (1 + (k[:, None] - rng.uniform(0, length, 4)) ** 2) @ np.ones(4)
    yield 20 * rng.standard_normal(7)[k % 7]
    yield 15 * np.exp(-(k % 33) / 8) * np.sin(1.3 * k)


@pytest.mark.parametrize("effort", ["full", "fast"])
@pytest.mark.parametrize("offset", [0, 1000])
def test_no_draw_of_a_rough_curve_is_much_harmed(offset, effort):
    rng = np.random.default_rng(0)
    for truth in rough_curves(rng, 120):
        rows = offset + truth + 0.5 * rng.standard_normal((10, 120))
        estimates = quietly(cgsws.denoise, rows, effort=effort) - offset
        assert np.mean((estimates - truth) ** 2, axis=1).max() < 2 * 0.5**2


def test_reversal_and_one_sample_less_move_the_level_little():
    for y in CURVE + 0.3 * white((10, 200)):
        level = cgsws.fit(y).sigma
        assert cgsws.fit(y[::-1]).sigma == pytest.approx(level, rel=0.04)
        assert cgsws.fit(y[:-1]).sigma == pytest.approx(level, rel=0.08)


def test_exact_weeks_come_back():
    y = np.tile([2.0, 2, 2, 2, 2, 9, 9], 5)
    np.testing.assert_allclose(quietly(cgsws.denoise, y), y, atol=0.3)


def test_a_curve_that_is_only_rounded_comes_back():
    truth = 12 * np.cos(np.arange(1200) / 60)
    assert mse(cgsws.denoise(np.round(truth)), truth) < 0.1 / 12


def test_a_season_with_gaps_and_a_pause_is_no_loud_noise():
    k = np.arange(212)
    truth = np.resize([60.0, -75, 10, 0, 20, -10, 20, 30, -15, -58, -17, 65], k.size)
    y = np.where(np.random.default_rng(0).random(k.size) < 0.16, np.nan, truth + white(k.size))
    seen = ~np.isnan(y)
    estimate = quietly(cgsws.denoise, y, time=k + 6292.87 * (k > 100))
    assert mse(estimate[seen], truth[seen]) < 1.3


def test_lines_that_a_season_leaves_are_no_noise():
    orders = np.arange(1, 33)[:, None]
    truth = np.sum(np.cos(2 * np.pi * orders**2 * np.arange(1024) / 1024) / orders, axis=0)
    for y in 7 * truth / truth.std() + white((4, 1024)):
        assert quietly(cgsws.fit, y).sigma < 1.5
