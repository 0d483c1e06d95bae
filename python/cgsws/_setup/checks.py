"""Checks of single values, whose errors name the argument."""

import math
import numbers
from functools import lru_cache
from typing import Any

import numpy as np

MIN_SAMPLES = 8


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def check_integer(name: str, value: Any, lowest: int, highest: int) -> int:
    is_whole = isinstance(value, (int, numbers.Integral)) and not isinstance(value, bool)
    if is_whole and lowest <= value <= highest:
        return int(value)
    error = ValueError if is_whole else TypeError
    raise error(f"{name} must be an integer from {lowest:,} to {highest:,}; got {value!r}")


def check_number(name: str, value: Any, above: float, below: float = math.inf) -> float:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)
    if is_real and above < float(value) < below:
        return float(value)
    limit = "finite" if math.isinf(below) else f"below {below:g}"
    error = ValueError if is_real else TypeError
    raise error(f"{name} must be a number above {above:g} and {limit}; got {value!r}")


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def make_generator(seed: Any) -> "np.random.Generator":
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "seed must be None, a non-negative integer or anything else that "
            f"numpy.random.default_rng takes; got {seed!r}"
        ) from error


def draw_key(seed: Any) -> int:
    """A key for the core's own generators."""
    return _key_of(seed) if type(seed) is int else int(make_generator(seed).integers(2**63))


@lru_cache(maxsize=16)
def _key_of(seed: int) -> int:
    """Making a generator takes a good part of a short call."""
    return draw_key(make_generator(seed))
