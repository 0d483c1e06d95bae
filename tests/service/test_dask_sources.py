"""A long signal's source may be any graph. It is read a few times, and never held."""

import weakref
from collections import Counter

import dask
import dask.array as da
import numpy as np
import pytest

import cgsws
from cases import noisy
from cgsws._dask import segments

pytestmark = pytest.mark.usefixtures("threads", "by_segments")

CHUNK, CHUNKS = 1 << 16, 12
Y = noisy(length=CHUNKS * CHUNK, batch=(2,))[1]
READS = 4  # as the manual says


class Disk:
    """Counts reads, and the chunks that are alive."""

    def __init__(self):
        self.reads, self.opened, self.alive, self.most_alive, self.faults = [], 0, set(), 0, 0

    def read(self, number, rows):
        if number == 3 and self.faults:
            self.faults -= 1
            raise OSError("try again")
        self.reads.append(number)
        chunk, name = Y[rows, number * CHUNK : (number + 1) * CHUNK].copy(), object()
        self.alive.add(name)
        weakref.finalize(chunk, self.alive.discard, name)
        self.most_alive = max(self.most_alive, len(self.alive))
        return chunk


DISK = Disk()  # tasks are pickled, and find it by this name


@pytest.fixture
def disk():
    DISK.__init__()
    return DISK


def read(number, rows=0, _handle=None):
    return DISK.read(number, rows)


def open_file(*_):
    DISK.opened += 1


def from_reads(rows=0, handle=lambda _: None):
    shape = Y[rows, :CHUNK].shape
    chunks = [dask.delayed(read)(i, rows, handle(i)) for i in range(CHUNKS)]
    return da.concatenate([da.from_delayed(chunk, shape, float) for chunk in chunks], axis=-1)


def check(source, samples=Y[0], ahead=2, **computing):
    with dask.config.set({"cgsws.read-ahead": ahead}):
        lazy = cgsws.denoise(source, effort="fast")
    expected = cgsws.denoise(samples, effort="fast")
    np.testing.assert_array_equal(lazy.compute(**computing), expected)


@pytest.mark.parametrize("scheduler", [None, "synchronous", "threads"])
def test_reads_stay_close_to_the_work(disk, scheduler):
    check(from_reads(), ahead=1, scheduler=scheduler)
    assert np.abs(np.reshape(disk.reads, (READS, CHUNKS)) - np.arange(CHUNKS)).max() <= 1
    assert disk.most_alive <= 4


def test_no_segment_of_a_large_chunk_is_put_off(disk, monkeypatch):
    monkeypatch.setattr(segments, "LONGEST_SEGMENT", CHUNK // 2)
    check(from_reads())
    assert disk.most_alive <= 4
    # So small a graph runs in order anyway, so the gates themselves are read.
    with dask.config.set({"cgsws.read-ahead": 2}):
        graph = dict(cgsws.denoise(from_reads(), effort="fast").__dask_graph__())
    gates = [key for key in graph if key[0].startswith("cgsws_gate_visit0")]
    awaited = {key for gate in gates for key in dask.core.get_dependencies(graph, gate)}
    steps = sorted(key[2] for key in awaited if key[0].startswith("cgsws_visit0"))
    assert len(steps) > CHUNKS and steps == list(range(len(steps)))


@pytest.mark.parametrize("files", [1, 2])
def test_files_that_are_opened_in_a_shared_task(disk, files):
    handles = [dask.delayed(open_file)(i) for i in range(files)]
    check(from_reads(handle=lambda i: handles[i * files // CHUNKS]))
    assert disk.most_alive <= 5 and len(disk.reads) == READS * CHUNKS
    assert disk.opened == (1 if files == 1 else files * READS)


@pytest.mark.parametrize("rows_per_chunk", [2, 1])
def test_channels_that_are_read_together_are_read_no_more_often(disk, rows_per_chunk):
    check(from_reads(slice(None)).rechunk({0: rows_per_chunk}), Y)
    assert set(Counter(disk.reads).values()) == {READS} and disk.most_alive <= 5


def test_a_mean_of_the_source_is_taken_once(disk):
    source = from_reads()
    mean = source.mean().compute()
    disk.reads.clear()
    check(source - source.mean(), Y[0] - mean)
    assert set(Counter(disk.reads).values()) == {READS + 1}


def test_error_bars_that_come_from_the_source(disk):
    source = from_reads()
    with dask.config.set({"cgsws.read-ahead": 2}):
        cgsws.denoise(source, sigma=1 + abs(source) / 9, effort="fast").compute()
    assert set(Counter(disk.reads).values()) == {READS + 1} and disk.most_alive <= 5


@pytest.mark.parametrize("on_disk", [True, False])
@pytest.mark.parametrize("size", [100_000, 2 * CHUNK])
def test_a_source_that_is_rechunked_by_p2p(disk, on_disk, size):
    with dask.config.set({"distributed.p2p.storage.disk": on_disk}):
        source = from_reads(slice(None)).rechunk((1, size), method="p2p")
    assert any("barrier" in str(key) for key in source.dask)
    check(source, Y)
    assert max(Counter(disk.reads).values()) <= READS + 1


def test_what_p2p_has_put_on_disk_stays_there(disk):
    def watched(chunk, block_id):
        return read(block_id[1], slice(None))

    turned = da.from_array(Y, (1, -1)).rechunk((2, CHUNK), method="p2p")
    check(turned.map_blocks(watched, meta=Y[:0, :0]), Y)
    assert disk.most_alive <= 5


def test_futures_in_the_source(threads):
    gain = threads.scatter(np.array(2.0))
    source = da.from_array(Y[0], CHUNK)
    check(source.map_blocks(np.multiply, gain, meta=Y[0, :0]), 2 * Y[0])
    chunks = [dask.delayed(np.multiply)(chunk, gain) for chunk in source.to_delayed()]
    check(da.concatenate([da.from_delayed(c, (CHUNK,), float) for c in chunks]), 2 * Y[0])
    tuples = {("old", i): (np.multiply, c, gain) for i, c in enumerate(np.split(Y[0], CHUNKS))}
    check(da.Array(tuples, "old", source.chunks, float), 2 * Y[0])


@pytest.mark.parametrize("retries", [3, lambda key: 3 * key.startswith("read")])
def test_annotations_are_kept(disk, retries):
    """Dask itself drops them when it fuses tasks."""
    with dask.annotate(retries=retries if retries == 3 else lambda key: retries(str(key))):
        source = from_reads()
    disk.faults = 2
    with dask.config.set({"optimization.fuse.active": False}):
        check(source)
    assert disk.faults == 0


def test_any_graph_can_be_the_source():
    y = da.random.default_rng(0).standard_normal(200_000, chunks=30_000)
    parts = [
        y[:50_000].persist(),
        (y - y.mean())[50_000:].rechunk(7000),
        y[::-1].cumsum(0) / 1e4 + y,
    ]
    mixed = da.concatenate(parts)
    samples = mixed.compute()
    check(mixed, samples)
    residual = (mixed - cgsws.denoise(mixed, effort="fast"))[99_999:]
    expected = samples - cgsws.denoise(samples, effort="fast")
    np.testing.assert_array_equal(residual.compute(), expected[99_999:])


def test_the_graph_grows_with_the_chunks_alone():
    source = da.zeros((6, 1 << 26), chunks=(6, 1 << 20))
    assert len(cgsws.denoise(source, effort="fast").dask) <= 64 * (3 * READS + 2)
