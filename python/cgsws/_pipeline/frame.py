"""The coordinates in which a channel is denoised, and the way back."""

from .._setup.types import Array


class Frame:
    """The channel's own. Curves have a row for each part, and may have leading axes.

    `places` are their times in steps, unless those are 0, 1, 2, …
    """

    turn = 0.0  # of the circle that the values lie on

    def remove(self, rows: Array, places: Array | None = None) -> Array:
        return rows

    def restore(self, curves: Array, places: Array | None = None, is_level: bool = True) -> Array:
        """A derivative or a season is no level."""
        return curves

    def restore_spread(self, sds: Array, places: Array | None = None) -> Array:
        return sds
