"""The options that are in the user's unit of time."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import check_number

SPANS = ("period", "timescale")
MOST_PERIODS = 8


@dataclass(frozen=True)
class Timing:
    """Zero stands for an option that was not given."""

    step: float = 1.0  # in units of time
    hum: float = 0.0  # in cycles per step
    periods: tuple[float, ...] = ()  # in steps, shortest first
    likely_periods: tuple[float, ...] = ()  # that dates suggest
    timescale: float = 0.0  # in steps


def check_timing(options: Mapping[str, Any]) -> None:
    """What can be told without the data."""
    if options["rate"] is not None:
        step_at_rate(options["rate"])
    if options["hum"] is not None:
        check_number("hum", options["hum"], 0)
    for name in SPANS:
        for span in spans_of(name, options[name]):
            span_length(name, span)


def spans_of(name: str, value: Any) -> list[Any]:
    """Only `period` may be several."""
    if name != "period" or not (isinstance(value, list | tuple) or np.ndim(value) == 1):
        return [] if value is None else [value]
    if len(value) > MOST_PERIODS:
        raise ValueError(f"period can name up to {MOST_PERIODS} seasons; got {len(value)}")
    return list(value)


def step_at_rate(rate: object) -> float:
    if np.isinf(step := 1 / check_number("rate", rate, 0)):
        raise ValueError(f"rate is too small; got {rate!r}")
    return step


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


def span_length(name: str, value: object) -> float:
    """In units of time, which for a duration are seconds."""
    if (duration := as_duration(value)) is None:
        try:
            return check_number(name, value, 0)
        except TypeError:
            raise TypeError(
                f"{name} must be a number, or a duration such as a timedelta; got {value!r}"
            ) from None
    ticks = float(duration.astype(np.int64))  # NaT is negative
    if ticks <= 0 or np.datetime_data(duration.dtype)[0] == "generic":
        raise ValueError(f"{name} must be a positive duration with a unit; got {value!r}")
    return ticks * seconds_per_tick(duration.dtype)
