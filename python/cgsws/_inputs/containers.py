"""The one way in: any supported container becomes an array, a time axis and a way back."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._setup.options import MIN_SAMPLES, check_integer
from .._setup.types import Array
from .._setup.warnings import warn
from .arrays import as_real_array, check_real_dtype, format_index, result_dtype

SUSPICIOUSLY_SHORT = 32  # samples along a default axis, when another is ten times as long


def is_instance(value: object, module: str, name: str) -> bool:
    """An `isinstance` that does not import: such an object exists only if its module is loaded."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_dask(value: object) -> bool:
    return is_instance(value, "dask.array", "Array")


class Labels:
    """Puts results back in the input's container. This one is for plain arrays."""

    def like_input(self, values: Any) -> Any:
        return values

    def per_channel(self, values: Array) -> Any:
        return float(values) if values.ndim == 0 else values

    def stacked(self, values: Array) -> Any:
        return values

    def align(self, sigma: Any) -> Any:
        """A labelled `sigma` in the order of the channels."""
        return sigma

    def channel_name(self, index: tuple[int, ...]) -> str:
        return format_index(index) if index else ""

    def time(self) -> tuple[Array, str] | None:
        """The time axis and its name."""
        return None


class PandasLabels(Labels):
    def __init__(self, source: Any, axis: int) -> None:
        self._axes, self._axis = source.axes, axis
        self._name = source.name if source.ndim == 1 else None
        self._attrs = dict(source.attrs)
        dtypes = enumerate(source.dtypes) if source.ndim == 2 and axis == 0 else ()
        self._single = [i for i, dtype in dtypes if _pandas_dtype(dtype) == np.float32]

    def like_input(self, values: Any) -> Any:
        import pandas as pd

        if values.ndim == 1:
            result = pd.Series(values, self._axes[0], name=self._name)
        else:
            result = pd.DataFrame(values, self._axes[0])
            if values.dtype != np.float32 and self._single:
                result = result.astype(dict.fromkeys(self._single, np.float32))
            result.columns = self._axes[1]
        result.attrs.update(self._attrs)
        return result

    def per_channel(self, values: Array) -> Any:
        import pandas as pd

        return float(values) if values.ndim == 0 else pd.Series(values, self._axes[1 - self._axis])

    def align(self, sigma: Any) -> Any:
        if len(self._axes) == 1 or not is_instance(sigma, "pandas", "Series"):
            return sigma
        channels = self._axes[1 - self._axis]
        if sigma.index.equals(channels):
            return sigma
        if absent := [name for name in channels if name not in sigma.index]:
            raise ValueError(f"sigma must have a value for each channel; it lacks {absent[0]!r}")
        return sigma.loc[channels]

    def channel_name(self, index: tuple[int, ...]) -> str:
        name = self._axes[1 - self._axis][index[0]] if index else self._name
        return "" if name is None else str(name)

    def time(self) -> tuple[Array, str] | None:
        index = self._axes[self._axis]
        if hasattr(index, "to_timestamp"):
            index = index.to_timestamp()
        if getattr(index, "tz", None) is not None:
            index = index.tz_localize(None)
        return np.asarray(index), str(index.name or "")


class XarrayLabels(Labels):
    def __init__(self, source: Any, axis: int) -> None:
        # Keeps the labels without keeping the data alive.
        self._template = source.copy(deep=False, data=np.broadcast_to(False, source.shape))
        self._template.encoding = {}  # integer packing would round the estimate when it is saved
        self._dim = source.dims[axis]

    def like_input(self, values: Any) -> Any:
        return self._template.copy(deep=False, data=values)

    def per_channel(self, values: Array) -> Any:
        return float(values) if values.ndim == 0 else self._channels().copy(data=values)

    def stacked(self, values: Array) -> Any:
        return self._template.expand_dims(draw=len(values)).copy(deep=False, data=values)

    def align(self, sigma: Any) -> Any:
        if not is_instance(sigma, "xarray", "DataArray"):
            return sigma
        channels = self._channels()
        if not set(sigma.dims) <= set(channels.dims):
            raise ValueError(f"sigma may have the dimensions {channels.dims}; got {sigma.dims}")
        return sigma.reindex_like(channels).broadcast_like(channels).transpose(*channels.dims)

    def channel_name(self, index: tuple[int, ...]) -> str:
        dims = [dim for dim in self._template.dims if dim != self._dim]
        places = (f"{d}={self._template[d].values[i]}" for d, i in zip(dims, index, strict=True))
        return ", ".join(places) or str(self._template.name or "")

    def time(self) -> tuple[Array, str] | None:
        return self._template[self._dim].values, str(self._dim)

    def _channels(self) -> Any:
        return self._template.isel({self._dim: 0}, drop=True)


