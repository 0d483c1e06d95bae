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


def check_integer(name: str, value: object, lowest: int, highest: int) -> int:
    if type(value) is int and lowest <= value <= highest:
        return value
    message = f"{name} must be an integer from {lowest:,} to {highest:,}; got {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(message)
    if not lowest <= int(value) <= highest:
        raise ValueError(message)
    return int(value)


def check_number(name: str, value: object, above: float, below: float = math.inf) -> float:
    limit = "finite" if math.isinf(below) else f"below {below:g}"
    message = f"{name} must be a number above {above:g} and {limit}; got {value!r}"
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise TypeError(message)
    if not above < float(value) < below:
        raise ValueError(message)
    return float(value)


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
