"""NPY."""

import io

import numpy as np
import pytest


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("shape", "axis", "length"),
    [
        ((50,), None, 50),
        ((50, 1), None, 50),
        ((3, 50), None, 50),
        ((50, 12), None, 50),
        ((2, 50, 3), None, 50),
        ((50, 12), -1, 12),
    ],
)
def test_an_array_is_written_in_the_shape_it_had(read, shape, axis, length):
    array = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    reading = read(npy(array), f"--axis {axis}" if axis else "", "in.npy")
    assert f"{length} rows" in reading.report and len(reading.names) == array.size // length
    written = np.load(reading.output)
    assert (written.shape, written.dtype) == (shape, array.dtype) and np.allclose(written, array)


def test_time_is_the_last_axis_unless_another_is_far_smoother(read):
    waves = np.sin(np.arange(100)[:, None] / 9 + np.random.default_rng(0).uniform(0, 6, 64))
    for array, axis in (waves, 0), (waves.T, 1), (0 * waves, 1):
        assert f"time along axis {axis}" in read(npy(array), name="in.npy").report


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.array([{}], dtype=object)), "not a readable NPY array"),
        (npy(np.zeros(50))[:-9], "not a readable NPY array"),
        (b"1,2,3", "not a readable NPY array"),
        (npy(np.zeros(50, complex)), "complex128"),
        (npy(np.zeros(0)), "no series"),
        (npy(np.array([1, 2, np.inf])), "index 2 of column_1 is infinite"),
    ],
    ids=["pickle", "cut", "text", "complex", "empty", "infinite"],
)
def test_faulty_arrays(refuse, content, message):
    refuse(content, message, name="in.npy")
