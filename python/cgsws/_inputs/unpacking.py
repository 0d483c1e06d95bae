"""Takes the numbers and the units out of any supported container."""

from typing import Any

import numpy as np

from .arrays import is_instance
from .from_arrow import TableLabels, is_table, table_values
from .from_pandas import PandasLabels, is_pandas, pandas_values
from .from_xarray import XarrayLabels, is_xarray, xarray_values
from .labels import Labels
from .units import NO_UNITS, Units, split_units


def unpack(y: Any, name: str) -> tuple[Any, Units, type[Labels]]:
    """A Dask array or something for `as_array`, its units, and the kind of its container."""
    if type(y) is np.ndarray:  # the commonest first
        return y, NO_UNITS, Labels
    if is_instance(y, "xarray", "Dataset"):
        advice = '; for a Dataset use y.map(cgsws.denoise, dim="time")' if name == "y" else ""
        raise TypeError(f"{name} must be a DataArray{advice}")
    if is_instance(y, "polars", "LazyFrame"):
        raise TypeError(f"{name} is a LazyFrame; pass {name}.collect()")
    if is_xarray(y):
        return *xarray_values(y, name), XarrayLabels
    if is_pandas(y):
        return pandas_values(y, name), NO_UNITS, PandasLabels
    if is_table(y):
        return table_values(y, name), NO_UNITS, TableLabels
    return *split_units(y, name), Labels
