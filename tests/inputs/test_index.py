"""What is taken from the input's own labels: the time, and its axis."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import cgsws
from cases import mse, quietly, white

N = 200
RANDOM = np.random.default_rng(7)
ROWS = np.arange(N)
Y = 4 * np.sin(ROWS / 11) + white(N)
SOME = np.sort(RANDOM.choice(300, N, replace=False))
HOURS = pd.date_range("2021-03-24", periods=300, freq="h", tz="Europe/Paris")
SCATTERED = RANDOM.uniform(0, 50, N)


def fast(y, **options):
    return np.asarray(quietly(cgsws.denoise, y, effort="fast", **options))


def dates(rule, zone=None, count=N):
    return pd.DatetimeIndex(pd.date_range("2020", periods=count, freq=rule, tz=zone), freq=None)


@pytest.mark.parametrize(
    "index",
    [
        HOURS[SOME],
        HOURS[RANDOM.permutation(N)],
        HOURS[np.r_[SOME[:-1], SOME[-2]]],
        HOURS[SOME] - HOURS[0],
        pd.period_range("2000", periods=300, freq="M")[SOME],
        xr.date_range("2000", periods=300, calendar="noleap", use_cftime=True)[SOME],
        pd.Index(SCATTERED),
        pd.Index(np.sort(SCATTERED)[::-1]),
        pd.Index(SOME, name="frame"),
    ],
    ids=lambda index: type(index).__name__,
)
def test_an_index_is_the_time(index):
    series, expected = pd.Series(Y, index), fast(Y, time=index)
    assert not np.array_equal(expected, fast(Y))
    for y in (series, xr.DataArray(series)):
        assert_allclose(fast(y), expected, atol=1e-4)
        assert_array_equal(fast(y, time=False), fast(Y))
        assert_array_equal(fast(y, rate=2), fast(Y))
    assert "the time is the index" in repr(quietly(cgsws.fit, series))


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(SOME),
        pd.Index(RANDOM.permutation(N), name="row"),
        pd.Index(ROWS % 16 / 4, name="phase"),
        pd.Index(np.sin(ROWS / 20), name="field"),
        pd.Index([f"row {k}" for k in SOME]),
        pd.MultiIndex.from_arrays([SOME, SCATTERED]),
        pd.to_datetime(ROWS // 3.4, unit="s"),
        pd.to_datetime(ROWS // 1.02, unit="s"),
        pd.to_timedelta(ROWS % 50, "s"),
    ],
    ids=["labels", "shuffled", "counter", "sweep", "names", "pairs", "coarse", "nearly", "laps"],
)
def test_an_index_that_is_no_time_keeps_the_rows(index):
    assert_array_equal(fast(pd.Series(Y, index), derivative=1), fast(Y, derivative=1))
    assert "index" not in repr(cgsws.fit(pd.Series(Y, index)))


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
@pytest.mark.parametrize("rule", ["MS", "ME", "BME", "QS", "YS", "SMS", "W", "B", "bh", "D", "min"])
def test_a_calendars_rhythm_is_even_and_counts_in_steps(rule, zone):
    times, options = dates(rule, zone, N + 9), {"period": 12, "derivative": 1}
    by_dates, by_rows = (quietly(cgsws.fit, y, **options) for y in (pd.Series(Y, times[:N]), Y))
    assert_array_equal(by_dates.mean, by_rows.mean)
    ahead = np.arange(N - 3, N + 9)
    assert_array_equal(by_dates.predict(ahead), by_rows.predict(ahead))
    is_exact = rule not in ("BME", "SMS")
    assert_allclose(
        by_dates.predict(times[ahead]), by_rows.predict(ahead), atol=1e-3 if is_exact else 0.3
    )


def test_holidays_are_no_gaps():
    days = dates("B", count=N + 3).delete([20, 90, 91])
    assert_array_equal(fast(pd.Series(Y, days)), fast(Y))


@pytest.mark.parametrize(
    ("rule", "span", "steps"), [("h", "1D", 24), ("B", "14D", 10), ("bh", "1D", 8)]
)
def test_a_duration_is_measured_by_the_index(rule, span, steps):
    estimate = fast(pd.Series(Y, dates(rule)), timescale=pd.Timedelta(span))
    assert_allclose(estimate, fast(Y, timescale=steps))


def test_plain_numbers_are_in_the_unit_of_an_index_of_numbers():
    series = pd.Series(Y, pd.RangeIndex(900, 900 - 2 * N, -2, name="nm"))
    assert_allclose(fast(series, derivative=1), fast(Y[::-1], derivative=1, rate=0.5)[::-1])
    posterior = cgsws.fit(series)
    assert posterior.predict(880) == posterior.mean[880]


def test_a_missing_date_is_refused_beside_a_sample():
    series = pd.Series(Y, HOURS[: N - 1].insert(5, pd.NaT))
    with pytest.raises(ValueError, match=r"unless time=False, is missing.* index 5"):
        fast(series)


def test_a_model_takes_a_short_series_by_its_index():
    model = cgsws.Denoiser().fit(Y)
    for count in (1, 2, 5):
        series = pd.Series(Y[:count], SCATTERED[:count])
        assert np.isfinite(quietly(model.transform, series)).all()


STATIONS = 3 * np.cos(np.arange(300)[:, None] / RANDOM.uniform(9, 30, 20) + np.arange(20) ** 2)


@pytest.mark.parametrize("count", [3, 20])
def test_a_dimension_of_dates_is_the_time_axis(count):
    noisy = STATIONS[:, :count] + white((300, count))
    y = xr.DataArray(
        noisy, {"when": HOURS.tz_localize(None)[0] + (HOURS - HOURS[0])}, ["when", "x"]
    )
    assert_array_equal(fast(y), fast(noisy, axis=0))
    assert_array_equal(fast(y.chunk()), fast(noisy, axis=0))
    assert "along axis 0, which has the dates" in repr(cgsws.fit(y, effort="fast"))


def test_a_model_keeps_the_axis_that_it_found(tmp_path):
    noisy = STATIONS + white(STATIONS.shape)
    cgsws.Denoiser().fit(pd.DataFrame(noisy, HOURS)).save(tmp_path / "model.npz")
    assert mse(cgsws.Denoiser.load(tmp_path / "model.npz").transform(noisy), STATIONS) < 0.2


def test_rows_that_are_smoother_than_their_dates_stay_the_signals():
    table = pd.DataFrame(STATIONS.T + white((20, 300)), HOURS[:20])
    assert mse(cgsws.Denoiser().fit_transform(table).to_numpy(), STATIONS.T) < 0.2
