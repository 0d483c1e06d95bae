"""Whether time stamps run in even steps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .dates import DAY_SECONDS

_JITTER = 0.02  # of a step


def as_numbers(times: NDArray[Any]) -> NDArray[np.float64]:
    """Numeric stamps as they are; dates as seconds since the first, with NaN where missing."""
    if times.dtype.kind != "M":
        return times
    origin = times[np.argmin(np.isnat(times))]
    seconds: NDArray[np.float64] = (times - origin) / np.timedelta64(1, "s")
    return seconds


def rising_share(times: NDArray[Any]) -> float:
    stamps = times[np.isfinite(times)]
    return float(np.mean(stamps[1:] > stamps[:-1])) if stamps.size > 1 else 0.0


def is_straight(stamps: NDArray[Any]) -> bool:
    """Whether the stamps stay within one step of a straight line, as rounded ones do."""
    return bool(_drift(stamps) <= 1.001 * np.abs(np.diff(stamps)).max() < np.ptp(stamps) / 2 * 1.01)


def _drift(stamps: NDArray[Any]) -> float:
    line = np.linspace(stamps[0], stamps[-1], stamps.size)
    return float(np.abs(np.subtract(line, stamps, out=line), out=line).max())


def first_irregularity(times: NDArray[Any]) -> tuple[int, str] | None:
    """The first row that breaks an even rise or fall, and how it does."""
    stamps = as_numbers(times)
    missing = ~np.isfinite(stamps)
    if missing.any():
        return int(missing.argmax()), "has no readable time"
    if rising_share(stamps[::-1]) > rising_share(stamps):
        stamps = -stamps
    steps = np.diff(stamps)
    if not steps.size or (np.mean(steps == 0) > 0.1 and steps.min() == 0 and is_straight(stamps)):
        return None
    usual = float(np.median(steps[steps > 0], overwrite_input=True)) if steps.max() > 0 else 0.0
    dated = times.dtype.kind == "M"
    odd = (steps <= 0) | _is_uneven(stamps, steps, usual, dated)
    if not odd.any():
        return None
    row = int(odd.argmax())
    if steps[row] <= 0:
        return row + 1, "is not sorted" if steps[row] < 0 else "repeats a time"
    unit = " s" if dated else ""
    step = f"a step of {steps[row]:.6g}{unit} where {usual:.6g}{unit} is usual"
    # Two rows that changed places show first as one long step.
    swapped = row + 1 < steps.size and steps[row + 1] < 0
    return row + 1, f"is not sorted ({step})" if swapped else f"is unevenly spaced ({step})"


def _is_uneven(stamps: NDArray[Any], steps: NDArray[Any], usual: float, dated: bool) -> Any:
    slack = _JITTER * usual + 4 * float(np.spacing(max(stamps.max(), -stamps.min())))
    if dated and usual >= 28 * DAY_SECONDS:
        slack += 3 * DAY_SECONDS  # months differ in length
    elif abs(12 * usual - 1) < 0.03 and 1000 < stamps[0] < 2300:
        slack += 3 / 365  # and so they do in decimal years
    uneven = (steps > usual + slack) | (steps < usual - slack)
    if not uneven.any():
        return uneven
    slack += _last_digit(steps[:100_000], usual)
    beyond_rounding = (steps > usual + slack) | (steps < usual - slack)
    # Rounding errors do not add up, so they keep the stamps near a straight line.
    return beyond_rounding if beyond_rounding.any() or _drift(stamps) <= slack else uneven


def _last_digit(steps: NDArray[np.float64], usual: float) -> float:
    """The unit that the stamps were rounded to, or 0 if it could hide a missing sample."""
    for unit in 10.0 ** -np.arange(10):
        multiples = steps / unit
        whole = np.round(multiples)
        if usual / unit > 0.5 and np.abs(multiples - whole).max() < 0.01:
            return float(unit) if usual / unit > 2.5 else 0.0
    return 0.0
