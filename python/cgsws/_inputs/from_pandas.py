"""pandas Series and DataFrames."""

from typing import Any

import numpy as np

from .._setup.types import Array
from .arrays import check_numeric, is_instance, result_dtype
from .labels import Labels, check_labels, copy_attrs


def is_pandas(y: object) -> bool:
    return is_instance(y, "pandas", "Series", "DataFrame")


def pandas_values(y: Any, name: str) -> Array:
    if y.ndim == 1 and y.dtype == np.dtype(object):
        return np.asarray(y.where(y.notna(), None))
    for column, dtype in y.dtypes.items() if y.ndim == 2 else [(None, y.dtype)]:
        check_numeric(dtype, name if column is None else f"the column {column!r}")
    dtypes = {_result_dtype(dtype) for dtype in (y.dtypes if y.ndim == 2 else [y.dtype])}
    if len({dtype.kind for dtype in dtypes}) > 1:
        raise TypeError(f"{name} has both real and complex columns; denoise each kind by itself")
    values: Array = y.astype(np.result_type(*dtypes) if dtypes else float).to_numpy()
    return values


def has_labels(index: Any, wanted: Any) -> bool:
    """Whether a pandas index has all of the labels in another."""
    return bool(index.nlevels == wanted.nlevels and wanted.isin(index).all())


class PandasLabels(Labels):
    has_columns = True

    def __init__(self, source: Any, axis: int, units: Any) -> None:
        super().__init__()
        self._axes, self._axis = source.axes, axis
        self._channels: Any = source.axes[1 - axis] if source.ndim == 2 else None
        self._title = source.name if source.ndim == 1 else None
        self._attrs = copy_attrs(source.attrs)
        dtypes = enumerate(source.dtypes) if source.ndim == 2 and axis == 0 else ()
        self._single = [i for i, dtype in dtypes if _result_dtype(dtype) == np.float32]

    def wrap(self, values: Any) -> Any:
        import pandas as pd

        if values.ndim == 1:
            result = pd.Series(values, self._axes[0].copy(), name=self._title)
        else:
            result = pd.DataFrame(values, self._axes[0].copy())
            if values.dtype == np.float64 and self._single:
                result = result.astype(dict.fromkeys(self._single, np.float32))
            result.columns = self._axes[1].copy()
        result.attrs = copy_attrs(self._attrs)
        return result

    def per_channel(self, values: Any) -> Any:
        import pandas as pd

        return float(values) if values.ndim == 0 else pd.Series(values, self._channels.copy())

    def align(self, sigma: Any, name: str) -> Any:
        if not is_pandas(sigma):
            return sigma
        samples = self._axes[self._axis]
        if sigma.ndim == 2 and len(self._axes) == 2:
            sigma = _ordered(sigma, 1 - self._axis, self._channels, name, "channel")
        if sigma.ndim >= len(self._axes):
            is_constant = sigma.shape[self._axis] == 1
            return sigma if is_constant else _ordered(sigma, self._axis, samples, name, "sample")
        if sigma.index.equals(samples) and not sigma.index.equals(self._channels):
            return np.expand_dims(pandas_values(sigma, name), 1 - self._axis)
        return _ordered(sigma, 0, self._channels, name, "channel")

    def align_times(self, time: Any) -> Any:
        if is_pandas(time):
            axes = self._axes if time.ndim == len(self._axes) else [self.time_index()]
            for axis, labels in enumerate(axes):
                if has_labels(time.axes[axis], labels):
                    time = _ordered(time, axis, labels, "time", "sample")
        return time

    def align_channels(self, noise_sample: Any) -> tuple[Any, int | None]:
        if len(self._axes) == 1 or not is_instance(noise_sample, "pandas", "DataFrame"):
            return noise_sample, None
        across = 1 - self._axis
        if noise_sample.shape[across] > 1:
            noise_sample = _ordered(noise_sample, across, self._channels, "noise_sample", "channel")
        return noise_sample, self._axis

    def channel_name(self, index: tuple[Any, ...]) -> str:
        name = self._channels[index[0]] if index else self._title
        return "" if name is None else str(name)

    def time_index(self) -> Any:
        return self._axes[self._axis]


def _ordered(table: Any, axis: int, labels: Any, name: str, what: str) -> Any:
    held = table.axes[axis]
    if held.equals(labels):
        return table
    check_labels(labels[~labels.isin(held)][:1], (), name, what)
    table = table.loc(axis=axis)[held.isin(labels)]
    if not table.axes[axis].is_unique:
        raise ValueError(f"{name} repeats the label of a {what}, so it must be in the order of y")
    return table.reindex(labels, axis=axis)


def _result_dtype(dtype: Any) -> "np.dtype[Any]":
    return result_dtype(
        getattr(dtype, "numpy_dtype", dtype if hasattr(dtype, "itemsize") else np.dtype(float))
    )
