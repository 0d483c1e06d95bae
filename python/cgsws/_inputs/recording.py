"""The caller's samples, and their passage to the core's rows and back."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._setup.types import Array
from .arrays import as_array, as_numbers, check_finite, got, is_dask, result_dtype, with_nan
from .labels import Labels
from .units import conversion
from .unpacking import unpack

SHORTEST_NOISE_SAMPLE = 64
NO_NOISE_SAMPLE = np.empty((1, 0))
DOUBLE = np.dtype(np.float64)


@dataclass(eq=False)
class Recording:
    """The core sees rows of real numbers: one per channel, or a pair per complex channel."""

    values: Any  # a NumPy or Dask array of numbers, in the caller's own layout
    axis: int
    labels: Labels
    is_by_dates: bool = False  # whether its dates made this axis the time, in place of the default
    origin: Any = None  # the index of its first sample, if it is a part of a larger array

    def __post_init__(self) -> None:
        shape = self.values.shape
        self.length: int = shape[self.axis]
        self.batch_shape: tuple[int, ...] = shape[: self.axis] + shape[self.axis + 1 :]
        self.channels = math.prod(self.batch_shape)
        self.dtype = result_dtype(self.values.dtype)  # of the estimate
        self.parts = 2 if self.dtype.kind == "c" else 1  # rows per channel

    @property
    def gaps(self) -> Array:
        return np.asarray(np.isnan(with_nan(self.values, self.dtype)))

    def selector(self, number: int) -> tuple[Any, ...]:
        """Picks a channel, by its flat number, from an array of the input's shape."""
        index = np.unravel_index(number, self.batch_shape)
        return (*index[: self.axis], slice(None), *index[self.axis :])

    def rows_of(self, number: int) -> slice:
        return slice(number * self.parts, (number + 1) * self.parts)

    def channel_name(self, number: int) -> str:
        return self.labels.channel_name(np.unravel_index(number, self.batch_shape))

    def channel(self, number: int) -> "Recording":
        labels = Labels(name=self.channel_name(number))
        return Recording(self.values[self.selector(number)], 0, labels)

    def layout(self) -> "Recording":
        """One to shape results with. It holds no samples."""
        shape = with_item(self.values.shape, self.axis, 0)
        return Recording(np.empty(shape, self.dtype), self.axis, Labels())

    def rows(self) -> Array:
        """Floats in the shape (channels × parts, n), with NaN for gaps. It may be a view."""
        rows = self.to_rows(with_nan(self.values, self.dtype))
        if self.parts == 1:
            return rows
        pairs = np.stack([rows.real, rows.imag], axis=1)
        np.copyto(pairs, np.nan, where=np.isnan(rows)[:, None])  # half a sample is a gap
        return pairs.reshape(-1, self.length)

    def from_rows(self, rows: Array) -> Array:
        """The inverse of `rows`, at any length: an array in the input's layout, and of `dtype`."""
        if self.parts == 1:
            return self.from_channels(rows.astype(self.dtype, copy=False))
        joined = np.empty((self.channels, rows.shape[1]), self.dtype)
        joined.real, joined.imag = rows[0::2], rows[1::2]
        return self.from_channels(joined)

    def spread_from_rows(self, rows: Array) -> Array:
        """Real standard deviations in the input's shape: of two parts, the root mean square."""
        if self.parts == 2:
            rows = np.hypot(rows[0::2], rows[1::2]) / math.sqrt(2)
        return self.from_channels(rows.astype(self.dtype.char.lower(), copy=False))

    def from_channels(self, array: Array) -> Array:
        """An array of the shape (channels, n), such as a mask, in the input's shape."""
        array = array.reshape(self.batch_shape + array.shape[1:])
        return array if self.axis == array.ndim - 1 else np.moveaxis(array, -1, self.axis)

    def known_noise(self, sigma: Any, weights: Any) -> tuple[Array, Any]:
        """Each row's σ, which is zero unless it is given; and the error bars, if there are any.

        Those are a `sigma` per sample, or in proportion to what `weights` imply. They have the
        dimensions of y, are not yet checked, and may be lazy if y is.
        """
        sigmas = np.zeros(self.channels * self.parts)
        if weights is not None:
            return sigmas, self._bars_of(self._in_layout(weights, "weights"))
        if isinstance(sigma, float) and 0 < sigma < math.inf:  # spares a short call the rest
            return sigmas + sigma, None
        bars = None if sigma is None else self._in_layout(sigma, "sigma")
        if bars is None or bars.shape[self.axis] > 1:
            return sigmas, bars
        levels = np.broadcast_to(bars.squeeze(self.axis), self.batch_shape)
        if not np.all((levels > 0) & np.isfinite(levels)):
            raise ValueError(f"sigma must be positive and finite; got {sigma!r}")
        return levels.repeat(self.parts), None

    def bar_rows(self, bars: Array) -> Array:
        """Error bars that have the dimensions of y, as rows. One in a gap may be missing, and then
        becomes infinite."""
        if not bars.min() > 0:
            if (wrong := ~(bars > 0) & ~self.gaps).any():
                first = got(wrong, bars, self.origin)
                raise ValueError(f"sigma must be positive beside a sample; {first}")
            bars = np.where(bars > 0, bars, np.inf)
        rows = self.to_rows(np.broadcast_to(bars, self.values.shape))
        return rows if self.parts == 1 else rows.repeat(self.parts, axis=0)

    def noise_rows(self, noise_sample: Any) -> Array:
        """The `noise_sample` option in the units of y, in the shape (1 or rows, m)."""
        if noise_sample is None:
            return NO_NOISE_SAMPLE
        noise, factor = self._read_noise(noise_sample)
        if noise.parts > self.parts:
            raise TypeError("noise_sample is complex, but y is real")
        if noise.channels > 1 and noise.batch_shape != self.batch_shape:
            raise ValueError(
                "noise_sample must be one recording, or one per channel in the layout of y, whose "
                f"shape is {self.values.shape}; got the shape {noise.values.shape}"
            )
        rows = np.multiply(noise.rows(), factor, dtype=float)
        _check_noise(rows, noise)
        if len(rows) == 1:
            return rows
        by_part = rows.reshape(noise.channels, noise.parts, -1)
        shape = (self.channels, self.parts, noise.length)
        return np.broadcast_to(by_part, shape).copy().reshape(-1, noise.length)

    def to_rows(self, array: Array) -> Array:
        array = array if self.axis == array.ndim - 1 else np.moveaxis(array, self.axis, -1)
        return array.reshape(-1, self.length)

    def _in_layout(self, given: Any, name: str) -> Any:
        """`sigma` or `weights`, with the dimensions of y. One per channel has one along time."""
        bare, units, _ = unpack(self.labels.align(given, name), name)
        values, shape = as_numbers(bare, name, may_be_lazy=True), self.values.shape
        if is_dask(values) and (values.size <= self.channels or not is_dask(self.values)):
            values = values.compute()
        if values.dtype.kind not in "iuf" + "b" * (name == "weights"):
            raise TypeError(f"{name} must hold real numbers; got {given!r}")
        values = values.astype(DOUBLE) if is_dask(values) else with_nan(values, DOUBLE)
        if name == "sigma" and (factor := conversion(units, self.labels.units, name)) != 1:
            values = values * factor
        if _fits(values.shape, self.batch_shape):
            return np.expand_dims(np.broadcast_to(values, self.batch_shape), self.axis)
        if values.shape == (self.length,):
            return values[with_item([None] * len(shape), self.axis, slice(None))]
        if values.ndim != len(shape) or not _fits(values.shape, shape):
            raise ValueError(
                f"{name} must be one number, one per channel in the shape {self.batch_shape}, or "
                f"one per sample in the shape {shape}; got the shape {values.shape}"
            )
        return values

    def _bars_of(self, weights: Any) -> Any:
        if is_dask(weights):
            bars = weights.map_blocks(_bars_of, True, dtype=DOUBLE)
        else:
            bars = _bars_of(weights, is_dask(self.values) or self.gaps)
        shape = with_item(bars.shape, self.axis, self.length)
        return bars if bars.shape == shape else np.broadcast_to(bars, shape)

    def _read_noise(self, noise_sample: Any) -> tuple["Recording", float]:
        ordered, axis = self.labels.align_channels(noise_sample)
        bare, units, kind = unpack(ordered, "noise_sample")
        values = as_array(bare, "noise_sample")
        check_finite(values, name="noise_sample")
        if axis is None:
            likely = self.axis if values.ndim == self.values.ndim else int(np.argmax(values.shape))
            axis = 0 if kind.has_columns else likely
        noise = Recording(values, axis % values.ndim, Labels())
        return noise, conversion(units, self.labels.units, "noise_sample")


