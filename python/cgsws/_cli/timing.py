"""The unit of time: the rate, and the flags that are measured by it."""

import argparse
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._files import Recording
from .._inputs.calendars import WorkingDays
from .._inputs.clock import Clock
from .._inputs.times import as_duration, read_times
from .._inputs.timing import SPANS, spans_of
from .._setup.warnings import warn
from .options import Duration

_TIMED = ("derivative", "hum", *SPANS)


def is_timed(wanted: Mapping[str, Any]) -> bool:
    """Whether the result depends on the unit of time."""
    return any(wanted.get(name) for name in _TIMED)


def warn_of_idle_rate(wanted: Mapping[str, Any], arguments: argparse.Namespace) -> None:
    if arguments.rate and arguments.uneven:
        warn("--rate was ignored, since --uneven takes each sample's own time")
    elif arguments.rate and not is_timed(wanted):
        flags = ", ".join(f"--{name}" for name in _TIMED)
        warn(f"--rate was ignored; it serves {flags}, sound, and an array's column of times")


def _is_nearly_even(recording: Recording) -> bool:
    """Whether no row is lost or out of order, where the times were not insisted on."""
    if (times := recording.placing[0]) is None or recording.options.uneven:
        return times is None
    steps = np.diff(times).astype(float)
    return bool(np.all(np.abs(steps - steps.mean()) < abs(steps.mean()) / 2))


def require_even(recording: Recording, need: str) -> None:
    if not _is_nearly_even(recording):
        advice = "give --no-uneven to take them as even"
        raise ValueError(f"{need} needs even samples, but the times are uneven; {advice}")


def remarks(recording: Recording, keywords: Mapping[str, Any]) -> list[str]:
    """What the report says of times that were heeded unasked."""
    column, why = recording.time_column, recording.placing[1]
    if not (column and why and "time" in keywords):
        return []
    return [f"{column.title or 'the index'} {why} (--no-uneven takes the rows as even)"]


def time_keywords(recording: Recording, arguments: argparse.Namespace) -> dict[str, Any]:
    """The times or the rate, and the durations in their unit."""
    keywords: dict[str, Any] = {}
    times = recording.placing[0]
    # Hum needs even samples, which stamps that only jitter will pass for.
    if times is not None and not (arguments.hum and _is_nearly_even(recording)):
        keywords["time"] = times
    elif recording.rate:
        keywords["rate"] = abs(recording.rate)
    for name in SPANS:
        spans = spans_of(name, getattr(arguments, name))
        if lengths := [_in_units(name, span, recording) for span in spans]:
            keywords[name] = lengths if lengths[1:] else lengths[0]
    return keywords


def _in_units(name: str, span: Duration | float, recording: Recording) -> float:
    if not isinstance(span, Duration):
        return span
    if recording.seconds_per_unit is None:
        cause = f"--{name} {span.text} is a duration, but the unit of time is {_unit(recording)}"
        raise ValueError(f"{cause}; give a number of those, or --rate in hertz")
    return _less_time_off(span.seconds, recording) / recording.seconds_per_unit


def _less_time_off(seconds: float, recording: Recording) -> float:
    """Working hours are taken as even at their mean rate, and a day is as many as it holds."""
    times, rate = recording.times, recording.rate
    if times is None or times.dtype.kind != "M" or recording.options.uneven is not None or not rate:
        return seconds
    clock = Clock.of(read_times(times), index="the time column")
    is_working = isinstance(clock.scale, WorkingDays) and recording.placing[0] is None
    return clock.in_units(seconds, "a duration") / abs(rate) if is_working else seconds


def check_model(wanted: Mapping[str, Any], recording: Recording) -> None:
    """The library takes any rate to be in hertz."""
    for name in SPANS if recording.rate and recording.seconds_per_unit != 1 else ():
        if any(map(as_duration, spans_of(name, wanted[name]))):
            cause = f"the model's {name} is a duration, but the unit of time is {_unit(recording)}"
            raise ValueError(f"{cause}; give --rate in hertz")


def describe(recording: Recording, model_rate: float | None) -> str:
    unit, rate = _unit(recording), recording.rate
    if model_rate and not rate:
        return f"the model's rate was used: {model_rate:.6g} samples to the unit of time"
    even = not recording.groups and recording.placing[0] is None
    steps = f", and samples are {1 / abs(rate):.6g} apart" if rate and even else ""
    return f"the unit of time is {unit}{steps}"


def reworded(refusal: str, recording: Recording) -> str:
    """The library's refusals speak of seconds, and of keywords."""
    name, message = refusal.partition(" ")[0], refusal.partition("; without rate")[0]
    if name not in _TIMED:
        return refusal
    if "needs even samples" in message:
        message += "; give --no-uneven to take it as even"
    elif name != "derivative":
        message = f"{message.replace(' seconds', '')}. The unit of time is {_unit(recording)}"
    if name in SPANS and recording.seconds_per_unit:
        message += "; a duration such as 12h, 30d or 1y will do too"
    return f"--{message}"


def _unit(recording: Recording) -> str:
    if recording.options.rate and not recording.options.uneven:
        return "that of --rate"
    if recording.seconds_per_unit == 1:
        return "one second"
    if recording.time_column and recording.rate:
        return f"that of {recording.table.series_word} {recording.time_column.title or 1}"
    return "one sample"
