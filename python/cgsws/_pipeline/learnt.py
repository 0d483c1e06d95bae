"""A model that is kept, to be applied to other signals."""

from dataclasses import dataclass
from typing import Any

from .. import _core
from .._setup.lazy import lazy
from .._setup.settings import Settings
from .._setup.types import Array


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

    def check(self) -> None:
        """Raises ValueError unless the core accepts every array."""
        self.model  # noqa: B018

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.settings, self.key, self.arrays)
