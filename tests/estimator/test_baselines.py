"""Trends beside seasons, curves that pass by what stands out, and relative weights."""

import numpy as np
import pytest

import cgsws
from cases import mse, quietly, white


def spectrum(length, seed=0):
    """A baseline, and peaks that cover a third of it."""
    k, rng = np.arange(length), np.random.default_rng(seed)
    peaks = np.zeros(length)
    for place in rng.integers(60, length - 60, length // 80):
        shape = np.exp(-((np.arange(-60, 60) / rng.uniform(3, 12)) ** 2))
        peaks[place - 60 : place + 60] += rng.uniform(10, 200) * shape
    return 30 * np.cos(k / 400), peaks


@pytest.mark.parametrize(("side", "sign"), [("above", 1), ("below", -1)])
@pytest.mark.parametrize("length", [1500, 120_000])
def test_a_baseline_passes_by_peaks(length, side, sign):
    baseline, peaks = spectrum(length)
    posterior = cgsws.fit(baseline + sign * peaks + white(length), timescale=400, outliers=side)
    assert mse(posterior.mean, baseline) < 0.15
    assert posterior.outliers[peaks > 6].all() and posterior.outliers[peaks < 0.01].mean() < 0.1
    assert np.mean(np.abs(posterior.mean - baseline) < 2 * posterior.sd) > 0.7


def test_a_baseline_does_no_harm_without_peaks():
    rows = spectrum(1500)[0] + white((8, 1500))
    robust, plain = (cgsws.denoise(rows, timescale=400, outliers=o) for o in ("above", False))
    assert np.abs(robust - plain)[:, 200:-200].max() < 0.15 and mse(robust, plain) < 0.01


def test_asking_for_the_band_leaves_the_trend_as_it_is():
    y = sum(spectrum(1500)) + white(1500)
    options = {"timescale": 400, "outliers": "above"}
    np.testing.assert_array_equal(cgsws.fit(y, **options).mean, cgsws.denoise(y, **options))


def test_a_baseline_in_a_stream():
    baseline, peaks = spectrum(3000)
    y = baseline + peaks + white(3000)
    stream = quietly(cgsws.Denoiser(timescale=400, outliers="above").fit, y).stream(delay=400)
    assert mse(quietly(stream.push, y), baseline[:2600]) < 0.2


def test_a_trend_passes_over_dips_and_humps():
    k = np.arange(3000)
    trend = 10 * np.sin(k / 150)
    events = np.select([k % 500 // 25 == 7, k % 500 // 25 == 15], [-12, 20])
    for seed in range(4):
        found = quietly(
            cgsws.denoise, trend + events + white(3000, seed), timescale=200, outliers=True
        )
        assert np.abs(found - trend).max() < 1.5


def test_a_trend_keeps_sparse_counts():
    counts = np.random.default_rng(0).poisson(0.1, 2000)
    trend = cgsws.denoise(counts, noise="poisson", timescale=400, outliers=True)
    assert trend.mean() == pytest.approx(0.1, rel=0.25)


@pytest.mark.parametrize("effort", ["full", "fast"])
def test_a_curve_passes_over_dropouts_on_one_side(effort):
    k = np.arange(600)
    truth = 15 * np.sin(k / 25) + 12 * np.exp(-(((k - 300) / 10) ** 2))
    for seed in range(4):
        rng = np.random.default_rng(seed)
        dips = (rng.random(600) < 0.1) * rng.uniform(5, 25, 600) + 20 * (k % 200 // 10 == 5)
        posterior = quietly(
            cgsws.fit, truth - dips + white(600, seed), outliers="below", effort=effort
        )
        assert mse(posterior.mean, truth) < 0.4
        assert posterior.outliers[dips > 8].all()


@pytest.mark.parametrize(
    "options", [{"outliers": "left"}, {"outliers": "above", "joint": True}], ids=["side", "joint"]
)
def test_a_side_that_cannot_be_is_refused(options):
    with pytest.raises(ValueError, match="outliers"):
        cgsws.denoise(white((3, 100)), **options)


WEEK = np.array([-0.4, -0.1, 0.2, 0.4, 0.3, 0, -0.4])


@pytest.mark.parametrize("period", [7, None])
def test_the_newest_value_of_a_trend_does_not_follow_the_weekday(period):
    k = np.arange(154)
    trend = 500 + 2 * k
    y = trend * (1 + WEEK[k % 7]) + 8 * white(154)
    for end in range(147, 154):
        assert abs(cgsws.denoise(y[:end], timescale=21, period=period)[-1] - trend[end - 1]) < 25


def test_a_streams_trend_does_not_follow_the_weekday():
    y = 500 * (1 + WEEK[np.arange(300) % 7]) + 8 * white(300)
    stream = cgsws.Denoiser(timescale=21, period=7).fit(y[:200]).stream(delay=0)
    assert np.abs(stream.push(y[200:])[40:] - 500).max() < 25


def test_a_slow_season_that_was_not_named_stays_in_the_trend():
    truth = 5 * np.sin(2 * np.pi * np.arange(600) / 100)
    assert mse(cgsws.denoise(truth + white(600), timescale=20), truth) < 0.2


def weighted(shape, seed=0):
    truth = 6 * np.sin((np.arange(shape[-1]) / 60) ** 1.5)
    weights = np.random.default_rng(seed).choice([0, 0.02, 1, 1, 4], shape)
    return truth, truth + white(shape, seed) / np.sqrt(weights.clip(1e-6)), weights


@pytest.mark.parametrize("options", [{}, {"effort": "fast"}, {"timescale": 30}])
def test_weights_are_relative(options):
    truth, y, weights = weighted((4, 400))
    posterior = cgsws.fit(y, weights=1e6 * weights, **options)
    assert np.mean((posterior.mean - truth) ** 2, axis=1).max() < 0.2
    expected = cgsws.denoise(y, weights=weights, **options)
    np.testing.assert_allclose(posterior.mean, expected, atol=1e-3)
    np.testing.assert_allclose(posterior.noise_sd[weights == 4], 0.5, rtol=0.3)


def test_weights_serve_nearly_as_well_as_error_bars():
    truth, y, weights = weighted((4, 400))
    told = cgsws.denoise(np.where(weights > 0, y, np.nan), sigma=weights.clip(1e-6) ** -0.5)
    assert mse(cgsws.denoise(y, weights=weights), truth) < 1.2 * mse(told, truth)


def test_a_model_keeps_the_factor_of_its_weights(tmp_path):
    _, y, weights = weighted((600,))
    cgsws.Denoiser().fit(y, weights=100 * weights).save(tmp_path / "model.npz")
    denoiser, (truth, y, weights) = cgsws.Denoiser.load(tmp_path / "model.npz"), weighted((600,), 1)
    stream = denoiser.stream()
    pushed = [stream.push(y[k : k + 7], weights=100 * weights[k : k + 7]) for k in range(0, 600, 7)]
    assert mse(np.concatenate([*pushed, stream.flush()]), truth) < 0.3
    assert mse(denoiser.transform(y, weights=100 * weights), truth) < 0.2


@pytest.mark.parametrize("options", [{}, {"outliers": "below"}])
def test_lazy_weights(options):
    da = pytest.importorskip("dask.array")
    _, y, weights = weighted((2, 400))
    lazy = cgsws.denoise(da.from_array(y, 100), weights=da.from_array(weights, 150), **options)
    np.testing.assert_array_equal(lazy.compute(), cgsws.denoise(y, weights=weights, **options))


@pytest.mark.parametrize(
    "options",
    [
        *({"weights": np.r_[bad, np.ones(99)]} for bad in (-1, np.inf, np.nan)),
        *({"weights": bad} for bad in (np.ones(7), "heavy")),
        *(
            {"weights": np.ones(100), name: value}
            for name, value in [("sigma", 1), ("joint", True)]
        ),
    ],
)
def test_bad_weights_are_named(options):
    with pytest.raises((ValueError, TypeError), match="weights"):
        cgsws.denoise(white((3, 100)), **options)
