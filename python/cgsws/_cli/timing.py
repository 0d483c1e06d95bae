"""The unit of time: the rate, and the flags that are measured by it."""

import argparse
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._files import Recording, warn
from .._inputs.calendars import WorkingDays
from .._inputs.clock import Clock
from .._inputs.times import read_times
from .._setup.timing import SPANS, as_duration, spans_of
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


def is_nearly_even(recording: Recording) -> bool:
    """Whether no row is lost or out of order, where the times were not insisted on."""
    if (times := recording.placing[0]) is None or recording.uneven:
        return times is None
    steps = np.diff(times).astype(float)
    return bool(np.all(np.abs(steps - steps.mean()) < abs(steps.mean()) / 2))


def require_even(recording: Recording, need: str) -> None:
    if not is_nearly_even(recording):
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
    if times is not None and not (arguments.hum and is_nearly_even(recording)):
        keywords["time"] = times
    elif recording.rate:
        keywords["rate"] = abs(recording.rate)
    for name in SPANS:
        lengths = [
            _in_units(name, span, recording, arguments) if isinstance(span, Duration) else span
            for span in spans_of(name, getattr(arguments, name))
        ]
        if lengths:
            keywords[name] = lengths if lengths[1:] else lengths[0]
    return keywords


def _in_units(
    name: str, span: Duration, recording: Recording, arguments: argparse.Namespace
) -> float:
    if (unit := _seconds_per_unit(recording, arguments)) is None:
        raise ValueError(
            f"--{name} {span.text} is a duration, but the unit of time is "
            f"{_unit(recording, arguments)}; give a number of those, or --rate in hertz"
        )
    return _less_time_off(span.seconds, recording) / unit


def _less_time_off(seconds: float, recording: Recording) -> float:
    """Working hours are taken as even at their mean rate, and a day is as many as it holds."""
    times, rate = recording.times, recording.rate
    if times is None or times.dtype.kind != "M" or recording.uneven is not None or not rate:
        return seconds
    clock = Clock.of(read_times(times), index="the time column")
    is_working = isinstance(clock.scale, WorkingDays) and recording.placing[0] is None
    return clock.in_units(seconds, "a duration") / abs(rate) if is_working else seconds


def check_model(
    wanted: Mapping[str, Any], recording: Recording, arguments: argparse.Namespace
) -> None:
    """The library takes any rate to be in hertz."""
    in_seconds = _seconds_per_unit(recording, arguments) == 1
    for name in SPANS:
        if (
            any(map(as_duration, spans_of(name, wanted[name])))
            and recording.rate
            and not in_seconds
        ):
            unit = _unit(recording, arguments)
            raise ValueError(
                f"the model's {name} is a duration, but the unit of time is {unit}; "
                "give --rate in hertz"
            )


def describe(recording: Recording, arguments: argparse.Namespace, model_rate: float | None) -> str:
    unit, rate = _unit(recording, arguments), recording.rate
    if model_rate and not rate:
        return f"the model's rate was used: {model_rate:.6g} samples to the unit of time"
    even = not recording.groups and recording.placing[0] is None
    steps = f", and samples are {1 / abs(rate):.6g} apart" if rate and even else ""
    return f"the unit of time is {unit}{steps}"


@contextmanager
def naming_the_unit(recording: Recording, arguments: argparse.Namespace) -> Iterator[None]:
    """The library's refusals speak of seconds, and of keywords."""
    try:
        yield
    except ValueError as error:
        name, message = str(error).partition(" ")[0], str(error).partition("; without rate")[0]
        if name not in _TIMED:
            raise
        if "needs even samples" in message:
            message += "; give --no-uneven to take it as even"
        elif name != "derivative":
            message = message.replace(" seconds", "")
            message += f". The unit of time is {_unit(recording, arguments)}"
        if name in SPANS and _seconds_per_unit(recording, arguments):
            message += "; a duration such as 12h, 30d or 1y will do too"
        raise ValueError(f"--{message}") from error


def _seconds_per_unit(recording: Recording, arguments: argparse.Namespace) -> float | None:
    return 1.0 if arguments.rate and not arguments.uneven else recording.seconds_per_unit


def _unit(recording: Recording, arguments: argparse.Namespace) -> str:
    if arguments.rate and not arguments.uneven:
        return "that of --rate"
    if recording.seconds_per_unit == 1:
        return "one second"
    if recording.time_column and recording.rate:
        return f"that of {recording.table.series_word} {recording.time_column.title or 1}"
    return "one sample"
