"""Takes times out of any container."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._setup.types import Array
from .arrays import as_numbers, is_instance, is_masked, with_mask
from .from_xarray import is_xarray, xarray_values
from .units import NO_UNITS, SECONDS, Units, split_units

NUMBERS, DURATIONS = "numbers", "durations"


@dataclass(frozen=True, eq=False)
class Times:
    values: Array  # numbers, timedelta64, or datetime64 in UTC; NaN or NaT where one is missing
    units: Units = NO_UNITS
    origin: Any = None  # from which the values count, where NumPy has no such dates
    zone: Any = None

    @property
    def kind(self) -> str:
        """In words. Times of different kinds cannot be compared."""
        if self.origin is not None:
            return f"dates of {type(self.origin).__module__.partition('.')[0]}"
        dates = f"dates with{'out' * (self.zone is None)} a time zone"
        return {"M": dates, "m": DURATIONS}.get(self.values.dtype.kind, NUMBERS)


def read_times(time: Any, origin: Any = None) -> Times:
    """`origin` is that of the times to which these will be compared."""
    if is_instance(time, "astropy.time", "Time"):
        origin = origin if is_instance(origin, "astropy.time", "Time") else time.min()
        return replace(read_times(time - origin), origin=origin)
    if is_instance(time, "astropy.time", "TimeDelta"):
        return replace(read_times(time.sec), units=SECONDS)
    time, zone = _without_zone(time)
    bare, units = (xarray_values if is_xarray(time) else split_units)(time, "time")
    values = with_mask(bare)
    if values.dtype.kind == "O" and values.ndim:
        return _from_objects(values, origin)
    if values.dtype.kind not in "iufmM" or values.ndim == 0:
        got = repr(time) if values.ndim == 0 else f"the dtype {values.dtype}"
        raise TypeError(f"time must be None, False, or hold numbers, dates or durations; got {got}")
    if is_masked(values):
        blank = np.array("NaT", values.dtype) if values.dtype.kind in "mM" else np.nan
        values = np.where(np.ma.getmaskarray(values), blank, np.asarray(values))
    if values.dtype.kind in "iuf":
        return Times(values, units)
    if np.datetime_data(values.dtype)[0] in "YMWDhm":  # months have no one length
        values = values.astype(f"{values.dtype.kind}8[s]")
    return Times(values, SECONDS, zone=zone)


def as_duration(value: object) -> "np.timedelta64 | None":
    if isinstance(value, datetime.timedelta):  # pandas' is one too, and may hold nanoseconds
        exact = getattr(value, "to_timedelta64", None)
        return np.timedelta64(exact() if exact else value)
    return value if isinstance(value, np.timedelta64) else None


def seconds_per_tick(dtype: "np.dtype[Any]") -> float:
    """Of dates or durations. A month or a year is the calendar's mean. Numbers have 1."""
    if dtype.kind not in "mM":
        return 1.0
    unit, count = np.datetime_data(dtype)
    tick = np.timedelta64(count, unit)  # type: ignore[call-overload]
    return float((tick.astype("m8[s]") if unit in "YM" else tick) / np.timedelta64(1, "s"))


def local_dates(dates: Array, zone: Any) -> Array:
    """As the clocks of a zone show them. The zone is that of a pandas index, or None."""
    if zone is None:
        return dates
    import pandas as pd

    return np.asarray(pd.DatetimeIndex(dates, tz="UTC").tz_convert(zone).tz_localize(None))


def _without_zone(time: Any) -> tuple[Any, Any]:
    """Something that NumPy reads in UTC, and its time zone. A period stands for its start."""
    if is_xarray(time) and not isinstance(time.dtype, np.dtype):
        time = time.to_index()
    if is_instance(time, "pandas", "Series", "Index"):
        time = time.array
    if is_instance(time, "pandas.arrays", "PeriodArray"):
        time = time.to_timestamp()
    if is_instance(time, "pandas.arrays", "ArrowExtensionArray"):
        time = time.__arrow_array__()  # with no detour through objects
    if is_instance(time, "pandas.arrays", "DatetimeArray") and time.tz is not None:
        return time.tz_convert(None), time.tz
    kind = getattr(time, "dtype", getattr(time, "type", None))  # of polars, or of Arrow
    return time, getattr(kind, "time_zone", getattr(kind, "tz", None))


def _from_objects(items: Array, origin: Any) -> Times:
    present = [item if item == item else None for item in items.flat]  # NaT differs from itself
    first = next((item for item in present if item is not None), None)
    if is_instance(first, "cftime", "datetime"):  # a model's calendar, such as one of 360 days
        origin = origin if is_instance(origin, "cftime", "datetime") else first
        elapsed = np.reshape([item and item - origin for item in present], items.shape)
        return replace(read_times(elapsed), origin=origin)
    if is_instance(first, "pandas", "Period"):
        return read_times(np.reshape([item and item.start_time for item in present], items.shape))
    if not isinstance(first, datetime.date | datetime.timedelta):
        return read_times(as_numbers(items, "time"))
    kind = "m8" if isinstance(first, datetime.timedelta) else "M8"
    try:
        values = np.array(list(map(_in_utc, present)), object).astype(f"{kind}[us]")
    except (TypeError, ValueError) as error:
        raise TypeError(f"time must hold times of one kind: {error}") from None
    # NumPy takes pandas' objects for Python's own, which end at microseconds.
    field = "nanoseconds" if kind == "m8" else "nanosecond"
    rest = np.array([getattr(item, field, 0) for item in present], "m8[ns]")
    times = read_times((values + rest if rest.any() else values).reshape(items.shape))
    return replace(times, zone=getattr(first, "tzinfo", None))


def _in_utc(moment: Any) -> Any:
    if getattr(moment, "tzinfo", None) is None:
        return moment
    return moment.astimezone(datetime.timezone.utc).replace(tzinfo=None)
