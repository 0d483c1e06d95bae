"""The options that are in the caller's unit of time, in the core's steps."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._setup.checks import check_number
from .._setup.settings import Settings
from .calendars import MONTH
from .clock import EVEN, Clock
from .times import as_duration, seconds_per_tick

SPANS = ("period", "timescale")
MOST_PERIODS = 8
ROUNDING = 1e-6  # a step that is found from times is seldom exact
DAY = 86_400  # seconds
CALENDAR = (DAY, 7 * DAY, 12 * MONTH)


def timed(settings: Settings, options: Mapping[str, Any], clock: Clock) -> Settings:
    if clock is EVEN and options["hum"] is options["period"] is options["timescale"] is None:
        return settings
    periods, timescale = (
        sorted({_in_steps(name, span, clock) for span in spans_of(name, options[name])})
        for name in SPANS
    )
    settings = settings._replace(periods=tuple(periods), timescale=sum(timescale, 0.0))
    hum = _hum_per_step(options["hum"], clock)
    return settings._replace(step=clock.step, hum=hum, likely_periods=_calendar(clock))


def spans_of(name: str, value: Any) -> list[Any]:
    """Only `period` may be several."""
    if name != "period" or not (isinstance(value, list | tuple) or np.ndim(value) == 1):
        return [] if value is None else [value]
    if len(value) > MOST_PERIODS:
        raise ValueError(f"period can name up to {MOST_PERIODS} seasons; got {len(value)}")
    return list(value)


def span_length(name: str, value: object) -> float:
    """In units of time, which for a duration are seconds."""
    if (duration := as_duration(value)) is None:
        if isinstance(value, numbers.Real):
            return check_number(name, value, 0)
        raise TypeError(f"{name} must be a number, or a duration like a timedelta; got {value!r}")
    ticks = float(duration.astype(np.int64))  # NaT is negative
    if ticks <= 0 or np.datetime_data(duration.dtype)[0] == "generic":
        raise ValueError(f"{name} must be a positive duration with a unit; got {value!r}")
    return ticks * seconds_per_tick(duration.dtype)


def _calendar(clock: Clock) -> tuple[float, ...]:
    """The day, the week and the year, in steps."""
    if clock.times is None or clock.times.values.dtype.kind != "M":
        return ()
    return tuple(round(clock.in_units(each, "period") / clock.step, 6) for each in CALENDAR)


def _in_steps(name: str, value: object, clock: Clock) -> float:
    length = span_length(name, value)
    length = length if as_duration(value) is None else clock.in_units(length, name)
    # Uneven times see every phase of a period, however short it is.
    has_aliases = name != "period" or clock.grid is None or clock.grid.is_even
    if has_aliases and length < 2 * clock.spacing * (1 - ROUNDING):
        unit = " seconds" * (clock.units.name == "s")
        source = f". The time is {clock.index}, unless time=False" * bool(clock.index)
        raise ValueError(
            f"{name} must span at least two samples, which is {2 * clock.spacing:.6g}{unit}; "
            f"got {length:.6g}{unit}{source}"
        )
    if not ROUNDING < (steps := length / clock.step) < 1e30:
        raise ValueError(f"{name} is out of range, at {steps:.3g} samples")
    return steps


def _hum_per_step(hum: float | None, clock: Clock) -> float:
    if hum is None:
        return 0.0
    if clock.grid is not None and not clock.grid.is_even:
        cause = f"{clock.index or 'time'} is uneven" + "; time=False ignores it" * bool(clock.index)
        raise ValueError(f"hum needs even samples, which may have gaps, but {cause}")
    if (cycles := check_number("hum", hum, 0) * clock.step) >= 0.5 * (1 - ROUNDING):
        limit = f"{0.5 / clock.step:.6g}"
        advice = "; without rate or time, the rate is 1" * (clock is EVEN)
        raise ValueError(f"hum must be below half the rate, which is {limit}; got {hum!r}{advice}")
    return cycles
