"""The one way in: any supported container becomes an array, a time axis and a way back."""

from typing import Any

import numpy as np

from .._setup.checks import MIN_SAMPLES, check_flag, check_integer
from .arrays import as_array, check_numeric, is_dask
from .axis import check_default_axis, check_length, dated_axis
from .from_arrow import TableLabels, is_table, signal_names
from .from_pandas import PandasLabels, is_pandas
from .from_xarray import XarrayLabels, is_xarray
from .labels import Labels
from .recording import Recording
from .timeline import read_index
from .times import DURATIONS, NUMBERS
from .units import NO_UNITS, Units
from .unpacking import unpack

MOST_JOINT_CHANNELS = 1 << 24


def read_recording(
    y: Any,
    axis: object,
    dim: object,
    *,
    joint: object = False,
    any_length: bool = False,
    by_rows: bool = False,
) -> Recording:
    """With `by_rows`, the default axis is the last in a table too, and only dates overrule it."""
    is_plain = type(y) is np.ndarray
    bare, units = (y, NO_UNITS) if is_plain else unpack(y, "y")
    if dim is not None:
        axis = _axis_of_dim(y, axis, dim)
    values = _checked_lazily(bare) if is_dask(bare) else as_array(bare)
    has_columns = not (is_plain or by_rows) and (is_pandas(y) or is_table(y))
    number = default = 0 if has_columns else values.ndim - 1
    dated = [] if is_plain or axis is not None or values.ndim == 1 else _axes_of_dates(y)
    if axis is None:
        number = dated_axis(values, default, dated)
    else:
        number = check_integer("axis", axis, -values.ndim, values.ndim - 1) % values.ndim
    if check_flag("joint", joint):
        _check_joint_channels(values.size // max(values.shape[number], 1))
    if not any_length:
        check_length(values.shape, number)
    if axis is None and values.ndim > 1 and number == default and not by_rows:
        check_default_axis(values, number, is_table=has_columns)
    labels = Labels() if is_plain else _labels(y, number, units, has_columns and axis is None)
    return Recording(values, number, labels, is_by_dates=axis is None and number != default)


def indexes_of(y: Any) -> list[Any]:
    """The labels along each axis, or None where it has none. Empty for a plain array."""
    if is_xarray(y):
        return [y.indexes.get(dim) for dim in y.dims]
    return y.axes if is_pandas(y) else [None, signal_names(y)] if is_table(y) else []


def _axes_of_dates(y: Any) -> list[int]:
    times = enumerate(map(read_index, indexes_of(y)))
    return [axis for axis, own in times if own and own.kind not in (NUMBERS, DURATIONS)]


def _check_joint_channels(count: int) -> None:
    """Before any sample is read."""
    if count > MOST_JOINT_CHANNELS:
        raise ValueError(
            f"joint=True takes at most {MOST_JOINT_CHANNELS:,} channels, but there are {count:,}; "
            "check the time axis, or split them into groups"
        )


def _labels(y: Any, axis: int, units: Units, is_by_columns: bool) -> Labels:
    if is_xarray(y):
        return XarrayLabels(y, axis, units)
    if is_pandas(y):
        return PandasLabels(y, axis)
    # With an axis, such a table is taken as the array that it converts to.
    return TableLabels(y) if is_table(y) and is_by_columns else Labels(units)


def _checked_lazily(values: Any) -> Any:
    check_numeric(values.dtype, "y")
    if np.isnan(values.size):
        raise ValueError("y has chunks of unknown size; call y.compute_chunk_sizes() first")
    if values.ndim == 0 or values.size == 0:
        raise ValueError(f"y must hold at least {MIN_SAMPLES} samples; its shape is {values.shape}")
    return values


def _axis_of_dim(y: Any, axis: object, dim: object) -> int:
    if not is_xarray(y):
        raise TypeError(f"dim is for an xarray DataArray; give a {type(y).__name__} an axis")
    if axis is not None:
        raise ValueError(f"give dim or axis, not both; got dim={dim!r} and axis={axis!r}")
    if dim not in y.dims:
        raise ValueError(f"dim must be one of {y.dims}; got {dim!r}")
    return int(y.dims.index(dim))
