"""The options in units of time, and their values in steps."""

import datetime

import numpy as np
import pytest

import cgsws
from cases import quietly, white

Y = white(120)
K = np.arange(Y.size)
DAYS = np.datetime64("2020-01-01") + K
UNEVEN = np.random.default_rng(0).uniform(0, 120, Y.size)
WEEK = datetime.timedelta(days=7)


def season(steps, time=False):
    """Of so many steps, at the places of these times."""
    places = K if time is False else np.asarray(time).astype(float)
    places = np.rint((places - places.min()) / np.abs(np.diff(places)).min())
    return 9 * np.sin(2 * np.pi * places / steps) + Y, places


@pytest.mark.parametrize(
    ("options", "step", "period"),
    [
        ({"period": 12.5}, 1, 12.5),
        ({"period": 0.5, "rate": 100, "time": False}, 0.01, 50),
        ({"period": np.timedelta64(20, "ms"), "rate": 100}, 0.01, 2),
        ({"period": 1, "time": 2000 + K / 12}, 1 / 12, 12),
        ({"period": 30, "time": 3 * K[::-1].astype(np.uint16)}, 3, 10),
        ({"period": 30, "time": 3 * (K + K // 7 + 9000 * (K > 50))}, 3, 10),
        ({"period": WEEK, "time": DAYS}, 86400, 7),
        ({"period": 7 * 86400, "time": (DAYS + K // 5).astype("M8[ns]")}, 86400, 7),
        ({"period": WEEK, "time": K * np.timedelta64(6, "h")}, 21600, 28),
        ({"period": np.timedelta64(1, "Y"), "time": np.datetime64("2001-01") + K}, 2629746, 12),
    ],
)
def test_a_span_is_counted_in_steps(options, step, period):
    y, places = season(period, options.get("time", False))
    assert quietly(cgsws.fit, y, **options).periods == pytest.approx([period * step], rel=1e-3)
    trend = quietly(cgsws.denoise, y, **options | {"period": None, "timescale": options["period"]})
    expected = quietly(cgsws.denoise, y, time=places, timescale=period)
    np.testing.assert_allclose(trend, expected, atol=0.02)


def test_pandas_gives_durations_and_dates():
    pd = pytest.importorskip("pandas")
    found = cgsws.fit(season(25)[0], period=pd.Timedelta(2500, "ns"), rate=1e7).periods
    assert found == pytest.approx([2.5e-6], rel=1e-3)
    for time in (
        pd.period_range("2020", periods=120),
        pd.date_range("2020", periods=120, tz="UTC"),
    ):
        found = cgsws.fit(season(7)[0], period=pd.Timedelta(WEEK), time=time).periods
        assert found == pytest.approx([WEEK.total_seconds()], rel=1e-3)


def test_hum_is_in_cycles_per_step():
    assert cgsws.denoise(season(6)[0], hum=60, rate=360).std() < 0.5
    time = (K + K // 9) * np.timedelta64(2, "ms")
    assert cgsws.denoise(season(10, time)[0], hum=50, time=time).std() < 0.5


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"rate": 0}, ValueError, "rate must be a number above 0"),
        ({"rate": np.nan}, ValueError, "rate must be"),
        ({"rate": "fast"}, TypeError, "rate must be"),
        ({"rate": WEEK}, TypeError, "rate must be"),
        ({"rate": np.timedelta64(1, "s")}, TypeError, "rate must be"),
        ({"rate": 1, "time": K}, ValueError, "rate or time, not both"),
        ({"hum": 50, "rate": 100}, ValueError, "below half the rate, which is 50"),
        ({"hum": 50}, ValueError, "without rate or time"),
        ({"hum": -50, "rate": 500}, ValueError, "hum must be"),
        ({"hum": True, "rate": 500}, TypeError, "hum must be"),
        ({"hum": 0.1, "time": UNEVEN}, ValueError, "hum needs even samples"),
        ({"derivative": 3}, ValueError, "derivative must be an integer from 0 to 2"),
        ({"derivative": 0.5}, TypeError, "derivative must be"),
        ({"period": WEEK}, ValueError, "period is a duration, which needs dates"),
        ({"timescale": WEEK, "time": K}, ValueError, "timescale is a duration"),
        ({"period": 1.9}, ValueError, "at least two samples"),
        ({"period": 7, "time": DAYS}, ValueError, "172800 seconds; got 7 seconds"),
        ({"timescale": 0.01, "rate": 100}, ValueError, "at least two samples"),
        ({"timescale": 0.9, "time": UNEVEN}, ValueError, "at least two samples"),
        ({"timescale": -WEEK, "time": DAYS}, ValueError, "positive duration"),
        ({"timescale": np.timedelta64("NaT", "s"), "time": DAYS}, ValueError, "positive duration"),
        ({"period": np.inf}, ValueError, "period must be"),
        ({"period": "7D"}, TypeError, "a number, or a duration"),
    ],
    ids=lambda value: ",".join(value) if isinstance(value, dict) else "",
)
def test_bad_timing_is_named(options, error, message):
    with pytest.raises(error, match=message):
        cgsws.denoise(Y, **options)
    time = options.get("time")
    with pytest.raises(error, match=message):
        cgsws.Denoiser(**{n: v for n, v in options.items() if n != "time"}).fit(Y, time=time)
