"""Tables, masks, units and attributes, on their way in and out."""

import astropy.units as u
import netCDF4
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy.nddata import NDData, NDDataArray
from astropy.table import Column, MaskedColumn
from astropy.utils.masked import Masked

import cgsws
from cases import SIGNALS, noisy, quietly, signal, white

Q = pint.UnitRegistry().Quantity
Y = noisy(length=128)[1]
GAP = np.arange(128) == 40
FILLED = np.where(GAP, -9999.0, Y)


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table, pa.record_batch])
def test_tables_are_denoised_down_their_columns(make):
    columns = {"a": Y, "b": Y[::-1].astype(np.float32), "c": np.round(9 * Y).astype(int)}
    table = make(columns)
    result = cgsws.denoise(table)
    assert type(result) is type(table)
    for name, column in columns.items():
        expected = cgsws.denoise(column)
        assert np.asarray(result[name]).dtype == expected.dtype
        np.testing.assert_allclose(np.asarray(result[name]), expected, atol=1e-4)
    assert type(cgsws.denoise(table, axis=0)) is np.ndarray
    with pytest.raises(TypeError, match="'note'"):
        cgsws.denoise(make({"a": Y, "note": ["x"] * 128}))


@pytest.mark.parametrize("make", [pl.Series, pa.array])
def test_a_lone_column_gives_an_array(make):
    result = cgsws.denoise(make(Y))
    assert type(result) is np.ndarray and np.array_equal(result, cgsws.denoise(Y))


def with_absent(absent):
    return [absent if gap else value for gap, value in zip(GAP, Y.tolist(), strict=True)]


MASKED = {
    "NDDataArray": lambda: NDDataArray(FILLED, mask=GAP),
    "NDData": lambda: NDData(FILLED, mask=GAP, unit="mV"),
    "Masked": lambda: Masked(FILLED, GAP),
    "MaskedQuantity": lambda: Masked(FILLED * u.mV, GAP),
    "MaskedColumn": lambda: MaskedColumn(FILLED, mask=GAP, unit="mV"),
    "pint": lambda: Q(np.ma.array(FILLED, mask=GAP), "mV"),
    "nested lists": lambda: [[np.ma.array(FILLED, mask=GAP)]],
    "masked constant": lambda: with_absent(np.ma.masked),
    "pandas NA": lambda: with_absent(pd.NA),
    "polars": lambda: pl.DataFrame({"a": with_absent(None)}),
    "polars Series": lambda: pl.Series(with_absent(None)),
    "Arrow": lambda: pa.table({"a": pa.array(FILLED, mask=GAP)}),
    "undecoded xarray": lambda: xr.DataArray(FILLED, attrs={"_FillValue": -9999}),
}


@pytest.mark.parametrize("kind", MASKED)
def test_a_masked_sample_is_a_gap(kind):
    np.testing.assert_array_equal(
        np.ravel(np.asarray(cgsws.denoise(MASKED[kind]()))), cgsws.denoise(np.where(GAP, np.nan, Y))
    )


def test_a_netcdf_variable_keeps_its_mask_and_names_its_units(tmp_path):
    with netCDF4.Dataset(tmp_path / "y.nc", "w") as file:
        file.createDimension("t", 128)
        variable = file.createVariable("y", "f8", "t", fill_value=-9999)
        variable[:], variable.units = FILLED, "mV"
        estimate = cgsws.denoise(variable, sigma=0.001 * u.V)
    np.testing.assert_allclose(estimate, cgsws.denoise(np.where(GAP, np.nan, Y), sigma=1))


@pytest.mark.parametrize(
    ("y", "sigma", "expected"),
    [
        (Y * u.mV, 0.002 * u.V, 2),
        (Y * u.mV, 2, 2),
        (Y * u.mV, Q(0.002, "V"), 2),
        (Q(Y, "mV"), 0.002 * u.V, 2),
        (Q(Y, "mV"), Q(0.002, "V"), 2),
        (Q(Y, "m/s"), Q(7.2, "km/h"), 2),
        (Q(Y, "degC"), Q(2, "K"), 2),
        (Q(Y, "degC"), Q(3.6, "degF"), 2),
        (Q(Y, "dB"), Q(2, "dB"), 2),
        (Y * u.deg_C, 2 * u.K, 2),
        (Y * u.ABmag, 2000 * u.mmag, 2),
        (Column(Y, unit="mV"), 0.002 * u.V, 2),
        (xr.DataArray(Q(Y, "mV")), Q(0.002, "V"), 2),
        (xr.DataArray(Y, attrs={"units": "mV"}), Q(0.002, "V"), 2),
        ([Y, Y] * u.mV, [2 * u.mV, 0.003 * u.V], [2, 3]),
    ],
)
def test_sigma_is_converted_to_the_units_of_y(y, sigma, expected):
    level = quietly(cgsws.fit, y, sigma=sigma).sigma
    np.testing.assert_allclose(level.m if isinstance(level, Q) else np.asarray(level), expected)


