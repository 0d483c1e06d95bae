"""Takes the numbers and the units out of any supported container."""

from typing import Any

import numpy as np

from .arrays import is_instance
from .from_arrow import is_table, table_values
from .from_pandas import is_pandas, pandas_values
from .from_xarray import is_xarray, xarray_values
from .units import NO_UNITS, Units, split_units


def has_columns(y: object) -> bool:
    return is_pandas(y) or is_table(y)


def unpack(y: Any, name: str) -> tuple[Any, Units]:
    """A Dask array or something for `as_array`, and its units."""
    if type(y) is np.ndarray:  # spares a short call the probes
        return y, NO_UNITS
    if is_instance(y, "xarray", "Dataset"):
        advice = '; for a Dataset use y.map(cgsws.denoise, dim="time")' if name == "y" else ""
        raise TypeError(f"{name} must be a DataArray{advice}")
    if is_instance(y, "polars", "LazyFrame"):
        raise TypeError(f"{name} is a LazyFrame; pass {name}.collect()")
    if is_xarray(y):
        return xarray_values(y, name)
    if is_pandas(y):
        return pandas_values(y, name), NO_UNITS
    if is_table(y):
        return table_values(y, name), NO_UNITS
    return split_units(y, name)
