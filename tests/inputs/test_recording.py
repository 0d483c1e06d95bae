"""Rows for the core, error bars and noise samples."""

import astropy.units as u
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

from cases import white
from cgsws._inputs.containers import read_recording


def read(y, axis=None, dim=None):
    return read_recording(y, {"axis": axis, "dim": dim, "joint": False})


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_rows_and_back(dtype, axis):
    y = white((8, 9, 10)).astype(dtype)
    if y.dtype.kind == "c":
        y.imag = white(y.shape, 1)
    recording = read(y, axis)
    rows = recording.rows()
    assert rows.dtype == y.real.dtype == recording.real_dtype
    np.testing.assert_array_equal(rows[3 * recording.parts], y[recording.selector(3)].real)
    np.testing.assert_array_equal(recording.from_rows(rows), y, strict=True)


def test_rows_are_views_where_they_can_be():
    y = white((100, 3))
    recording = read(y, 0)
    assert np.shares_memory(recording.from_rows(recording.rows()), y)


def test_half_a_complex_sample_is_a_gap():
    y = white(16) + 1j
    y[3] = complex(1, np.nan)
    recording = read(y)
    assert np.argwhere(np.isnan(recording.rows())).tolist() == [[0, 3], [1, 3]]
    assert recording.sigmas(2).tolist() == [2, 2]
    assert recording.spread_from_rows(np.ones((2, 16)) * [[1], [7]]) == pytest.approx(5)


def test_the_shapes_of_sigma():
    bars = 1 + white((20, 2)) ** 2
    recording = read(white((20, 2)), 0)
    np.testing.assert_array_equal(recording.sigmas(bars), bars.T)
    np.testing.assert_array_equal(recording.sigmas(bars[:, 0]), [bars[:, 0]] * 2)
    np.testing.assert_array_equal(recording.sigmas(bars[:1]), bars[0])
    assert read(white((20, 20)), 1).sigmas(bars[:, 0]).shape == (20,)  # one per channel
    with pytest.raises(ValueError, match=r"per sample in the shape \(20, 2\).*\(2, 20\)"):
        recording.sigmas(bars.T)


@pytest.mark.parametrize("bad", [0, -1, np.nan])
def test_a_bad_error_bar_is_allowed_only_in_a_gap(bad):
    y, bars = white(20), np.ones(20)
    bars[7] = bad
    with pytest.raises(ValueError, match=r"sigma must be positive.*index 7"):
        read(y).sigmas(bars)
    y[7] = np.nan
    assert read(y).sigmas(bars)[0, 6:9].tolist() == [1, np.inf, 1]


def test_error_bars_are_matched_by_label():
    bars = pd.DataFrame(1 + white((20, 2)) ** 2, columns=["a", "b"])
    expected, reverse = bars.to_numpy().T, bars.iloc[::-1, ::-1]
    np.testing.assert_array_equal(read(bars).sigmas(reverse), expected)
    np.testing.assert_array_equal(read(bars).sigmas(bars["a"]), expected[[0, 0]])
    np.testing.assert_array_equal(read(bars["a"]).sigmas(reverse["a"]), expected[:1])
    array = xr.DataArray(bars, dims=("t", "lead"))
    np.testing.assert_array_equal(read(array, dim="t").sigmas(array[::-1, ::-1].T), expected)
    table = pl.from_pandas(bars)
    np.testing.assert_array_equal(read(table).sigmas(table["b", "a"]), expected)
    with pytest.raises(ValueError, match="each sample; it lacks 0"):
        read(bars).sigmas(bars[1:])


def test_noise_samples():
    y, noise = pd.DataFrame(white((20, 2)), columns=["a", "b"]), white((70, 2), 1)
    swapped = pd.DataFrame(noise[:, ::-1], columns=["b", "a"])
    for form in (noise, swapped):
        np.testing.assert_array_equal(read(y).noise_rows(form), noise.T)
    array = read(xr.DataArray(y, dims=("t", "lead")), dim="t")
    labelled = xr.DataArray(swapped, dims=("t", "lead")).T
    np.testing.assert_array_equal(array.noise_rows(labelled), noise.T)
    one = noise[:, 0]
    np.testing.assert_allclose(read(white((2, 20)) * u.mV).noise_rows(one * u.V), [1000 * one])
    pairs = read(white((2, 20)) + 0j).noise_rows(noise @ [1, 1j])
    np.testing.assert_array_equal(pairs, [*noise.T, *noise.T])


@pytest.mark.parametrize(
    ("noise", "error", "message"),
    [
        (white(63), ValueError, "63 samples; the minimum is 64"),
        ([white(64), np.ones(64)], ValueError, "constant in channel 1"),
        (white((3, 64)), ValueError, "one per channel"),
        (white(64) + 1j, TypeError, "complex"),
        ([np.inf] * 64, ValueError, "infinite"),
        ("quiet.csv", TypeError, "numbers"),
    ],
)
def test_bad_noise_samples(noise, error, message):
    with pytest.raises(error, match=f"noise_sample.*{message}"):
        read(white((2, 20))).noise_rows(noise)
