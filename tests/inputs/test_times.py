"""Times, and the grid that they make."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import cgsws
from cases import white
from cgsws._inputs.containers import read_recording
from cgsws._inputs.grid import Grid
from cgsws._inputs.times import read_grid

HOURS = pd.date_range("2021-03-20", periods=400, freq="h", tz="Europe/Paris")  # the clocks change
KEPT = np.flatnonzero(np.random.default_rng(0).random(400) < 0.7)


def grid_of(time, length=None):
    return read_grid(time, read_recording(white(length or len(time)), None, None))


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
    assert grid_of(time) is None
    some = [time[i] for i in KEPT] if isinstance(time, list) else time[KEPT]
    grid = grid_of(some)
    assert grid.is_exact and np.array_equal(grid.cells, KEPT - KEPT[0])


@pytest.mark.parametrize("strides", [[2, 3], [1, 1, 1000], [2, 2, 9], [1, 1, 1001]])
def test_missing_rows_become_nan(strides):
    cells = np.cumsum([0, *strides * 5])
    grid, rows = Grid(cells * 0.1), white((2, cells.size))
    expected = np.full((2, cells[-1] + 1), np.nan)
    expected[:, cells] = rows
    np.testing.assert_array_equal(grid.to_grid(rows).rows, expected)
    np.testing.assert_array_equal(grid.from_grid(expected), rows)


def test_a_long_pause_is_shortened():
    assert Grid(np.r_[:50, 10**6 + 0.3 + np.arange(50)]).size == 1100


def test_repeated_times_are_averaged_by_weight():
    grid, rows = Grid(np.array([0.3, 0.1 * 3, 0.4, 0.4, 0.6])), np.array([[1, 6, 2, np.nan, 4]])
    plain = grid.to_grid(rows)
    np.testing.assert_array_equal(plain.rows, [[3.5, 2, np.nan, 4]])
    assert plain.weights.tolist() == [[2, 1, 1, 1]]
    weighted = grid.to_grid(rows, np.array([[1.0, 2, 1, 1, 3]]))
    np.testing.assert_allclose(weighted.rows, [[2, 2, np.nan, 4]])
    np.testing.assert_allclose(weighted.sigmas, [[1.25**-0.5, 1, np.inf, 3]])


@pytest.mark.parametrize("decimals", [0, 12])
def test_shuffling_changes_no_bit(decimals):
    generator = np.random.default_rng(0)
    times, rows = generator.uniform(0, 99, 500).round(decimals), white((2, 500))
    bars, order = 1 + white((2, 500), 1) ** 2, generator.permutation(500)
    grid, shuffled = Grid(times), Grid(times[order])
    one, other = grid.to_grid(rows, bars), shuffled.to_grid(rows[:, order], bars[:, order])
    np.testing.assert_array_equal([one.rows, one.sigmas], [other.rows, other.sigmas])
    curves = white((2, grid.size))
    np.testing.assert_array_equal(grid.from_grid(curves)[:, order], shuffled.from_grid(curves))


def test_uneven_times_get_a_finer_grid_and_are_interpolated():
    times = np.random.default_rng(0).uniform(0, 1, 1000)
    grid = Grid(times)
    assert 2000 <= grid.size <= 8000
    line = grid.from_grid(np.arange(grid.size, dtype=float))
    np.testing.assert_allclose(line / line.max(), (times - times.min()) / np.ptp(times), atol=1e-9)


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
        (True, TypeError, "got True"),
    ],
)
def test_bad_times(time, error, message):
    with pytest.raises(error, match=f"time .*{message}"):
        grid_of(time, 10)


def look_at(index, time=None):
    series = pd.Series(white(len(index)), index)
    for y in (series, xr.DataArray(series)):
        assert read_grid(time, read_recording(y, None, None)) is None


@pytest.mark.parametrize(
    "index",
    [
        HOURS[KEPT],
        HOURS.delete(100),
        HOURS[np.random.default_rng(0).permutation(400)],
        pd.date_range("2020", periods=400)[KEPT],
        pd.bdate_range("2020", periods=400)[KEPT],
        pd.period_range("2000", periods=400, freq="M")[KEPT],
        pd.Index(KEPT / 10),
    ],
)
def test_an_uneven_index_names_the_option(index):
    with pytest.warns(cgsws.DenoiseWarning, match="time=") as caught:
        look_at(index)
    assert len(caught) == 2
    look_at(index, time=False)


@pytest.mark.parametrize(
    "index",
    [
        *(
            pd.DatetimeIndex(pd.date_range("2020", periods=200, freq=rule, tz=zone), freq=None)
            for rule in ("MS", "BME", "QS", "YS", "SMS", "B", "bh", "D")
            for zone in (None, "Europe/Paris")
        ),
        pd.bdate_range("2020", periods=200).delete([20, 90, 91]),
        pd.Index(np.round(np.arange(400) / 360, 3)),
        pd.Index(np.linspace(4000, 400, 100)),
        pd.Index(list("qwertyuiop")),
    ],
)
def test_a_rhythm_of_its_own_raises_no_warning(index):
    look_at(index)
