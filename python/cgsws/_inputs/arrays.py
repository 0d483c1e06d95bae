"""Checks and conversions of plain arrays."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._setup.types import Array

LARGEST_VALUE = 1e300  # leaves room for sums and differences

_KIND_NAMES = {"c": "complex numbers", "U": "text", "S": "text", "T": "text", "M": "dates"}


def as_real_array(y: Any) -> Array:
    """`y` as a non-empty array of real numbers. An array, masked or not, is not copied."""
    if isinstance(y, list | tuple) and any(_is_masked(item) for item in y):
        y = np.ma.stack(y)
    try:
        array: Array = y if _is_masked(y) else np.asarray(y)
    except ValueError as error:
        raise ValueError(f"y must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind == "O" and array.ndim > 0:
        array = _from_objects(array)
    check_real_dtype(array.dtype, "y" if array.ndim else f"y, a {type(y).__name__},")
    if array.ndim == 0:
        raise ValueError(f"y must be an array of samples; got the single value {y!r}")
    if array.size == 0:
        raise ValueError(f"y is empty: its shape is {array.shape}, and the minimum is 8 samples")
    return array


def check_real_dtype(dtype: Any, name: str) -> None:
    if dtype.kind not in "biuf":
        held = _KIND_NAMES.get(dtype.kind, "other values")
        raise TypeError(f"{name} must hold real numbers; got {held} (dtype {dtype})")


def check_finite(array: Array, origin: Sequence[int] | None = None) -> None:
    """Refuse infinite values. `origin` is the index of the array's first element in the whole."""
    if array.dtype.kind != "f":
        return
    limit = min(LARGEST_VALUE, float(np.finfo(array.dtype).max))
    values = np.asarray(array)
    if np.fmax.reduce(values, axis=None) <= limit and np.fmin.reduce(values, axis=None) >= -limit:
        return
    bad = (np.abs(values) > limit) & ~np.ma.getmaskarray(array)
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        value = values[index]
        kind = "an infinite value" if np.isinf(value) else f"a value beyond ±{limit:g}"
        where = format_index(np.add(index, origin or 0))
        raise ValueError(f"y has {kind} ({value}) at index {where}; mark a missing sample with NaN")


def to_float(array: Array) -> Array:
    """A new native float64 array, with NaN for masked values."""
    values = np.array(array, np.float64, order="C")
    if _is_masked(array):
        values[np.ma.getmaskarray(array)] = np.nan
    return values


def result_dtype(dtype: Any) -> "np.dtype[Any]":
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize == 4 else np.float64)


def format_index(index: Any) -> str:
    plain = tuple(int(i) for i in index)
    return str(plain[0] if len(plain) == 1 else plain)


def _is_masked(value: object) -> bool:
    return isinstance(value, np.ndarray) and hasattr(value, "mask")  # without importing numpy.ma


def _from_objects(array: Array) -> Array:
    """Numbers from a list or an object array, where None is a missing sample."""
    values = np.full(array.shape, np.nan)
    for index, item in np.ndenumerate(array):
        is_complex = isinstance(item, numbers.Complex) and not isinstance(item, numbers.Real)
        if isinstance(item, numbers.Number) and not is_complex:
            values[index] = item
        elif item is not None:
            raise TypeError(
                f"y must hold real numbers; got the {type(item).__name__} {item!r} "
                f"at index {format_index(index)}"
            )
    return np.ma.array(values, mask=np.ma.getmaskarray(array)) if _is_masked(array) else values
