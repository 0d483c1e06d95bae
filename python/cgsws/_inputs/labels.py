"""What a container holds besides its numbers, and the way back into it."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from .._setup.types import Array
from .arrays import format_index
from .units import NO_UNITS, Units


class Labels:
    """Puts results back in the input's container. This one is for plain arrays."""

    has_columns = False  # whether time runs down it, unless the caller says otherwise

    def __init__(self, source: Any = None, axis: int = 0, units: Units = NO_UNITS, name: str = ""):
        """`axis` is the time's, and `name` is that of a lone channel."""
        self.units, self._name = units, name

    def like_input(self, values: Any) -> Any:
        """A curve, in the input's container and units."""
        return self.wrap(self.units.attach(values))

    def per_time(self, unit: str, order: int) -> "Labels":
        """Those of a derivative. `unit` is that of time, or empty where it is unknown."""
        labels = copy.copy(self)
        labels.units = self.units.per(unit, order)
        return labels

    def wrap(self, values: Any) -> Any:
        """Anything in the input's shape, such as a mask. No units are added."""
        return values

    def per_channel(self, values: Any) -> Any:
        """Anything in the batch's shape. No units are added."""
        is_quantity = hasattr(values, "to")
        return float(values) if not is_quantity and getattr(values, "ndim", 0) == 0 else values

    def stacked(self, values: Array) -> Any:
        """Curves along a new first axis."""
        return self.units.attach(values)

    def align(self, sigma: Any, name: str) -> Any:
        """A labelled `sigma`, in the order of the channels and samples."""
        return sigma

    def align_times(self, time: Any) -> Any:
        """Times that carry the samples' labels, in the samples' order. Others go by position."""
        return time

    def align_channels(self, noise_sample: Any) -> tuple[Any, int | None]:
        """A labelled recording in the order of the channels, and its time axis if that is known."""
        return noise_sample, None

    def channel_name(self, index: tuple[Any, ...]) -> str:
        return format_index(index) if index else self._name

    def time_index(self) -> Any:
        """The labels along the time axis, as the container holds them."""
        return None


def copy_attrs(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """A deep copy, so that editing a result leaves the input alone."""
    copies = dict(attrs)
    for name, value in attrs.items():
        with suppress(TypeError, NotImplementedError):  # such as an open file
            copies[name] = copy.deepcopy(value)
    return copies


def check_labels(wanted: Any, held: Any, name: str, what: str) -> None:
    if absent := [label for label in wanted if label not in held]:
        raise ValueError(f"{name} must have a value for each {what}; it lacks {absent[0]!r}")