@dataclass(frozen=True, eq=False)
class Recording:
    values: Any  # a NumPy or Dask array of real numbers, in the caller's own layout
    axis: int
    labels: Labels

    @property
    def length(self) -> int:
        return int(self.values.shape[self.axis])

    @property
    def batch_shape(self) -> tuple[int, ...]:
        shape = self.values.shape
        return (*shape[: self.axis], *shape[self.axis + 1 :])

    @property
    def dtype(self) -> "np.dtype[Any]":
        """Of the results."""
        return result_dtype(self.values.dtype)

    def batch_index(self, number: int) -> tuple[int, ...]:
        return tuple(int(i) for i in np.unravel_index(number, self.batch_shape))

    def selector(self, number: int) -> tuple[int | slice, ...]:
        """Picks a channel, by its flat number, from an array of the input's shape."""
        index = self.batch_index(number)
        return (*index[: self.axis], slice(None), *index[self.axis :])

    def channel_name(self, number: int) -> str:
        return self.labels.channel_name(self.batch_index(number))

    def sigmas(self, sigma: Any) -> Array | None:
        """The `sigma` option as one value per channel."""
        if sigma is None:
            return None
        values = np.asarray(self.labels.align(sigma))
        if values.dtype.kind not in "iuf":
            raise TypeError(f"sigma must be None, a number or one per channel; got {sigma!r}")
        if not np.all((values > 0) & np.isfinite(values)):
            raise ValueError(f"sigma must be positive and finite; got {sigma!r}")
        if values.ndim == self.values.ndim and values.shape[self.axis] == 1:
            values = values.squeeze(self.axis)
        try:
            return np.broadcast_to(values.astype(float), self.batch_shape)
        except ValueError:
            raise ValueError(
                f"sigma must be one number, or one per channel in the shape {self.batch_shape}; "
                f"got the shape {values.shape}"
            ) from None


def read_recording(y: Any, axis: object, dim: object) -> Recording:
    is_xarray = is_instance(y, "xarray", "DataArray")
    is_pandas = is_instance(y, "pandas", "Series") or is_instance(y, "pandas", "DataFrame")
    if is_instance(y, "xarray", "Dataset"):
        raise TypeError('y must be a DataArray; for a Dataset use y.map(cgsws.denoise, dim="time")')
    if dim is not None:
        axis = _axis_of_dim(y, axis, dim, is_xarray)
    values = _checked(y.data if is_xarray else _pandas_values(y) if is_pandas else y)
    default = 0 if is_pandas else -1
    number = check_integer("axis", default if axis is None else axis, -values.ndim, values.ndim - 1)
    number %= values.ndim
    _check_length(values.shape, number, axis is None and not is_pandas)
    if is_xarray:
        return Recording(values, number, XarrayLabels(y, number))
    return Recording(values, number, PandasLabels(y, number) if is_pandas else Labels())


def _checked(values: Any) -> Any:
    if not is_dask(values):
        return as_real_array(values)
    check_real_dtype(values.dtype, "y")
    if np.isnan(values.size):
        raise ValueError("y has chunks of unknown size; call y.compute_chunk_sizes() first")
    if values.ndim == 0 or values.size == 0:
        raise ValueError(f"y must hold at least {MIN_SAMPLES} samples; its shape is {values.shape}")
    return values


def _axis_of_dim(y: Any, axis: object, dim: object, is_xarray: bool) -> int:
    if not is_xarray:
        raise TypeError(f"dim is for an xarray DataArray; give a {type(y).__name__} an axis")
    if axis is not None:
        raise ValueError(f"give dim or axis, not both; got dim={dim!r} and axis={axis!r}")
    if dim not in y.dims:
        raise ValueError(f"dim must be one of {y.dims}; got {dim!r}")
    return int(y.dims.index(dim))


def _check_length(shape: tuple[int, ...], axis: int, assumed: bool) -> None:
    length, longest = shape[axis], int(np.argmax(shape))
    hint = f"y has the shape {shape}: if time runs along axis {longest}, pass axis={longest}"
    if length < MIN_SAMPLES:
        message = f"y has {length} samples along axis {axis}; the minimum is {MIN_SAMPLES}"
        raise ValueError(f"{message}. {hint}" if shape[longest] >= MIN_SAMPLES else message)
    if assumed and length <= SUSPICIOUSLY_SHORT and shape[longest] >= 10 * length:
        warn(f"denoising along the last axis, which has only {length} samples. {hint}")


def _pandas_dtype(dtype: Any) -> "np.dtype[Any]":
    return result_dtype(
        getattr(dtype, "numpy_dtype", dtype if hasattr(dtype, "itemsize") else np.dtype(float))
    )


def _pandas_values(y: Any) -> Array:
    columns = y.dtypes.items() if y.ndim == 2 else [(None, y.dtype)]
    dtypes = []
    for name, dtype in columns:
        if y.ndim == 1 and dtype == np.dtype(object):
            return np.asarray(y.where(y.notna(), None))
        check_real_dtype(dtype, "y" if name is None else f"the column {name!r}")
        dtypes.append(_pandas_dtype(dtype))
    common = np.result_type(*dtypes) if dtypes else float
    values: Array = y.astype(common).to_numpy()
    return values
