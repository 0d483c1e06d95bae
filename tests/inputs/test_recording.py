"""Layouts, error bars and noise samples."""

import tracemalloc

import astropy.units as u
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import cgsws
from cases import white

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")


def fast(y, **options):
    return np.asarray(cgsws.denoise(y, effort="fast", **options))


def bars_used(y, sigma, **options):
    return np.asarray(cgsws.fit(y, sigma=sigma, effort="fast", **options).noise_sd)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_any_axis_and_type_gives_each_channel_its_own_estimate(dtype, axis):
    y = white((8, 9, 10)).astype(dtype)
    if y.dtype.kind == "c":
        y.imag = white(y.shape, 1)
    estimate, channel = fast(y, axis=axis), tuple(slice(None) if i == axis else 3 for i in range(3))
    assert (estimate.shape, estimate.dtype) == (y.shape, y.dtype)
    assert_array_equal(estimate[channel], fast(y[channel]))


def test_the_input_is_not_copied():
    y = white((1 << 16, 3))
    tracemalloc.start()
    fast(y, axis=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert y.nbytes <= peak < 1.5 * y.nbytes


def test_half_a_complex_sample_is_a_gap():
    y = white(200) + 7j * white(200, 1)
    half, whole = (np.where(np.arange(200) == 3, complex(x, np.nan), y) for x in (99, np.nan))
    assert_array_equal(fast(half), fast(whole))
    parts = cgsws.fit([y.real, y.imag], effort="fast").noise_sd
    assert_allclose(bars_used(y, None), np.sqrt(np.mean(parts**2, axis=0)))
    assert_allclose(bars_used(y, 2), 2)


def test_the_shapes_of_sigma():
    y, bars = white((20, 2)), 1 + white((20, 2), 1) ** 2
    for sigma, expected in (bars, bars), (bars[:, 0], bars[:, :1]), (bars[:1], bars[:1]):
        assert_allclose(bars_used(y, sigma, axis=0) / expected, 1)
    assert_allclose(bars_used(white((20, 20)), bars[:, 0], axis=1) / bars[:, :1], 1)  # by channel
    with pytest.raises(ValueError, match=r"per sample in the shape \(20, 2\).*\(2, 20\)"):
        fast(y, sigma=bars.T, axis=0)


@pytest.mark.parametrize("bad", [0, -1, np.nan])
def test_a_bad_error_bar_is_allowed_only_in_a_gap(bad):
    y, bars = white(20), np.ones(20)
    bars[7] = bad
    with pytest.raises(ValueError, match=r"sigma must be positive.*index 7"):
        fast(y, sigma=bars)
    y[7] = np.nan
    assert bars_used(y, bars)[6:9].tolist() == [1, np.inf, 1]


def test_error_bars_are_matched_by_label():
    bars = pd.DataFrame(1 + white((20, 2)) ** 2, columns=["a", "b"])
    reverse, array = bars.iloc[::-1, ::-1], xr.DataArray(bars, dims=("t", "lead"))
    table = pl.from_pandas(bars)
    assert_array_equal(bars_used(bars, reverse), bars)
    assert_array_equal(bars_used(bars, bars["a"]), bars[["a", "a"]])
    assert_array_equal(bars_used(bars["a"], reverse["a"]), bars["a"])
    assert_array_equal(bars_used(array, array[::-1, ::-1].T, dim="t"), bars)
    assert_array_equal(bars_used(table, table["b", "a"]), bars)
    with pytest.raises(ValueError, match="each sample; it lacks 0"):
        fast(bars, sigma=bars[1:])


def test_noise_samples_are_matched_by_label_unit_and_part():
    y, noise = pd.DataFrame(white((40, 2)), columns=["a", "b"]), white((70, 2), 1) * [0.1, 1]
    expected = np.transpose([fast(y[name], noise_sample=noise[:, i]) for i, name in enumerate(y)])
    swapped = pd.DataFrame(noise[:, ::-1], columns=["b", "a"])
    for form in (noise, swapped):
        assert_allclose(fast(y, noise_sample=form), expected, atol=1e-5)
    array, labelled = (xr.DataArray(each, dims=("t", "lead")) for each in (y, swapped))
    assert_allclose(fast(array, dim="t", noise_sample=labelled.T), expected, atol=1e-5)
    in_volts = fast(y["a"].to_numpy() * u.mV, noise_sample=noise[:, 0] / 1000 * u.V)
    assert_allclose(in_volts, expected[:, 0], atol=1e-5)
    pairs = fast([y.to_numpy() @ [1, 1j]] * 2, noise_sample=noise @ [1, 1j])
    assert_allclose(pairs, [expected @ [1, 1j]] * 2, atol=1e-5)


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
        fast(white((2, 20)), noise_sample=noise)
