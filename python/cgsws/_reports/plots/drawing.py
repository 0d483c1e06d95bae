"""What all pictures share: figures, colours, and a time axis that thins out long curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._setup.extras import require
from ..._setup.types import Array

WIDTH = 10  # inches
COLUMNS = 2000  # about two per pixel
PAUSE = 20  # median spacings; no line is drawn across a longer one, if it is wide enough to see


class Colour:
    DATA, SAMPLE, NOISE = "0.68", "0.35", "0.1"
    ESTIMATE, BAND, TREND, FRAME = "C0", "C1", "C3", "#2ca02c"


@dataclass(frozen=True, eq=False)
class Curves:
    """One real channel, or one part of a complex one."""

    name: str
    data: Array  # NaN in gaps
    mean: Array
    half_width: Array | float
    noise_sd: Array | float
    outliers: Array | bool = False
    season: Array | float = 0.0

    def __getitem__(self, samples: slice | Array) -> "Curves":
        """Some samples, with every field as an array."""
        fields = self.data, self.mean, self.half_width, self.noise_sd, self.outliers, self.season
        return Curves(self.name, *(np.broadcast_to(f, self.data.shape)[samples] for f in fields))


class Timeline:
    """Rising or falling times. A long curve is reduced to its range in each column of pixels."""

    def __init__(self, times: Array) -> None:
        self.times = times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times
        places = np.abs(times.astype(float) - times[:1].astype(float))
        self.starts: Array = np.arange(times.size)  # of the columns
        self.is_reduced = times.size > 2 * COLUMNS
        if self.is_reduced:
            self.starts = np.unique(places.searchsorted(np.arange(COLUMNS) * places[-1] / COLUMNS))
        spacings = np.diff(places)
        usual = np.median(spacings[spacings > 0]) if spacings.any() else 0
        before = spacings[self.starts[1:] - 1]
        self._breaks = 1 + np.flatnonzero(before > max(PAUSE * usual, 10 * places[-1] / COLUMNS))

    def line(self, ax: Any, values: Array, **style: Any) -> None:
        """Through every sample, or through the extremes of each column, which looks the same."""
        time, low = self._columns(np.fmin, values)
        if self.is_reduced:
            high = self._columns(np.fmax, values)[1]
            time, low = time.repeat(2), np.column_stack([low, high]).ravel()
        ax.plot(time, low, **style)

    def band(self, ax: Any, lower: Array, upper: Array, **style: Any) -> None:
        time, low = self._columns(np.fmin, lower)
        ax.fill_between(time, low, self._columns(np.fmax, upper)[1], linewidth=0, **style)

    def marked(self, mask: Array) -> Array:
        """The time of each column in which `mask` holds somewhere."""
        times: Array = self.times[self.starts[np.logical_or.reduceat(mask, self.starts)]]
        return times

    def _columns(self, extreme: np.ufunc, values: Array) -> tuple[Array, Array]:
        time, reduced = self.times[self.starts], extreme.reduceat(values, self.starts)
        breaks = self._breaks
        return np.insert(time, breaks, time[breaks]), np.insert(reduced, breaks, np.nan)


def time_order(times: Array) -> slice | Array:
    """Picks the samples that have a time, in its order. A falling axis stays as it is."""
    if np.all(times[1:] >= times[:-1]) or np.all(times[1:] <= times[:-1]):
        return slice(None)
    known = np.flatnonzero(np.isfinite(times))
    if known.size < 2:
        raise ValueError("time must hold at least two times that are not missing")
    return known[np.argsort(times[known], kind="stable")]


def check_zoom(zoom: Any, length: int) -> slice:
    """`zoom` as a slice. As in one, an end may be None, negative or beyond the last sample."""
    try:
        start, stop = (None, None) if zoom is None else zoom
        start, stop, _ = slice(start, stop).indices(length)
    except (TypeError, ValueError):
        raise TypeError(f"zoom must be (start, stop), in whole samples; got {zoom!r}") from None
    if stop - start < 2:
        raise ValueError(f"zoom must span at least 2 of the {length} samples; got {zoom!r}")
    return slice(start, stop)


def new_axes(heights: list[float], **options: Any) -> Any:
    """A figure with axes of these heights in inches, one above the other."""
    figure, axes = require("matplotlib.pyplot", "plot").subplots(
        len(heights),
        figsize=(WIDTH, sum(heights) + 1),
        height_ratios=heights,
        layout="constrained",
        **options,
    )
    figure.align_ylabels()
    for ax in figure.axes:
        ax.margins(x=0)
    return axes


def check_pair(ax: Any, purposes: str) -> Any:
    if np.size(ax) != 2:
        raise ValueError(f"ax must be a pair of axes, for {purposes}; got {np.size(ax)}")
    return np.ravel(ax)


def label_times(ax: Any, times: Array) -> None:
    if times.dtype.kind == "M":
        formatter = require("matplotlib.dates", "plot").ConciseDateFormatter
        ax.xaxis.set_major_formatter(formatter(ax.xaxis.get_major_locator()))
    else:
        ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 9))


def legend_above(ax: Any, *sources: Any) -> None:
    """One row with each label that `ax` or the `sources` use."""
    pairs = (zip(*each.get_legend_handles_labels(), strict=True) for each in (ax, *sources))
    handles = {label: handle for pair in pairs for handle, label in pair}
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    ax.legend(handles.values(), handles, ncols=len(handles), frameon=False, **place)


def hide_times(ax: Any) -> None:
    ax.tick_params(labelbottom=False)
    ax.xaxis.offsetText.set_visible(False)


def literal(text: str) -> str:
    return text.replace("$", r"\$")  # matplotlib reads text between two of them as mathematics
