"""Lazy arrays whose channels inform each other."""

import numpy as np
import pytest

import cgsws
from cases import white
from channels import mixture

da = pytest.importorskip("dask.array")


def unread(y, chunks):
    """A lazy array, and the list of the chunks that have been read."""
    reads = []

    def read(chunk):
        reads.append(chunk.shape)
        return chunk

    return da.from_array(y, chunks).map_blocks(read, meta=y[:0, :0]), reads


def test_chunks_do_not_part_the_channels():
    y = mixture() + white((12, 512))
    lazy, reads = unread(y, (5, 200))
    result = cgsws.denoise(lazy, joint=True)
    assert not reads and result.chunks == lazy.chunks
    assert np.array_equal(result.compute(), cgsws.denoise(y, joint=True))
    denoiser = cgsws.Denoiser(joint=True, effort="fast").fit(lazy)
    assert np.array_equal(denoiser.transform(lazy).compute(), denoiser.transform(y))
    with pytest.raises(ValueError, match="serves that number"):
        denoiser.transform(lazy[:3])


@pytest.mark.parametrize("options", [{}, {"sigma": [1] * 6}], ids=["found", "given"])
def test_a_long_recording_goes_by_segments_and_gives_the_same(monkeypatch, options):
    monkeypatch.setattr("cgsws._dask.graph.LONGEST_IN_ONE_TASK", 1 << 17)
    monkeypatch.setattr("cgsws._dask.group.solve_series", None)
    y = (np.tile(mixture(6, 2048), (1, 70)) + white((6, 70 * 2048))).T
    y[131_000:131_200, 0] = y[500:503] = np.nan
    options = {"joint": True, "effort": "fast", "axis": 0, **options}
    lazy, reads = unread(y, (50_000, 2))
    result = cgsws.denoise(lazy, **options)
    assert not reads and result.chunks == lazy.chunks
    assert np.array_equal(result.compute(), cgsws.denoise(y, **options))
