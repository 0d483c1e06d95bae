"""Brings the arrays of an older saved model to today's format, so that the core knows only that."""

import numpy as np

from .._pipeline.learnt import STAND_IN
from .._setup.types import Array

# Version 2 chose the noise of a short signal among these, and fitted it anew to each signal.
WHITE, CHANGING, POWER, POISSON, BINARY, ROUNDED = range(6)
STATED, STEADY, FOLLOWED = range(3)  # today's courses of the level


def migrate(arrays: dict[str, Array], version: int) -> dict[str, Array]:
    """A joint model has a folder for each channel and each component."""
    if version >= 3:
        return arrays
    arrays = dict(arrays)
    marks = [name for name in arrays if name.endswith("noise/unit")]
    for folder in (mark.removesuffix("noise/unit") for mark in marks):
        old = {
            name.removeprefix(folder): arrays.pop(name)
            for name in list(arrays)
            if name.startswith((f"{folder}noise/course/", f"{folder}smooth/"))
        }
        new = _noise_and_role({name: values.tolist() for name, values in old.items()})
        arrays |= {folder + name: np.array(values, float) for name, values in new.items()}
    return arrays


def _noise_and_role(old: dict[str, list[float]]) -> dict[str, list[float]]:
    """Version 1 has no smooth member."""

    def number(name: str) -> float:
        (value,) = old.get(name, [0])
        return value

    is_judged = number("smooth/is_judge")
    family = number("smooth/family") if is_judged else WHITE
    was_learnt = is_judged and not number("smooth/has_level")
    is_held = is_judged and number("smooth/is_held")
    course = STATED
    if number("noise/course/changes") or family in (CHANGING, POWER):
        course = FOLLOWED
    elif family == WHITE and (was_learnt or "noise/course/drift" in old):
        course = STEADY
    new: dict[str, list[float]] = {
        "noise/course": [course],
        "noise/doubt": [0, 0],
        STAND_IN: [family in (CHANGING, POWER) or is_held],
        "noise/is_rounded": [family == ROUNDED],
        "noise/is_held": [is_held],
        "smooth/share": [number("smooth/share")],
        "smooth/found": old.get("smooth/found", [0, 0])[:2],
    }
    if family in (POISSON, BINARY):
        new |= {"noise/counts": [1], "noise/found/counts": [3 if family == BINARY else 1]}
    return new | ({"noise/family": [1, -1]} if family == BINARY else {})
