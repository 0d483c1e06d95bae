"""What time stamps say about where the samples lie."""

import numpy as np

from .._inputs.calendars import WorkingDays
from .._setup.types import Array
from .dates import DAY_SECONDS
from .table import FileError, Table

_JITTER = 0.02  # of a step
_FEW = 0.1  # of the steps; where more repeat, the stamps are too coarse for the samples


def as_numbers(times: Array) -> Array:
    """Numeric stamps as they are; dates as seconds since the first, with NaN where missing."""
    if times.dtype.kind != "M":
        return times
    return np.asarray((times - times[np.argmin(np.isnat(times))]) / np.timedelta64(1, "s"))


def rising_share(times: Array) -> float:
    stamps = times[np.isfinite(times)]
    return float(np.mean(stamps[1:] > stamps[:-1])) if stamps.size > 1 else 0.0


def sorted_share(times: Array) -> float:
    return max(rising_share(times), rising_share(times[::-1]))


def runs_one_way(stamps: Array) -> bool:
    """False too if one is missing."""
    return bool(np.all(stamps[1:] >= stamps[:-1]) or np.all(stamps[1:] <= stamps[:-1]))


def is_even(times: Array) -> bool:
    """Whether the stamps rise or fall in one step, but for rounding and the months' lengths."""
    stamps = as_numbers(times)
    if stamps.size < 3 or not runs_one_way(stamps):
        return stamps.size < 3
    steps, step = np.abs(np.diff(stamps)), abs(stamps[-1] - stamps[0]) / (stamps.size - 1)
    slack = _JITTER * step + 4 * np.spacing(np.abs(stamps[[0, -1]]).max())
    if times.dtype.kind == "M" and step >= 28 * DAY_SECONDS:
        slack += 3 * DAY_SECONDS
    elif abs(12 * step - 1) < 0.03 and 1000 < stamps[0] < 2300:
        slack += 3 / 365  # months, in decimal years
    if max(steps.max() - step, step - steps.min()) <= slack:
        return bool(step)
    # Rounding errors do not add up, so they keep the stamps near a straight line.
    drift = np.abs(np.linspace(stamps[0], stamps[-1], stamps.size) - stamps).max()
    if np.mean(steps == 0) > _FEW:
        return bool(drift <= 1.001 * steps.max() < np.ptp(stamps) / 2 * 1.01)
    unit = max(_last_digit(steps[:100]), _last_digit(steps[-100:]))
    # A few steps of twice the length, or of none, are rows that were lost or logged twice.
    odd = np.count_nonzero((steps > 1.4 * step) | (steps == 0)) * (step < 2.5 * unit)
    return bool(drift <= unit + slack and not 0 < odd <= 3)


def _last_digit(steps: Array) -> float:
    """The power of ten that the stamps were rounded to."""
    units = 10.0 ** (np.floor(np.log10(1.01 * steps.max() or 1)) - np.arange(3))
    return next((u for u in units if np.abs(steps / u - np.rint(steps / u)).max() < 0.01), 0.0)


def placed(times: Array) -> tuple[Array | None, str]:
    """Each sample's own time and why it needs one, or None if they are even in the rows' order."""
    stamps = as_numbers(times)
    if is_even(times) or not np.ptp(stamps):
        return None, ""
    steps, rows = np.diff(stamps), np.arange(stamps.size)
    moves = steps[steps != 0]
    if not runs_one_way(stamps):
        # Sorting mends a stray row or a shuffle, but would interleave a sweep or a second run.
        turns = np.count_nonzero(moves[1:] * moves[:-1] < 0)
        if np.count_nonzero(np.abs(np.diff(np.argsort(stamps, kind="stable"))) != 1) <= 3 * turns:
            return times, "is not sorted, so each sample was placed at its time"
        step = np.quantile(moves, 0.5, method="higher")
        return rows * step, "goes over its times again, so the rows' order was kept"
    if times.dtype.kind == "M" and WorkingDays.find(times, None):
        return None, ""
    tick = moves[np.abs(moves).argmin()]
    pauses = np.where(steps / tick > 1.5, steps - tick, 0)
    # Under coarse stamps the rows are even, and only a pause tells something.
    if np.mean(steps == 0) > _FEW and np.count_nonzero(pauses) <= 1 + _FEW * moves.size:
        if not pauses.any():
            return None, ""
        step = tick * (moves.size + 1) / stamps.size
        times = step * (rows + np.rint(np.cumsum(np.r_[0, pauses]) / step))
    return times, "is unevenly spaced, so each sample was placed at its time"


def filled(times: Array, table: Table) -> Array:
    """With each missing stamp on the line through its neighbours, which must be in order."""
    if (present := np.isfinite(times)).all():
        return times
    stamps, rows, known = as_numbers(times), np.arange(times.size), np.flatnonzero(present)
    if known.size < 2 or not runs_one_way(stamps[known]):
        advice = "correct it, or give --no-uneven to take the rows as even"
        raise FileError(f"{table.place(int(present.argmin()))} has no time; {advice}")
    line = rows * (stamps[known[-1]] - stamps[known[0]]) / (known[-1] - known[0])
    whole = line + np.interp(rows, known, stamps[known] - line[known])
    if times.dtype.kind == "M":
        whole = times[known[0]] + np.rint(1e6 * whole).astype("m8[us]")
    return np.where(present, times, whole)
