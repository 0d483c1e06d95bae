"""The one way in: any supported container becomes an array, a time axis and a way back."""

from collections.abc import Mapping
from typing import Any

from .._setup.checks import check_flag, check_integer
from .arrays import as_array, is_dask
from .axis import check_default_axis, check_length, dated_axis
from .from_arrow import TableLabels, is_table, signal_names
from .from_pandas import is_pandas
from .from_xarray import is_xarray
from .labels import Labels
from .recording import Recording
from .timeline import read_index
from .times import DURATIONS, NUMBERS
from .unpacking import unpack

MOST_JOINT_CHANNELS = 1 << 24


def read_recording(
    y: Any, options: Mapping[str, Any], *, by_rows: bool = False, any_length: bool = False
) -> Recording:
    """With `by_rows`, the default axis is the last in a table too, and only dates overrule it."""
    bare, units, kind = unpack(y, "y")
    axis = options["axis"] if options["dim"] is None else _axis_of_dim(y, options)
    values = as_array(bare, "y", may_be_lazy=True)
    if kind is TableLabels and (by_rows or axis is not None):
        kind = Labels  # such a table is taken as the array that it converts to
    number = default = 0 if kind.has_columns and not by_rows else values.ndim - 1
    if axis is not None:
        number = check_integer("axis", axis, -values.ndim, values.ndim - 1) % values.ndim
    elif values.ndim > 1:
        number = dated_axis(values, default, _axes_of_dates(y))
    count = values.size // values.shape[number]
    # Before any sample is read.
    if count > MOST_JOINT_CHANNELS and check_flag("joint", options["joint"]):
        limit = f"joint=True takes at most {MOST_JOINT_CHANNELS:,} channels"
        raise ValueError(f"{limit}, but there are {count:,}; check the time axis, or split them")
    if not any_length:
        check_length(values.shape, number)
    if axis is None and number == default and values.ndim > 1 and not (by_rows or is_dask(values)):
        check_default_axis(values, number)
    is_by_dates = axis is None and number != default
    return Recording(values, number, kind(y, number, units), is_by_dates)


def indexes_of(y: Any) -> list[Any]:
    """The labels along each axis, or None where it has none. Empty for a plain array."""
    if is_xarray(y):
        return [y.indexes.get(dim) for dim in y.dims]
    return y.axes if is_pandas(y) else [None, signal_names(y)] if is_table(y) else []


def _axes_of_dates(y: Any) -> list[int]:
    times = enumerate(map(read_index, indexes_of(y)))
    return [axis for axis, own in times if own and own.kind not in (NUMBERS, DURATIONS)]


def _axis_of_dim(y: Any, options: Mapping[str, Any]) -> int:
    axis, dim = options["axis"], options["dim"]
    if not is_xarray(y):
        raise TypeError(f"dim is for an xarray DataArray; give a {type(y).__name__} an axis")
    if axis is not None:
        raise ValueError(f"give dim or axis, not both; got dim={dim!r} and axis={axis!r}")
    if dim not in y.dims:
        raise ValueError(f"dim must be one of {y.dims}; got {dim!r}")
    return int(y.dims.index(dim))
