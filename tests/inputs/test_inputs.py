"""Containers, types, shapes and channels."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cgsws
from cases import METHODS, mse, noisy, quietly, white


@pytest.fixture(params=METHODS)
def denoise(request):
    return lambda y, **options: cgsws.denoise(y, method=request.param, **options)


@pytest.mark.parametrize("length", [8, 9, 149, 1025, 36_755])
def test_any_length(denoise, length):
    estimate = quietly(denoise, 3 + white(length))
    assert estimate.shape == (length,) and mse(estimate, 3) < 1


def test_no_step_in_accuracy_at_a_power_of_two():
    errors = [
        mse(cgsws.denoise(y), truth)
        for n in (1024, 1025)
        for truth, y in [noisy(length=n, batch=(24,))]
    ]
    assert errors[0] == pytest.approx(errors[1], rel=0.1)


@pytest.mark.parametrize("dtype", [np.int16, np.int32, np.uint8, np.int64, np.float16, ">i2"])
def test_counts_keep_their_units(denoise, dtype):
    counts = np.round(128 + 8 * noisy()[1]).astype(dtype)
    estimate = denoise(counts)
    assert estimate.dtype == np.float64
    np.testing.assert_array_equal(estimate, denoise(counts.astype(float)))


def test_float32_stays_float32():
    y = noisy()[1].astype(np.float32)
    posterior = cgsws.fit(y)
    results = (posterior.mean, posterior.sd, *posterior.interval(), posterior.sample(1, seed=0))
    assert {result.dtype for result in results} == {np.dtype(np.float32)}
    np.testing.assert_allclose(posterior.mean, cgsws.denoise(y.astype(float)), atol=1e-5)


def test_any_layout_gives_the_same_and_is_not_written_to(denoise, tmp_path):
    _, y = noisy()
    expected, original = denoise(y), y.copy()
    np.save(tmp_path / "y.npy", y)
    mapped = np.load(tmp_path / "y.npy", mmap_mode="r")
    layouts = (
        list(y),
        tuple(y),
        mapped,
        np.repeat(y, 2)[::2],
        y[::-1].copy()[::-1],
        y.astype(">f8"),
    )
    for layout in layouts:
        np.testing.assert_array_equal(denoise(layout), expected)
    np.testing.assert_array_equal(y, original)


@pytest.mark.parametrize("axis", [0, 1, 2, -2])
def test_channels_are_independent_along_any_axis(denoise, axis):
    y = noisy(length=200, batch=(2, 3))[1] * np.array([1, 1e4, 1e-3])[:, None]
    together = np.moveaxis(denoise(np.moveaxis(y, -1, axis), axis=axis), axis, -1)
    for index in np.ndindex(2, 3):
        np.testing.assert_array_equal(together[index], denoise(y[index]))


def test_sigma_per_channel(denoise):
    _, y = noisy(batch=(2,))
    together = denoise(y.T, axis=0, sigma=[0.5, 2])
    np.testing.assert_array_equal(together.T, [denoise(y[0], sigma=0.5), denoise(y[1], sigma=2)])


def test_a_given_sigma_is_held():
    assert cgsws.fit(noisy()[1], sigma=1.7).sigma == 1.7


def test_a_suspiciously_short_default_axis():
    faint = np.sin(np.arange(900)[:, None] / 30 + np.arange(8) ** 2) + white((900, 8))
    with pytest.raises(ValueError, match="pass axis=0; if not, pass axis=1"):
        cgsws.denoise(faint)
    quietly(cgsws.denoise, white((100, 8)), method="cmws")
    with pytest.raises(ValueError, match=r"the minimum is 8.*pass axis=0"):
        cgsws.denoise(white((100, 2)))


def test_pandas_keeps_its_labels(denoise):
    _, y = noisy(batch=(2,))
    frame = pd.DataFrame(y.T, pd.date_range("2020", periods=512, freq="s"), ["a", "b"])
    expected = pd.DataFrame(denoise(y).T, frame.index, frame.columns)
    pd.testing.assert_frame_equal(denoise(frame), expected)
    pd.testing.assert_frame_equal(denoise(frame.T, axis=1), expected.T)
    pd.testing.assert_series_equal(denoise(frame["b"]), expected["b"])


def test_pandas_gaps_sigmas_and_names():
    frame = pd.DataFrame({"a": np.round(10 * noisy()[1]), "b": np.nan}).astype("Int64")
    frame.loc[7, "a"] = pd.NA
    with pytest.warns(cgsws.DenoiseWarning, match="channel b: too few"):
        posterior = cgsws.fit(frame, sigma=pd.Series({"b": 1, "a": 10}))
    assert posterior.mean["a"].notna().all() and posterior.sigma["a"] == 10
    with pytest.raises(TypeError, match="'note'"):
        cgsws.denoise(frame.assign(note="text"))


def test_xarray_keeps_its_labels(denoise):
    _, y = noisy(batch=(2,))
    coords = {"time": np.arange(512) / 10, "lead": ["I", "II"]}
    array = xr.DataArray(y.T, coords, name="ecg", attrs={"units": "mV"})
    xr.testing.assert_identical(denoise(array, dim="time"), array.copy(data=denoise(y).T))


def test_an_xarray_posterior():
    array = xr.DataArray(noisy(batch=(2,))[1].T, dims=("time", "lead"))
    posterior = cgsws.fit(array, dim="time")
    assert posterior.sigma.dims == ("lead",) and posterior.sd.dims == array.dims
    assert posterior.sample(3, seed=0).dims == ("draw", "time", "lead")
    with pytest.raises(ValueError, match="dim must be one of"):
        cgsws.denoise(array, dim="t")


def test_numpy_is_the_only_import():
    script = "import sys, cgsws; cgsws.fit(cgsws.signals.bumps(99)).sd; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    others = {"pandas", "xarray", "dask", "scipy", "matplotlib", "tqdm", "charset_normalizer"}
    assert not others & set(loaded)
