"""xarray's DataArrays, and the NetCDF conventions that their attributes follow."""

from typing import Any

import numpy as np

from .._setup.types import Array
from .arrays import is_dask, is_instance
from .from_pandas import has_labels
from .labels import Labels, check_labels, copy_attrs
from .units import Units, split_units

GAP_MARKERS = ("_FillValue", "missing_value")  # among the attributes only if left undecoded
PACKING = ("scale_factor", "add_offset")
UNSIGNED = "_Unsigned"  # NetCDF 3 has only signed integers, and marks the others so


def is_xarray(y: object) -> bool:
    return is_instance(y, "xarray", "DataArray")


def xarray_values(y: Any, name: str) -> tuple[Any, Units]:
    values, units = split_units(y.data, name)
    markers = [mark for key in GAP_MARKERS for mark in np.ravel(y.attrs.get(key, []))]
    stored = values
    if values.dtype.kind in "iu" and (unsigned := y.attrs.get(UNSIGNED)) is not None:
        kind = "u" if str(unsigned).lower() == "true" else "i"
        values = values.astype(f"{kind}{values.dtype.itemsize}")
    if markers and values.dtype.kind in "iuf":
        gaps = np.isin(stored, markers)
        gaps = gaps if values is stored else gaps | np.isin(values, markers)
        values = np.where(gaps, np.nan, values)
    return values, units if units.name else Units(y.attrs.get("units"))


class XarrayLabels(Labels):
    def __init__(self, source: Any, axis: int, units: Units) -> None:
        super().__init__(units=units)
        # Keeps the labels without keeping the data alive.
        blank = np.broadcast_to(False, source.shape)
        self._template = _own_attrs(source.copy(deep=False, data=blank))
        self._template.encoding = {}  # integer packing would round the estimate when it is saved
        self._template.attrs.pop(UNSIGNED, None)
        self._packed = any(key in source.encoding for key in PACKING)
        self._dim = source.dims[axis]

    def wrap(self, values: Any) -> Any:
        return self._filled(self._template, values)

    def per_time(self, unit: str, order: int) -> Any:
        labels: Any = super().per_time(unit, order)
        labels._template = _own_attrs(self._template.copy(deep=False))
        attrs = labels._template.attrs
        attrs.pop("standard_name", None)
        if "units" in attrs:
            attrs["units"] = Units(attrs["units"]).per(unit, order).name
        return labels

    def per_channel(self, values: Any) -> Any:
        if np.ndim(values) == 0:
            return super().per_channel(values)
        return self._filled(self._channels(), values)

    def stacked(self, values: Array) -> Any:
        name = "draw"
        while name in self._template.dims or name in self._template.coords:
            name += "_"
        template = self._template.expand_dims({name: len(values)})
        return self._filled(template, self.units.attach(values))

    def align(self, sigma: Any, name: str) -> Any:
        if not is_xarray(sigma):
            return sigma
        like = self._template if self._dim in sigma.dims else self._channels()
        return _ordered(sigma, like, name).broadcast_like(like).transpose(*like.dims)

    def align_times(self, time: Any) -> Any:
        if not is_xarray(time):
            return time
        held, samples = (each.indexes.get(self._dim) for each in (time, self._template))
        is_labelled = held is not None and samples is not None and has_labels(held, samples)
        if time.ndim > 1 or is_labelled:
            time = _ordered(time, self._template, "time")
        return time.transpose(*self._template.dims) if time.ndim > 1 else time

    def align_channels(self, noise_sample: Any) -> tuple[Any, int | None]:
        if not is_xarray(noise_sample) or noise_sample.ndim == 1:
            return noise_sample, None
        if self._dim not in noise_sample.dims:
            raise ValueError(
                f"noise_sample must have the dimension {self._dim!r}; got {noise_sample.dims}"
            )
        channels = self._channels()
        ordered = _ordered(noise_sample, channels, "noise_sample", self._dim)
        return ordered.broadcast_like(channels).transpose(*channels.dims, self._dim), -1

    def channel_name(self, index: tuple[Any, ...]) -> str:
        dims = [dim for dim in self._template.dims if dim != self._dim]
        places = (f"{d}={self._template[d].values[i]}" for d, i in zip(dims, index, strict=True))
        return ", ".join(places) or str(self._template.name or "")

    def time_index(self) -> Any:
        return self._template[self._dim] if self._dim in self._template.coords else None

    def _channels(self) -> Any:
        return self._template.isel({self._dim: 0}, drop=True)

    def _filled(self, template: Any, values: Any) -> Any:
        result = _own_attrs(template.copy(deep=False, data=values))
        # Readers mask whatever lies outside a valid range, so one is kept only if it holds.
        for key in ("valid_range", "valid_min", "valid_max"):
            if key in result.attrs and (self._packed or not _holds(key, result.attrs[key], values)):
                del result.attrs[key]
        return result


def _own_attrs(array: Any) -> Any:
    for variable in (array.variable, *array.coords.variables.values()):
        variable.attrs = copy_attrs(variable.attrs)
    return array


def _holds(key: str, limits: Any, values: Any) -> bool:
    values, limits = split_units(values, "y")[0], np.ravel(limits)
    if is_dask(values) or limits.dtype.kind not in "iuf":
        return False
    too_low = key != "valid_max" and np.any(values < limits.min())
    return not (too_low or (key != "valid_min" and np.any(values > limits.max())))


def _ordered(array: Any, like: Any, name: str, *free: str) -> Any:
    """`array` with the coordinates of `like`. It may also have the dimensions in `free`."""
    if not set(array.dims) <= {*like.dims, *free}:
        raise ValueError(f"{name} may have the dimensions {(*like.dims, *free)}; got {array.dims}")
    for dim in set(array.indexes) & set(like.indexes) & set(like.dims):
        wanted = like.indexes[dim]
        check_labels(wanted[~wanted.isin(array.indexes[dim])][:1], (), name, str(dim))
    try:
        return array.reindex_like(like)
    except ValueError as error:
        raise ValueError(f"{name} does not line up with y: {error}") from None
