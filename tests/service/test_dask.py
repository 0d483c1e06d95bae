"""Lazy arrays, on worker processes."""

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import cgsws
from cases import autoregressive, mse, noisy, signal
from cgsws._dask import graph as _dask


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    cluster = LocalCluster(n_workers=2, processes=True, **options)
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def by_blocks(monkeypatch):
    monkeypatch.setattr(_dask, "LONGEST_IN_ONE_TASK", 0)


@pytest.mark.parametrize("length", [100, 1 << 21])
def test_nothing_is_read_until_asked(length):
    def unreadable(chunk):
        raise AssertionError

    y = da.zeros(length, chunks=length // 4).map_blocks(unreadable, meta=np.empty(0, np.float32))
    lazy = cgsws.denoise(y)
    assert isinstance(lazy, da.Array) and (lazy.chunks, lazy.dtype) == (y.chunks, np.float32)


@pytest.mark.parametrize("chunks", [(-1, 2), (100, 3)])
def test_many_signals_give_the_result_in_memory(client, chunks):
    y, sigma = noisy(batch=(5,))[1].T, np.linspace(0.8, 1.2, 5)
    for options in ({}, {"sigma": sigma}):
        lazy = cgsws.denoise(da.from_array(y, chunks), axis=0, **options)
        np.testing.assert_array_equal(
            client.compute(lazy).result(), cgsws.denoise(y, axis=0, **options)
        )


def test_xarray_stays_lazy_and_labelled(client):
    array = xr.DataArray(noisy(batch=(4,))[1], {"lead": list("abcd"), "time": np.arange(512)})
    lazy = cgsws.denoise(array.chunk(lead=1), dim="time")
    assert isinstance(lazy.data, da.Array)
    xr.testing.assert_identical(client.compute(lazy).result(), cgsws.denoise(array, dim="time"))


def test_one_long_signal_chunked_along_time(client):
    truth, y = noisy("doppler", (1 << 20) + 12_345)
    y[299_990:300_020] = np.nan
    lazy, in_memory = cgsws.denoise(da.from_array(y, 100_000)), cgsws.denoise(y)
    chunked = client.compute(lazy).result()
    assert np.abs(chunked - in_memory).max() < 1e-6
    assert mse(chunked, truth) < 0.001


@pytest.mark.parametrize(
    "options",
    [
        {"method": "cmws"},
        {"method": "ceb", "sigma": [1, 2]},
        {"boundary": "periodic"},
        {"noise": "correlated"},
    ],
    ids=str,
)
def test_options_by_blocks(by_blocks, options):
    y = (signal("bumps", 140_000) + [autoregressive(140_000, 0.1, seed) for seed in (0, 1)]).T
    lazy = cgsws.denoise(da.from_array(y, (33_333, 1)), axis=0, **options)
    np.testing.assert_allclose(lazy.compute(), cgsws.denoise(y, axis=0, **options), atol=1e-6)


def test_any_graph_can_be_the_input(client, by_blocks):
    y = da.random.default_rng(0).standard_normal(140_000, chunks=30_000)
    mixed = da.concatenate([client.persist(y[:50_000]), (y - y.mean())[50_000:].rechunk(7000)])
    lazy, samples = client.gather(client.compute([cgsws.denoise(mixed), mixed]))
    np.testing.assert_allclose(lazy, cgsws.denoise(samples), atol=1e-6)


def test_each_pass_reads_afresh_and_only_after_the_one_before(by_blocks):
    """So that the input is never all in memory."""
    y, reads = noisy(length=300_000)[1], []

    def read(block_id):
        reads.append(block_id[0])
        return y.reshape(3, -1)[block_id]

    source = da.map_blocks(read, chunks=((100_000,) * 3,), meta=y[:0])
    cgsws.denoise(source).compute(scheduler="synchronous")
    assert np.sort(np.reshape(reads, (-1, 3))).tolist() == [[0, 1, 2]] * 4


def test_reads_stay_close_to_the_work(by_blocks):
    """Chunks that are read out of order pile up, each waiting for its neighbours."""
    y, reads = noisy(length=14 << 16)[1], []

    def read(block_id):
        reads.append(block_id[0])
        return y.reshape(14, -1)[block_id]

    source = da.map_blocks(read, chunks=((1 << 16,) * 14,), meta=y[:0])
    with dask.config.set({"cgsws.read-ahead": 1}):
        lazy = cgsws.denoise(source)
    np.testing.assert_allclose(lazy.compute(scheduler="synchronous"), cgsws.denoise(y), atol=1e-6)
    assert np.abs(np.reshape(reads, (4, 14)) - np.arange(14)).max() <= 1


def test_errors_name_the_place_in_the_whole(by_blocks):
    y = noisy(length=140_000, batch=(2,))[1]
    y[1, 100_000] = np.inf
    for chunks in ((1, -1), (1, 30_000)):
        with pytest.raises(ValueError, match=r"index \(1, 100000\)"):
            cgsws.denoise(da.from_array(y, chunks)).compute()


def test_what_cannot_be_lazy_is_refused():
    y = da.zeros(1 << 21, chunks=1 << 18)
    with pytest.raises(ValueError, match="rechunk"):
        cgsws.denoise(y, **cgsws.PAPER)
    with pytest.raises(ValueError, match="progress"):
        cgsws.denoise(y, progress=True)
