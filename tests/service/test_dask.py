"""Lazy arrays give the result in memory, on worker processes."""

import subprocess
import sys

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import cgsws
from cases import autoregressive, mse, noisy, quietly, signal, white
from cgsws._dask.graph import LONGEST_IN_ONE_TASK
from cgsws._pipeline import carrier

N = 170_000  # three blocks, the last of them short
FAST = {"effort": "fast"}
in_one_task_and_by_segments = pytest.mark.parametrize("time_chunk", [-1, 33_333])


def assert_as_in_memory(y, chunks, **options):
    lazy = quietly(cgsws.denoise, source := da.from_array(y, chunks), **options)
    if isinstance(options.get("sigma"), da.Array):
        options["sigma"] = options["sigma"].compute()
    expected = quietly(cgsws.denoise, y, **options)
    assert (lazy.chunks, lazy.dtype) == (source.chunks, expected.dtype)
    np.testing.assert_array_equal(lazy.compute(), expected, strict=True)


@pytest.mark.parametrize("length", [100, 1 << 21])
def test_nothing_is_read_until_asked(length):
    def unreadable(chunk):
        raise AssertionError

    y = da.zeros(length, chunks=length // 4).map_blocks(unreadable, meta=np.empty(0, np.float32))
    for sigma in (None, y):
        lazy = cgsws.denoise(y, sigma=sigma)
        assert isinstance(lazy, da.Array) and (lazy.chunks, lazy.dtype) == (y.chunks, np.float32)


@pytest.mark.parametrize("chunks", [(-1, 2), (100, 3)])
def test_many_short_signals(processes, chunks):
    y, bars = noisy(batch=(5,))[1].T, 1 + white((512, 5)) ** 2
    for sigma in (None, np.linspace(0.8, 1.2, 5), bars, bars[:, 0], da.from_array(bars, (77, 4))):
        assert_as_in_memory(y, chunks, axis=0, sigma=sigma)
    assert_as_in_memory(y + 1j * y[::-1], chunks, axis=0, noise_sample=white((99, 5)) * range(1, 6))


def test_one_long_signal_chunked_along_time(processes):
    truth, y = noisy("doppler", (1 << 20) + 12_345)
    y[299_990:300_020] = np.nan
    chunked = cgsws.denoise(da.from_array(y, 100_000)).compute()
    np.testing.assert_array_equal(chunked, cgsws.denoise(y))
    assert mse(chunked, truth) < 0.001


@pytest.mark.parametrize(
    "options",
    [
        {},
        FAST,
        {"method": "cmws"},
        {"method": "ceb", "sigma": [1, 2]},
        {"method": "cmws", "invariant": False},
        {"boundary": "periodic"},
        {"noise": "white", **FAST},
        {"noise": "correlated"},
        {"noise": "poisson", **FAST},
        {"noise_sample": np.transpose([autoregressive(5000, rho) for rho in (0.5, 0.7)]), **FAST},
        {"outliers": True, **FAST},
        {"time": np.arange(N) + np.arange(N) // 10_000, **FAST},
    ],
    ids=lambda options: "-".join(f"{k}={v}" if np.isscalar(v) else k for k, v in options.items()),
)
def test_options_on_long_signals(processes, by_segments, options):
    """The noise is coloured in one channel, and changes in the other. Gaps cross the seams."""
    noise = [autoregressive(N, 0.6), white(N) * np.linspace(0.5, 3, N)]
    y = (signal("bumps", N) + noise + 30).T
    y[65_530::5000] += 40
    y[50_000:80_000, 0] = y[131_060:131_080] = y[:10, 1] = np.nan
    assert_as_in_memory(y, (33_333, 2), axis=0, **options)


def test_kinds_of_samples_in_long_signals(processes, by_segments):
    y = 100 * noisy(length=N)[1]
    masked = np.ma.masked_where(np.arange(N) % 65_000 > 64_000, y)
    masked.data[masked.mask] = np.inf
    pair = y + 1j * y[::-1]
    pair.imag[70_000:70_010] = np.nan
    counts = np.ma.array(y.astype(np.int16), mask=masked.mask)
    for samples in (y.astype(np.float32), y.astype(">i4"), masked, counts, pair.astype("F"), pair):
        assert_as_in_memory(samples, 33_333, **FAST)


def test_a_long_complex_tone(processes, by_segments, monkeypatch):
    """A carrier is found from a whole signal, so only where one task would hold that."""
    assert carrier.LONGEST <= LONGEST_IN_ONE_TASK
    monkeypatch.setattr(carrier, "LONGEST", 0)
    tone = 5 * np.exp(0.7j * np.arange(N)) * (2 + np.sin(np.arange(N) / 3000))
    assert_as_in_memory(tone + white(N) + 1j * white(N, 1), 33_333)


def test_long_signals_in_any_grid_of_chunks(processes, by_segments):
    y = np.moveaxis(noisy(length=N, batch=(2, 3))[1], -1, 1)
    chunks = ((1, 0, 1), (5, 0, 150_000, N - 150_005), (2, 1))
    assert_as_in_memory(y, chunks, axis=1, sigma=np.linspace(1, 2, 6).reshape(2, 3), **FAST)


@pytest.mark.parametrize("boundary", ["reflect", "periodic"])
def test_error_bars_on_long_signals(processes, by_segments, boundary):
    bars = np.exp(0.3 * white((3, N), 1)) * np.linspace(0.5, 3, N)
    y = signal("doppler", N) + bars * white((3, N))
    y[:, 60_000:140_000:2], bars[:, 60_000:140_000:4], bars[0, :70_000] = np.nan, np.nan, np.inf
    options = {"boundary": boundary, **FAST}
    assert_as_in_memory(y, (2, 33_333), sigma=da.from_array(bars, (1, 50_000)), **options)
    assert_as_in_memory(y[:2] + 1j * y[1:], (2, 33_333), sigma=bars[1], **options)


def test_a_kept_model_on_long_signals(processes, by_segments):
    denoiser = cgsws.Denoiser(**FAST).fit(noisy(length=4096)[1])
    y = noisy(length=N, batch=(2,))[1].astype(np.float32)
    for sigma in (None, [0.9, 1.2], np.linspace(0.8, 1.3, N)):
        lazy = denoiser.transform(da.from_array(y, (2, 33_333)), sigma=sigma)
        assert any("visit" in str(key) for key in lazy.dask)
        np.testing.assert_array_equal(lazy.compute(), denoiser.transform(y, sigma=sigma))


@in_one_task_and_by_segments
def test_xarray_stays_lazy_and_labelled(processes, by_segments, time_chunk):
    array = xr.DataArray(noisy(length=N, batch=(2,))[1], {"lead": ["a", "b"]}, ["lead", "time"])
    bars = (1 + abs(array) / 20).isel(lead=[1, 0]).T
    options = {"dim": "time", **FAST}
    lazy = cgsws.denoise(array.chunk(lead=1, time=time_chunk), sigma=bars.chunk(), **options)
    assert isinstance(lazy.data, da.Array)
    xr.testing.assert_identical(lazy.compute(), cgsws.denoise(array, sigma=bars, **options))


def test_calls_that_differ_do_not_share_tasks(processes, by_segments):
    y = noisy(length=N)[1]
    calls = [{"sigma": 1}, {"sigma": 2}, {"sigma": 1, "seed": 1}, {"sigma": np.linspace(1, 2, N)}]
    calls += [{"noise_sample": scale * white(999)} for scale in (1, 2)]
    results = da.compute(*(cgsws.denoise(da.from_array(y, 70_000), **FAST, **o) for o in calls))
    for result, options in zip(results, calls, strict=True):
        np.testing.assert_array_equal(result, quietly(cgsws.denoise, y, **FAST, **options))


@in_one_task_and_by_segments
def test_errors_name_the_place_in_the_whole(processes, by_segments, time_chunk):
    for value, options, words in [
        (np.inf, {}, "infinite"),
        (-1, {"noise": "poisson"}, "negative"),
        (7, {"sigma": np.where(np.arange(N) == 131_073, np.nan, 1)}, "sigma must be positive"),
    ]:
        y = np.abs(noisy(length=N, batch=(2,))[1])
        y[:, 131_073] = np.nan, value
        lazy = cgsws.denoise(da.from_array(y, (1, time_chunk)), **FAST, **options)
        with pytest.raises(ValueError, match=rf"{words}.* index \(1, 131073\)"):
            lazy.compute()


@pytest.mark.parametrize("dtype", [float, complex])
@in_one_task_and_by_segments
def test_warnings_name_the_channel_in_the_whole(by_segments, time_chunk, dtype):
    y = noisy(length=1000 if time_chunk < 0 else 40_000, batch=(2, 3))[1].astype(dtype)
    y[1, 2] = np.nan
    lazy = cgsws.denoise(da.from_array(y, (2, 2, time_chunk)), **FAST)
    with pytest.warns(cgsws.DenoiseWarning, match=r"channel \(1, 2\): too few") as caught:
        lazy.compute(scheduler="synchronous")
    assert [warning.message.channels for warning in caught] == [(5,)]


def test_what_cannot_be_lazy_is_refused():
    y = da.zeros(1 << 21, chunks=1 << 18)
    with pytest.raises(ValueError, match="rechunk"):
        cgsws.denoise(y, **cgsws.PAPER)
    with pytest.raises(ValueError, match="progress"):
        cgsws.denoise(y, progress=True)
    with pytest.raises(ValueError, match="not both"):
        cgsws.denoise(y, sigma=y + 1, noise_sample=white(99))


QUERY_PLANNING = """
import dask
dask.config.set({"array.query-planning": True})
import dask.array as da, numpy as np, cgsws, distributed

loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
with distributed.LocalCluster(processes=False, **loopback) as cluster, distributed.Client(cluster):
    for length in (1000, 1_100_000):
        y = da.random.default_rng(0).standard_normal((length, 2), chunks=(length // 4, 1))
        for sigma in (None, 1 + abs(y[:, 0])):
            options = {"axis": 0, "effort": "fast", "sigma": sigma}
            lazy = cgsws.denoise(y, **options)
            assert type(lazy) is type(y) and lazy.chunks == y.chunks
            expected = cgsws.denoise(y.compute(), **options)
            assert np.array_equal((2 * lazy).compute(), 2 * expected)
"""


def test_query_planning():
    """It can be chosen only before `dask.array` is imported."""
    done = subprocess.run([sys.executable, "-c", QUERY_PLANNING], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
