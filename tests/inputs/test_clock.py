"""`predict`'s times, durations and the derivative's unit, all by the data's own times."""

import datetime

import astropy.units as u
import numpy as np
import pandas as pd
import pint
import polars as pl
import pytest
import xarray as xr
from astropy.time import Time, TimeDelta
from numpy.testing import assert_allclose, assert_array_equal

import cgsws
from cases import white

ROWS = np.arange(150)
Y = 6 * np.sin(ROWS / 14) + white(150)
AHEAD = np.array([40, 41, 149, 155])
LATER = np.arange(160)
ZONED = pd.date_range("2022-10-28", periods=160, freq="h", tz="Europe/Lisbon")


@pytest.fixture(scope="module")
def by_rows():
    return cgsws.fit(Y)


@pytest.mark.parametrize(
    "times",
    [
        2**60 + 3 * LATER,
        ZONED,
        pl.Series(ZONED),
        pd.date_range("1690", periods=160, freq="3YS").as_unit("ns"),
        pd.period_range("1990", periods=160, freq="Q"),
        np.datetime64("1990-02") + LATER,
        xr.date_range("1850", periods=160, calendar="all_leap", use_cftime=True),
        Time("2016-12-31 23:59") + LATER * u.s,
        TimeDelta(LATER * u.min),
        LATER * u.ms,
    ],
    ids=lambda times: type(times).__name__,
)
def test_predict_takes_times_of_the_datas_kind(times, by_rows):
    posterior = cgsws.fit(Y, time=times[:150])
    assert_allclose(posterior.predict(times[AHEAD]), by_rows.predict(AHEAD), atol=1e-6)
    assert posterior.predict(times[41]) == pytest.approx(by_rows.mean[41])


def test_predict_equals_the_mean_at_some_of_the_uneven_dates():
    times = pd.Timestamp("2030") + pd.to_timedelta(np.cumsum(1 + white(150, 2) ** 2), "min")
    posterior = cgsws.fit(Y, time=times)
    assert_array_equal(posterior.predict(times[70:]), posterior.mean[70:])


@pytest.mark.parametrize("wanted", [[41 / 60] * u.h, [datetime.timedelta(minutes=41)]])
@pytest.mark.parametrize("given", [{"time": ROWS * u.min}, {"rate": 1 / 60}])
def test_predict_converts_units(given, wanted, by_rows):
    assert_allclose(cgsws.fit(Y, **given).predict(wanted), by_rows.mean[41])


def test_zones_are_converted_but_never_guessed(by_rows):
    posterior = cgsws.fit(Y, time=ZONED[:150])
    assert_allclose(
        posterior.predict(ZONED[AHEAD].tz_convert("Asia/Seoul")), by_rows.predict(AHEAD)
    )
    with pytest.raises(TypeError, match=r"dates without a time zone, but .* with a time zone"):
        posterior.predict(ZONED.tz_localize(None))


@pytest.mark.parametrize(
    "time", [ROWS * u.min, pint.Quantity(ROWS, "min"), Time("2001-01-01") + ROWS * u.min]
)
def test_a_duration_is_converted_to_the_unit_of_time(time):
    trend = cgsws.denoise(Y, time=time, timescale=datetime.timedelta(hours=0.5))
    assert_allclose(trend, cgsws.denoise(Y, timescale=30), atol=1e-5)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("unit", ["V", "km/h"])
@pytest.mark.parametrize("per", ["s", "nm-1", "kg/m3", "min since 1970-01-01"])
def test_a_derivatives_unit_is_named(unit, per, order):
    y = xr.DataArray(Y, {"x": ("x", ROWS / 2, {"units": per})}, attrs={"units": unit})
    expected = u.Unit(unit) / u.Unit(per.split()[0]) ** order
    assert u.Unit(cgsws.denoise(y, derivative=order).units) == expected


def test_units_that_cannot_be_formed_are_refused():
    with pytest.raises(ValueError, match="no unit for dBm per s"):
        cgsws.denoise(pint.Quantity(Y, "dBm"), rate=3, derivative=1)
    with pytest.raises(ValueError, match="'sols', is unknown"):
        cgsws.denoise(Y * u.K, time=xr.DataArray(ROWS, attrs={"units": "sols"}), derivative=1)
    with pytest.raises(ValueError, match="sigma is in mV, which cannot be converted to V"):
        y, sigma = (xr.DataArray(v, attrs={"units": n}) for v, n in ((Y, "V"), (900.0, "mV")))
        cgsws.denoise(y, sigma=sigma)