def test_units_are_kept():
    expected = cgsws.denoise(Y)
    np.testing.assert_array_equal(cgsws.denoise(Y * u.mV).to_value("mV"), expected)
    np.testing.assert_array_equal(cgsws.denoise(Q(Y, "mV")).m_as("mV"), expected)
    assert cgsws.denoise(Column(Y, unit="mV")).unit == u.mV
    assert cgsws.denoise(xr.DataArray(Q(Y, "mV"))).data.units == Q(1, "mV").units
    assert str(cgsws.fit(Q(Y, "degC")).sd.units) == "delta_degree_Celsius"
    assert cgsws.fit(Y * u.mV, sigma=2).sigma == 2 * u.mV
    np.testing.assert_allclose(
        cgsws.denoise([Y * u.mV, Y * u.V]).value, cgsws.denoise([Y, 1000 * Y])
    )


def test_units_that_cannot_be_converted():
    for y, sigma in [(Y * u.mV, 1 * u.s), (Q(Y, "mV"), Q(1, "s"))]:
        with pytest.raises(ValueError, match="sigma is in s, which cannot be converted to mV"):
            cgsws.denoise(y, sigma=sigma)
    with pytest.warns(cgsws.DenoiseWarning, match="y has no units"):
        assert cgsws.fit(Y, sigma=2 * u.mV).sigma == 2


def test_a_packed_variable_reads_back_unmasked(tmp_path):
    attrs = {"valid_range": np.array([-3000, 3000], "i2"), "units": "K"}
    packing = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 5000.0, "_FillValue": -32768}
    xr.DataArray(5000 + Y, name="y", attrs=attrs).to_netcdf(
        tmp_path / "in.nc", encoding={"y": packing}
    )
    estimate = cgsws.denoise(xr.load_dataarray(tmp_path / "in.nc"))
    estimate.to_netcdf(tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        np.testing.assert_array_equal(file["y"][:].filled(np.nan), estimate)
        assert file["y"].units == "K"


def test_a_valid_range_is_kept_only_where_it_holds():
    limits = {"valid_min": -99, "valid_max": 99}
    assert list(cgsws.denoise(xr.DataArray(Y, attrs=limits)).attrs) == ["valid_min", "valid_max"]
    assert list(cgsws.denoise(xr.DataArray(Y + 99, attrs=limits)).attrs) == ["valid_min"]


@pytest.mark.parametrize("make", [pd.Series, xr.DataArray])
def test_editing_a_result_leaves_the_attrs_of_the_input(make):
    y = make(Y)
    y.attrs["history"] = ["read"]
    cgsws.denoise(y).attrs["history"].append("denoised")
    assert y.attrs == {"history": ["read"]}


def spectra(count=60, length=400):
    heights = np.random.default_rng(0).uniform(0, 40, (count, 3))
    peaks = np.exp(-(((np.arange(length) - np.array([[80], [200], [310]])) / 12) ** 2))
    return heights @ peaks + white((count, length))


def length_along_time(y, **options):
    return np.size(y) // np.size(quietly(cgsws.fit, y, effort="fast", **options).sigma)


def test_a_far_smoother_axis_is_refused():
    with pytest.raises(ValueError, match=r"smoother along axis 1.*pass axis=1"):
        cgsws.denoise(pd.DataFrame(spectra()))
    with pytest.raises(ValueError, match="smoother along axis 0"):
        cgsws.denoise(np.ma.masked_greater(spectra().T, 35))
    assert length_along_time(spectra()) == spectra().shape[1]
    assert length_along_time(spectra(), axis=0) == len(spectra())


@pytest.mark.parametrize("name", [*SIGNALS, "chirp"])
@pytest.mark.parametrize("snr", [0.1, 5, 1000])
def test_repeats_of_one_signal_raise_no_warning(name, snr):
    repeats = signal(name, 256, snr) + white((64, 256))
    assert length_along_time(repeats) == length_along_time(pd.DataFrame(repeats.T)) == 256
