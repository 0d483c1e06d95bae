"""A model that is kept, to be applied to other signals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._setup.lazy import lazy
from .._setup.settings import Settings
from .._setup.types import Array

USUAL_BAR = "usual_bar"  # of the weights that were learnt from
STAND_IN = "noise/is_stand_in"


@dataclass(frozen=True, eq=False)
class Learnt:
    """The core's model is always made from the arrays, so a saved one gives the same bits."""

    settings: Settings
    key: int
    arrays: dict[str, Array]

    @lazy
    def model(self) -> _core.Model:
        return _core.Model(self.settings.core(), self.arrays)

    @property
    def sigma(self) -> float:
        return float(self.arrays["noise/sigma"][0])

    @property
    def is_stand_in(self) -> bool:
        """Version 2 kept no parameters for some kinds of noise, so each signal must teach them."""
        return bool(np.any(self.arrays.get(STAND_IN, 0)))

    def bar(self, is_relative: bool) -> float:
        """The error bar that stands for σ. It is zero where weights have no learnt factor."""
        return float(self.arrays.get(USUAL_BAR, [0])[0]) if is_relative else self.sigma

    def check(self) -> None:
        """Raises ValueError unless the core accepts every array."""
        self.model  # noqa: B018
        if [0 < bar < float("inf") for bar in self.arrays.get(USUAL_BAR, [1])] != [True]:
            raise ValueError(f"{USUAL_BAR} must be one positive number")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.settings, self.key, self.arrays)
