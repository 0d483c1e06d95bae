"""Checks and conversions of plain arrays."""

import math
import numbers
import sys
from functools import cache
from typing import Any

import numpy as np

from .._setup.types import Array

LARGEST_VALUE = 1e300  # leaves room for sums and differences

_KIND_NAMES = {"U": "text", "S": "text", "T": "text", "M": "dates"}
_SCALARS = (int, float, complex, str, np.generic, type(None))
Ranges = list[tuple[float, float]]


def is_instance(value: object, module: str, *names: str) -> bool:
    """An `isinstance` that does not import: such an object exists only if its module is loaded."""
    if value is None or type(value) is np.ndarray or (loaded := sys.modules.get(module)) is None:
        return False
    return any(isinstance(value, getattr(loaded, n, ())) for n in names)


def is_dask(value: object) -> bool:
    return is_instance(value, "dask.array", "Array")


def is_masked(value: object) -> bool:
    return is_instance(value, "numpy.ma", "MaskedArray")


def as_array(y: Any, name: str, *, may_be_lazy: bool = False) -> Any:
    """`y` as a non-empty array of real or complex numbers. A NumPy or Dask array is not copied."""
    array = as_numbers(y, name, may_be_lazy=may_be_lazy)
    if math.isnan(array.size):
        raise ValueError("y has chunks of unknown size; call y.compute_chunk_sizes() first")
    if array.ndim == 0:
        raise ValueError(f"{name} must be an array of samples; got the single value {y!r}")
    if array.size == 0:
        raise ValueError(f"{name} is empty, of shape {array.shape}; the minimum is 8 samples")
    return array


def as_numbers(y: Any, name: str, *, may_be_lazy: bool = False) -> Any:
    """`y` as a plain array of numbers, or as NumPy's masked array if it has a mask of any kind."""
    if is_instance(y, "scipy.sparse", "sparray", "spmatrix"):
        raise TypeError(f"{name} is sparse, which is not supported; pass {name}.toarray()")
    try:
        array = y if may_be_lazy and is_dask(y) else with_mask(y)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind == "O" and array.ndim > 0 and not is_dask(array):
        array = _from_objects(array, name)
    check_numeric(array.dtype, name if array.ndim else f"{name}, a {type(y).__name__},")
    return array


def with_mask(y: Any) -> Array:
    """`np.asarray`, except that a mask survives."""
    if type(y) is np.ndarray:
        return y
    if isinstance(y, list | tuple):
        if all(issubclass(kind, _SCALARS) for kind in set(map(type, y))):
            return np.asarray(y)
        items = [with_mask(item) for item in y]
        return np.ma.stack(items) if any(map(is_masked, items)) else np.stack(items)
    if is_instance(y, "astropy.nddata", "NDData"):
        data, mask = np.asarray(y.data), y.mask
    else:
        array = np.asanyarray(y)  # a file's variable gives a masked array here
        data, mask = np.asarray(getattr(array, "unmasked", array)), getattr(array, "mask", None)
    if mask is None or not np.any(mask):
        return data
    return np.ma.array(data, mask=np.broadcast_to(np.asarray(mask, bool), data.shape))


def check_numeric(dtype: Any, name: str) -> None:
    if dtype.kind not in "biufc":
        held = _KIND_NAMES.get(dtype.kind, "other values")
        raise TypeError(f"{name} must hold numbers; got {held} (dtype {dtype})")


def check_finite(array: Array, origin: Any = None, name: str = "y") -> None:
    """Refuse infinite values. `origin` is the index of the array's first element in the whole."""
    if array.dtype.kind == "c":
        check_finite(array.real, origin, name)
        check_finite(array.imag, origin, name)
    if array.dtype.kind != "f":
        return
    limit = min(LARGEST_VALUE, float(np.finfo(array.dtype).max))
    values = np.asarray(array)
    if np.fmax.reduce(values, axis=None) <= limit and np.fmin.reduce(values, axis=None) >= -limit:
        return
    if (bad := (np.abs(values) > limit) & ~np.ma.getmaskarray(array)).any():
        fault = f"{name} is infinite or beyond ±{limit:g}"
        raise ValueError(f"{fault}; {got(bad, values, origin)}. Mark a gap with NaN")


def ranges_of(rows: Array) -> Ranges:
    """Each row's least and greatest value, or NaN if it has none."""
    least, most = np.fmin.reduce(rows, 1), np.fmax.reduce(rows, 1)
    return list(zip(least.tolist(), most.tolist(), strict=True))


def got(faults: Array, values: Array, origin: Any = None) -> str:
    """Words for the first value at fault. `origin` is the index of the array in the whole."""
    index = np.unravel_index(faults.argmax(), faults.shape)
    value = np.broadcast_to(values, faults.shape)[index]
    return f"got {value} at index {format_index(np.add(index, origin or 0))}"


def with_nan(array: Array, dtype: "np.dtype[Any]") -> Array:
    """An aligned array of `dtype`, with NaN for masked values. It is a copy only if it must be."""
    if type(array) is np.ndarray and array.dtype == dtype and array.flags.aligned:
        return array
    with np.errstate(over="ignore"):  # check_finite names such a value
        values = np.array(array, dtype)
    if is_masked(array):
        values[np.ma.getmaskarray(array)] = np.nan
    return values


@cache
def result_dtype(dtype: Any) -> "np.dtype[Any]":
    """Single precision stays single. All else becomes double."""
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize == 8 else np.complex128)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize == 4 else np.float64)


def format_index(index: Any) -> str:
    plain = tuple(int(i) for i in index)
    return str(plain[0] if len(plain) == 1 else plain)


def _from_objects(array: Array, name: str) -> Array:
    """Numbers from an object array, where None and its like are missing samples."""
    values = np.full(array.shape, np.nan, complex)
    absent = getattr(sys.modules.get("pandas"), "NA", None)
    for index, item in np.ndenumerate(np.ma.filled(array, np.nan)):
        if isinstance(item, numbers.Number | np.bool_):
            values[index] = item
        elif not (item is None or item is absent or item is np.ma.masked):
            held = f"the {type(item).__name__} {item!r} at index {format_index(index)}"
            raise TypeError(f"{name} must hold numbers; got {held}")
    return values if values.imag.any() else values.real.copy()
