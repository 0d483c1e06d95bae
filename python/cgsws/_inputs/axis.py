"""Chooses the time axis where the caller names none."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._setup.checks import MIN_SAMPLES
from .._setup.types import Array
from .arrays import is_dask, result_dtype, with_nan

SUSPICIOUSLY_SHORT = 32  # samples along a default axis, when another is ten times as long
SHORTEST_RIVAL = 16  # samples; fewer can look smooth by chance
PROBES = 1024  # points at which roughness is measured, whatever the array's size
FAR_SMOOTHER, PLAINLY_SMOOTHER = 3, 1.25  # as ratios of mean squares
ROUGH = 0.25  # the share of a line's variance that looks like white noise
CORNER = 256  # samples along each of two axes that are read from a lazy array


def check_length(shape: tuple[int, ...], axis: int) -> None:
    if (size := shape[axis]) < MIN_SAMPLES:
        hint = f". {_hint(shape, shape.index(max(shape)))}" * (max(shape) >= MIN_SAMPLES)
        raise ValueError(
            f"y has {size} samples along axis {axis}; the minimum is {MIN_SAMPLES}{hint}"
        )


def dated_axis(values: Any, default: int, dated: Sequence[int]) -> int:
    """The first axis of dates along which the data are plainly smoother, or else the default."""
    for axis in () if default in dated else dated:
        if values.shape[default] < MIN_SAMPLES <= values.shape[axis]:
            return axis
        corner = tuple(slice(CORNER if k in (axis, default) else 2) for k in range(values.ndim))
        some = values[corner].compute() if is_dask(values) else values
        if _is_smoother(some, axis, default, PLAINLY_SMOOTHER, 1 / PLAINLY_SMOOTHER):
            return axis
    return default


def check_default_axis(values: Array, axis: int) -> None:
    if (other := smoother_axis(values, axis)) is not None:
        raise ValueError(
            f"the default time axis is {axis}, but the data are far smoother along axis {other}. "
            f"{_hint(values.shape, other)}; if not, pass axis={axis}"
        )


def smoother_axis(values: Array, axis: int) -> int | None:
    """One that may be the time instead. Beside a far longer one, less is needed."""
    for other, size in enumerate(values.shape):
        is_short = values.shape[axis] <= min(SUSPICIOUSLY_SHORT, size / 10)
        margin = PLAINLY_SMOOTHER if is_short else FAR_SMOOTHER
        if other != axis and _is_smoother(values, other, axis, margin, margin):
            return other
    return None


def _hint(shape: tuple[int, ...], axis: int) -> str:
    return f"y has the shape {shape}: if time runs along axis {axis}, pass axis={axis}"


def _is_smoother(values: Array, rival: int, axis: int, relative: float, outright: float) -> bool:
    """By these factors, both for the axis's own variance and outright.

    Across repeats of one signal there is only noise, which is small but not smooth.
    """
    if values.shape[rival] < SHORTEST_RIVAL:
        return False
    roughness, share = _roughness(values, axis)
    if not share > ROUGH:  # across exact copies it is NaN
        return False
    own, own_share = _roughness(values, rival)
    return share > relative * own_share and roughness > outright * own


@np.errstate(all="ignore")
def _roughness(values: Array, axis: int) -> tuple[float, float]:
    """The variance of white noise as rough as the data, and its share of the axis's variance."""
    # Irrational strides scatter the probes, so that no period in the data can match them.
    strides = np.sqrt(2) ** (1 / np.arange(1, values.ndim + 2))
    places = np.arange(1, PROBES + 1) * (1000 * strides[:, None] % 1) % 1
    index = [(place * size).astype(int) for place, size in zip(places, values.shape, strict=False)]
    first = (places[axis] * (values.shape[axis] - 2)).astype(int)
    far = (places[-1] * values.shape[axis]).astype(int)
    index[axis] = np.stack([first, first + 1, first + 2, far])
    probes = with_nan(values[tuple(index)], result_dtype(values.dtype))
    before, at, after, elsewhere = probes[:, np.isfinite(probes).all(axis=0)]
    bends, spans = np.abs(before - 2 * at + after), np.abs(at - elsewhere)
    squares = np.square(bends, dtype=float).sum() / 6
    return squares / np.float64(at.size), squares / (np.square(spans, dtype=float).sum() / 2)