def with_item(items: Any, place: int, item: Any) -> tuple[Any, ...]:
    return (*items[:place], item, *items[place + 1 :])


def _bars_of(weights: Array, may_lack: Array | bool) -> Array:
    if (wrong := (weights < 0) | np.isinf(weights) | (np.isnan(weights) > may_lack)).any():
        raise ValueError(f"weights must be finite and not negative; {got(wrong, weights)}")
    with np.errstate(divide="ignore"):
        return np.where(weights > 0, weights**-0.5, np.inf)


def _fits(shape: tuple[int, ...], whole: tuple[int, ...]) -> bool:
    """Whether `shape` can be broadcast to `whole`."""
    pairs = zip(reversed(shape), reversed(whole), strict=False)
    return len(shape) <= len(whole) and all(size in (1, full) for size, full in pairs)


def _check_noise(rows: Array, noise: Recording) -> None:
    for number, row in enumerate(rows):
        present = row[~np.isnan(row)]
        where = f" in channel {noise.channel_name(number // noise.parts)}" * (noise.channels > 1)
        if (count := present.size) < (least := SHORTEST_NOISE_SAMPLE):
            raise ValueError(f"noise_sample has {count} samples{where}; the minimum is {least}")
        if present.min() == present.max():
            raise ValueError(f"noise_sample is constant{where}, so it holds no noise to measure")
