"""Times that are given: their containers, their grid, and a row of them for each series."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import cgsws
from cases import mse, quietly, white

HOURS = pd.date_range("2021-03-20", periods=400, freq="h", tz="Europe/Paris")  # the clocks change
KEPT = np.flatnonzero(np.random.default_rng(0).random(400) < 0.7)
WAVE = 4 * np.sin(np.arange(400) / 17) + white(400)


def fast(y, **options):
    return cgsws.denoise(y, effort="fast", **options)


def with_gaps(y, cells):
    spread = np.full(cells[-1] - cells[0] + 1, np.nan)
    spread[cells - cells[0]] = y
    return fast(spread)[cells - cells[0]]


@pytest.mark.parametrize(
    "time",
    [
        np.arange(400),
        1.7e9 + np.arange(400) / 1000,
        np.linspace(0, 1, 400, dtype=np.float32),
        np.arange(400) * np.timedelta64(3, "ns") + np.datetime64("2024-01-01"),
        HOURS,
        pd.Series(HOURS),
        pl.Series(HOURS),
        xr.DataArray(HOURS),
        xr.date_range("2000", periods=400, calendar="360_day", use_cftime=True),
        list(HOURS.to_pydatetime()),
        HOURS - HOURS[0],
        pd.period_range("2000", periods=400, freq="M"),
    ],
    ids=lambda time: type(time).__name__,
)
def test_even_times_and_those_with_rows_missing(time):
    assert_array_equal(fast(WAVE, time=time), fast(WAVE))
    some = [time[i] for i in KEPT] if isinstance(time, list) else time[KEPT]
    assert_array_equal(fast(WAVE[KEPT], time=some), with_gaps(WAVE[KEPT], KEPT))


@pytest.mark.parametrize("strides", [[2, 3], [1, 1, 300], [2, 2, 9]])
def test_missing_rows_become_nan(strides):
    cells = np.cumsum([0, *strides * 5])
    y = WAVE[: cells.size]
    assert_array_equal(quietly(fast, y, time=cells * 0.1), quietly(with_gaps, y, cells))


def test_a_long_pause_takes_no_room():
    times = np.r_[:200, 10**11 + np.arange(200)]
    assert mse(fast(WAVE, time=times), WAVE - white(400)) < 0.3


def test_times_that_differ_by_rounding_are_tied():
    tenths = np.arange(200)
    estimate = fast(WAVE.reshape(200, 2).T.ravel(), time=np.r_[tenths / 10, tenths * 0.1])
    assert_array_equal(estimate[:200], estimate[200:])


@pytest.mark.parametrize("decimals", [0, 12])
def test_shuffling_changes_no_bit(decimals):
    generator = np.random.default_rng(0)
    times, bars = generator.uniform(0, 99, 500).round(decimals), 1 + white(500, 1) ** 2
    y, order = np.sin(times / 9) * 5 + bars * white(500), generator.permutation(500)
    shuffled = cgsws.denoise(y[order], time=times[order], sigma=bars[order])
    np.testing.assert_array_equal(cgsws.denoise(y, time=times, sigma=bars)[order], shuffled)


@pytest.mark.parametrize(
    ("time", "error", "message"),
    [
        (np.arange(9), ValueError, "each of the 10 samples"),
        ([*range(9), np.nan], ValueError, "missing.* index 9"),
        ([*range(9), None], ValueError, "missing.* index 9"),
        (np.ma.masked_equal(range(10), 4), ValueError, "missing.* index 4"),
        (HOURS[:9].insert(2, pd.NaT), ValueError, "missing.* index 2"),
        (np.zeros(10), ValueError, "1 distinct"),
        (list("abcdefghij"), TypeError, "numbers"),
        (np.zeros((2, 10)), ValueError, r"shape \(2, 10\)"),
        (True, TypeError, "got True"),
    ],
)
def test_bad_times(time, error, message):
    with pytest.raises(error, match=f"time .*{message}"):
        fast(white(10), time=time)


@pytest.fixture
def stars():
    """Three light curves of 120, 90 and 60 samples, padded, with their error bars."""
    times = np.random.default_rng(4).uniform(0, 30, (3, 120))
    times[1, 90:] = times[2, :60] = np.nan
    bars = 0.5 + np.abs(white(times.shape, 5))
    return times, 6 * np.cos(times / 2) + bars * white(times.shape), bars


def test_each_series_is_denoised_at_its_own_times(stars):
    times, y, bars = stars
    posterior = cgsws.fit(y, time=times, sigma=bars)
    assert_array_equal(cgsws.denoise(y.T, time=times.T, sigma=bars.T, axis=0).T, posterior.mean)
    for row, kept in enumerate(~np.isnan(times)):
        alone = cgsws.fit(y[row, kept], time=times[row, kept], sigma=bars[row, kept])
        assert_array_equal(posterior.mean[row, kept], alone.mean)
        assert_array_equal(posterior.sd[row, kept], alone.sd)
        assert_array_equal(posterior.predict([3, 31])[row], alone.predict([3, 31]))
    assert_array_equal(np.isnan(posterior.sample(2, seed=0)), np.isnan([times, times]))
    assert not posterior.outliers.any() and "channel 2" in posterior.summary()


def test_a_model_learns_from_series_with_their_own_times(stars):
    times, y, _ = stars
    estimate = quietly(cgsws.Denoiser().fit_transform, y, time=times)
    assert np.nanmean((estimate - 6 * np.cos(times / 2)) ** 2) < 0.5


def test_each_series_is_drawn_at_its_own_times(stars):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    times, y, bars = stars
    posterior = cgsws.fit(y, time=times, sigma=bars)
    for own, (ax, _) in zip(times, posterior.plot(), strict=True):
        assert_array_equal(ax.lines[0].get_xdata(), np.sort(own[~np.isnan(own)]))
    posterior.plot_inclusion(channel=2)
    pyplot.close("all")


def test_a_table_of_times_is_matched_by_its_labels(stars):
    times, y = (pd.DataFrame(each.T, columns=list("abc")) for each in stars[:2])
    assert_array_equal(quietly(fast, y, time=times[list("cab")]), quietly(fast, y, time=times))


def test_bad_rows_of_times(stars):
    times, y, _ = stars
    with pytest.raises(ValueError, match=r"time is missing.* where y has a sample.* \(1, 90\)"):
        fast(np.nan_to_num(y), time=times)
    with pytest.raises(ValueError, match=r"in the shape \(3, 120\); got the shape \(2, 120\)"):
        fast(y, time=times[:2])
    with pytest.raises(ValueError, match="joint channels must share their times"):
        fast(y, time=times, joint=True)
