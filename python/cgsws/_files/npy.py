"""NumPy's own format."""

from tokenize import TokenError
from types import SimpleNamespace
from typing import BinaryIO

import numpy as np

from .._inputs.axis import smoother_axis
from .._setup.checks import check_integer
from .._setup.types import Array
from .table import Column, FileError, ReadOptions, Table, unnamed

_MOST_CHANNELS_LAST = 32  # a last axis this short, beside a longer one, lists channels


def read(stream: BinaryIO, options: ReadOptions) -> Table:
    try:
        array = np.lib.format.read_array(stream, allow_pickle=False)
    except (ValueError, SyntaxError, TokenError) as error:
        raise FileError(f"this is not a readable NPY array of numbers ({error})") from error
    if array.dtype.kind not in "iuf":
        raise FileError(f"the array holds {array.dtype}, and only real numbers can be denoised")
    if array.ndim == 0 or array.size == 0:
        raise FileError(f"the array has shape {array.shape}, and holds no series")
    axis = _time_axis(array, options.axis)
    channels = np.moveaxis(array, axis, -1).reshape(-1, array.shape[axis])
    notes = [f"shape {array.shape}, time along axis {axis}"] if array.ndim > 1 else []
    columns = [Column(unnamed(i), channel) for i, channel in enumerate(channels)]
    return Table(columns, notes, shape=array.shape, axis=axis)


def _time_axis(array: Array, given: int | None) -> int:
    shape, last = array.shape, array.ndim - 1
    if given is not None:
        return check_integer("--axis", given, -len(shape), last) % len(shape)
    if shape[last] < max(shape) and shape[last] <= _MOST_CHANNELS_LAST:
        return shape.index(max(shape))
    return last if shape[last] < 3 or (other := smoother_axis(array, last)) is None else other


def write(stream: BinaryIO, table: Table) -> None:
    """Write in the shape of the array that was read; from a table, one row to a sample."""
    array = table.stacked()
    if table.shape and array.size == np.prod(table.shape):
        others = table.shape[: table.axis] + table.shape[table.axis + 1 :]
        array = np.moveaxis(array.reshape(len(table), *others), 0, table.axis)
    elif array.shape[1] == 1:
        array = array[:, 0]
    elif table.axis > 0:
        array = array.T
    # Given a real file, NumPy would ask for its position, which a pipe does not have.
    np.save(SimpleNamespace(write=stream.write), np.ascontiguousarray(array), allow_pickle=False)
