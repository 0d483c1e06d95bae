"""Chooses the samples' times: `time`, `rate`, or else the input's own index."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._setup.checks import MIN_SAMPLES
from .._setup.types import Array
from .arrays import got, is_dask, is_instance
from .clock import EVEN, Clock
from .recording import Recording
from .times import NUMBERS, Times, read_times

FEW = 0.05  # of the samples


def read_clocks(recording: Recording, time: Any, rate: Any) -> list[Clock]:
    """One that all channels share, or one for each."""
    if time is None and rate is None:
        return [_index_clock(recording) or EVEN]
    if time is None or time is False:
        return [Clock.at_rate(rate)]
    if rate is not None:
        raise ValueError("give rate or time, not both: the times say how fast the samples come")
    times, shape = read_times(recording.labels.align_times(time)), recording.values.shape
    if times.values.shape not in ((recording.length,), shape):
        each = f", or a row of them for each series, in the shape {shape}" * (len(shape) > 1)
        raise ValueError(
            f"time must hold one time for each of the {recording.length} samples{each}; "
            f"got the shape {times.values.shape}"
        )
    _check_padding(times.values, recording, "time")
    rows = [times.values] if times.values.ndim == 1 else recording.to_rows(times.values)
    for number, row in enumerate(rows):
        if (count := _distinct(row[np.isfinite(row)])) < MIN_SAMPLES:
            where = f" for channel {recording.channel_name(number)}" * (len(rows) > 1)
            raise ValueError(f"time has {count} distinct times{where}; the least is {MIN_SAMPLES}")
    return [Clock.of(replace(times, values=row)) for row in rows]


def read_index(index: Any) -> Times | None:
    """None for names, or for the rows' own numbers."""
    if index is None or (is_instance(index, "pandas", "RangeIndex") and not index.name):
        return None
    try:
        return read_times(index)
    except (TypeError, ValueError):
        return None


def _index_clock(recording: Recording) -> Clock | None:
    index = recording.labels.time_index()
    if (times := read_index(index)) is None or recording.length < 2:
        return None
    name = "the index" if index.name is None else f"the index {index.name!r}"
    if times.kind == NUMBERS:
        return Clock.of(times, name) if _are_times(times.values, index.name is not None) else None
    held = index.to_index() if hasattr(index, "to_index") else index
    if is_instance(held, "pandas", "DatetimeIndex") and held.freq is not None:
        return Clock.of(times, name, has_rule=True)
    _check_padding(times.values, recording, f"{name}, which is the time unless time=False,")
    is_time = _tell_samples_apart(times.values[np.isfinite(times.values)])
    return Clock.of(times, name) if is_time else None


def _are_times(numbers: Array, is_named: bool) -> bool:
    """Counters, shuffled row labels and sweeps to and fro are none."""
    if not np.isfinite(numbers).all():
        return False
    is_whole = bool(np.all(numbers == np.rint(numbers)))
    if np.all(numbers[1:] > numbers[:-1]) or np.all(numbers[1:] < numbers[:-1]):
        return is_named or not is_whole
    if is_whole or _distinct(numbers) < numbers.size:
        return False
    # A sweep moves in short steps, and yet its neighbours in value come from distant rows.
    order, far = numbers.argsort(), numbers.size / 10 + 2
    is_steady = np.median(np.abs(np.diff(order.argsort()))) < far
    return not (is_steady and np.mean(np.abs(np.diff(order)) > far) > 0.25)


def _tell_samples_apart(stamps: Array) -> bool:
    """Where stamps repeat in rows that are in order, the rows' order may say more than they do."""
    if (repeats := 1 - _distinct(stamps) / max(stamps.size, 1)) in (0, 1):
        return repeats == 0 and stamps.size > 1
    steps = np.diff(stamps).astype(float)
    if min(np.mean(steps > 0), np.mean(steps < 0)) > 2 * FEW:
        return True
    moves = np.abs(steps[steps != 0])
    return bool(repeats < FEW and moves.max() > 1.5 * moves.min())


def _distinct(times: Array) -> int:
    return int(times.size if np.all(times[1:] > times[:-1]) else np.unique(times).size)


def _check_padding(times: Array, recording: Recording, name: str) -> None:
    """A time may be missing only where the data are."""
    if (wrong := ~np.isfinite(times)).any() and not is_dask(recording.values):
        present = ~recording.gaps
        wrong &= present if times.ndim > 1 else recording.to_rows(present).any(axis=0)
    if wrong.any():
        raise ValueError(f"{name} is missing or infinite where y has a sample; {got(wrong, times)}")
