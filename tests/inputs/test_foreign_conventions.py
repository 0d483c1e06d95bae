"""What pandas, Arrow, xarray, pint and astropy say of their numbers beside the numbers."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import cgsws

RANDOM = np.random.default_rng(3)
NOISY = 4 * np.cos(np.arange(160) / 12) + RANDOM.standard_normal(160)
STEPS = np.cumsum(RANDOM.choice([1, 1, 1, 2], 160))


def fast(y, **options):
    return cgsws.denoise(y, effort="fast", **options)


@pytest.mark.parametrize("name", [None, "station"])
@pytest.mark.parametrize("kind", [pa.Table, pa.RecordBatch])
def test_a_stored_index_comes_back_as_it_was(name, kind):
    frame = pd.DataFrame({"y": (9 * NOISY).astype(int)}, pd.Index(STEPS, name=name)).astype("Int64")
    result = fast(kind.from_pandas(frame)).to_pandas()
    pd.testing.assert_frame_equal(result, fast(frame, time=False))


def test_a_stored_index_is_known_in_polars_by_its_name():
    result = fast(pl.DataFrame({"__index_level_0__": STEPS, "y": NOISY}))
    assert_array_equal(result.to_numpy().T, [STEPS, fast(NOISY)])


def test_half_floats_with_nulls():
    halves, gaps = NOISY.astype(np.float16), STEPS % 17 == 0
    result = fast(pa.table({"y": pa.array(halves, mask=gaps)}))
    assert_array_equal(result["y"], fast(np.where(gaps, np.nan, halves.astype(float))))


@pytest.mark.parametrize("origin", [pd.Timedelta(0), pd.Timestamp("2031-05-06", tz="Asia/Tokyo")])
@pytest.mark.parametrize(
    "form",
    [list, lambda times: times.astype(object), lambda t: t.convert_dtypes(dtype_backend="pyarrow")],
)
def test_nanoseconds_are_kept(origin, form):
    times = pd.Series(origin + pd.to_timedelta(70 * STEPS, "ns"))
    slope = fast(NOISY, time=form(times), derivative=1)
    assert_allclose(slope, fast(NOISY, time=STEPS, derivative=1) / 70e-9, rtol=1e-4)


def test_astropy_durations_are_seconds():
    time = pytest.importorskip("astropy.time")
    slope = fast(NOISY, time=time.TimeDelta(STEPS, format="jd"), derivative=1)
    assert_allclose(86_400 * slope, fast(NOISY, time=STEPS, derivative=1), rtol=1e-4)


def test_times_with_the_labels_of_y_are_aligned():
    order, expected = np.random.default_rng(1).permutation(160), fast(NOISY, time=STEPS)
    assert_array_equal(fast(pd.Series(NOISY), time=pd.Series(STEPS).iloc[order]), expected)
    y, time = (xr.DataArray(each, {"k": np.arange(160)}) for each in (NOISY, STEPS))
    assert_array_equal(fast(y, time=time[order]), expected)


def test_times_with_other_labels_go_by_position():
    y = pd.Series(NOISY, pd.date_range("2020", periods=160))
    assert_array_equal(fast(y, time=pd.Series(STEPS)), fast(NOISY, time=STEPS))


def test_a_sigma_on_a_logarithmic_scale():
    quantity = pytest.importorskip("pint").UnitRegistry().Quantity
    power = quantity(NOISY, "dBm")
    for sigma in (quantity(0.9, "dB"), quantity(0.9, "dBW"), quantity(0.09, "decade")):
        assert_allclose(fast(power, sigma=sigma).magnitude, fast(NOISY, sigma=0.9), atol=1e-5)
    with pytest.raises(ValueError, match="cannot be converted"):
        fast(power, sigma=quantity(2.0, "mW"))


@pytest.mark.parametrize("marker", [-1, 255])
def test_bytes_that_are_marked_unsigned(marker):
    levels = np.where(STEPS % 19, 12 * NOISY + 125, 255).astype(np.uint8)
    result = fast(
        xr.DataArray(levels.view("i1"), attrs={"_Unsigned": "true", "_FillValue": marker})
    )
    assert_array_equal(result, fast(np.where(levels == 255, np.nan, levels)))
    assert "_Unsigned" not in result.attrs


def test_draws_get_a_dimension_of_their_own():
    y = xr.DataArray([NOISY, -NOISY], dims=["draw", "t"])
    assert cgsws.fit(y, effort="fast").sample(3, 0).sizes == {"draw_": 3, "draw": 2, "t": 160}
