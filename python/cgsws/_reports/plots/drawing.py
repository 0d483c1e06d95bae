"""What all pictures share: figures, colours and labels."""

from typing import Any

import numpy as np

from ..._setup.extras import require
from ..._setup.types import Array

WIDTH = 10  # inches


class Colour:
    DATA, SAMPLE, NOISE = "0.68", "0.35", "0.1"
    ESTIMATE, BAND, TREND, FRAME = "C0", "C1", "C3", "#2ca02c"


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
