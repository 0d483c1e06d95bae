"""The data, the estimate and its band: an overview with the residual, and a close view."""

from dataclasses import replace
from typing import Any

import numpy as np

from . import drawing
from .curves import COLUMNS, Curves
from .drawing import Colour, literal

MOST_ROWS = 6  # in a picture, unless the channels are named
MOST_DOTS = 600  # samples that can be told apart across the picture
# Widths of a close view, in samples, each with the share of such stretches that must show the band.
# A rare quiet one, such as a sensor that is stuck, would not stand for the signal.
CLOSE_WIDTHS = {320: 0.25, 160: 0.25, 80: 0.15, 40: 0.03}
VISIBLE_BAND = 0.05  # of the estimate's range in a view: several times the width of its line


def plot_estimates(rows: list[Curves], level: float, title: str, ax: Any, zoom: Any) -> Any:
    """Returns `ax`, or new axes with a pair (estimate, residual) for each of `rows`."""
    if not rows:
        raise ValueError("channels must name at least one channel; got none")
    stretch = None if zoom is None else drawing.check_zoom(zoom, min(c.times.size for c in rows))
    if ax is None:
        grid = _new_grid(rows, close=zoom is not None or rows[0].data.size > MOST_DOTS)
    else:  # with no room for a close view, that is the whole
        grid, rows = _given_grid(ax, len(rows)), [own[stretch or slice(None)] for own in rows]
    for curves, (main, *others) in zip(rows, grid, strict=True):
        _draw_estimate(main, curves, level)
        if others:
            _draw_residual(others[0], curves)
        if others[1:]:
            _draw_close_view(others[1:], main, curves, level, stretch or closest_look(curves))
    drawing.legend_above(*grid[:, 0])
    grid[-1, -1].set_xlabel(literal(rows[0].time_label))
    if title:
        grid[0, 0].set_title(title, loc="left", fontsize="medium")
    if ax is not None:
        return ax
    for each in grid.flat:
        drawing.label_times(each, rows[0].times)
    return grid[:, :2]


def closest_look(curves: Curves) -> slice:
    """The widest stretch in which the band can be seen, and of those the one where most happens."""
    for width, share in CLOSE_WIDTHS.items():
        width = min(width, curves.data.size)
        starts = np.arange(0, curves.data.size - width + 1, width // 2)
        starts = starts[:: 1 + starts.size // COLUMNS]
        tiles = curves[starts[:, None] + np.arange(width)]
        absent = np.isnan(tiles.data)
        action = np.ptp(tiles.mean, axis=1)
        with np.errstate(all="ignore"):
            visibility = np.nan_to_num(2 * np.median(tiles.half_width, axis=1) / action, posinf=1)
        visibility[absent.mean(axis=1) > (1 + absent.mean()) / 2] = 0  # a gap's band is no sample
        enough = min(VISIBLE_BAND, np.quantile(visibility, 1 - share))
        if enough == VISIBLE_BAND:
            break
    start = int(starts[np.where(visibility >= enough, np.nan_to_num(action), -1).argmax()])
    return slice(start, start + width)


def _new_grid(rows: list[Curves], *, close: bool) -> Any:
    """Seasons get a panel under the estimate's, which is drawn here and not returned."""
    heights, count = [2.0, 0.8, 2.7, 1.0] if close else [3.0, 1.0], len(rows)
    if is_seasonal := any(np.any(curves.season) for curves in rows):
        heights.insert(1, heights[0] / 2)
    shrink = 1 if count == 1 else 0.75
    grid = drawing.new_axes([shrink * height for height in heights] * count).reshape(count, -1)
    if is_seasonal:
        for curves, ax in zip(rows, grid[:, 1], strict=True):
            ax.sharex(grid[0, 0])
            curves.timeline.line(ax, curves.season, color=Colour.ESTIMATE, linewidth=0.6)
            ax.set_ylabel("season", fontsize="small")
            drawing.hide_times(ax)
        grid = np.delete(grid, 1, axis=1)
    for ax in grid[:, :2].flat[1:]:
        ax.sharex(grid[0, 0])
    for view, below in grid[:, 2:] if close else ():
        below.sharex(view)
    for ax in grid[:, ::2].flat if close else grid.flat[:-1]:
        drawing.hide_times(ax)
    return grid


def _given_grid(ax: Any, count: int) -> Any:
    grid = np.asarray(ax, object)
    if grid.size not in (count, 2 * count):
        raise ValueError(
            f"ax must hold {count} axes, or twice as many to show the residuals; "
            f"got {grid.size}. Pass channels=[...] to draw fewer channels"
        )
    return grid.reshape(count, -1)


def _data_style(count: int) -> dict[str, Any]:
    if count > MOST_DOTS:
        return {"color": Colour.DATA, "linewidth": 0.6}
    size = 7 if count <= 100 else 5 if count <= 400 else 4
    return {"color": Colour.SAMPLE, "linestyle": "", "marker": ".", "ms": size, "mew": 0}


def _draw_estimate(ax: Any, curves: Curves, level: float) -> None:
    count, mean, half_width = curves.data.size, curves.mean, curves.half_width
    timeline, dots = curves.timeline, count <= MOST_DOTS
    timeline.line(ax, curves.data, label="data", zorder=2.5 if dots else 1, **_data_style(count))
    width = 0.7 if timeline.is_reduced else 1
    timeline.line(ax, mean, color=Colour.ESTIMATE, linewidth=width, label="estimate", zorder=2.4)
    if np.any(curves.season):
        timeline.line(ax, mean - curves.season, color=Colour.TREND, label="trend", zorder=2.6)
    style = {"color": Colour.BAND, "alpha": 0.5, "label": f"{100 * level:g}% band", "zorder": 2}
    timeline.band(ax, mean - half_width, mean + half_width, **style)
    if (gaps := timeline.marked(np.isnan(curves.data))).size:
        style = {"color": "m", "linewidth": 2, "transform": ax.get_xaxis_transform(), "zorder": 3}
        ax.vlines(gaps, 0, 0.06, label="gap", **style)
    if (wild := np.flatnonzero(curves.outliers)).size:
        wild = wild[:: 1 + wild.size // (10 * COLUMNS)]
        style = {"s": 18, "marker": "x", "color": "C3", "linewidths": 0.9, "zorder": 3}
        ax.scatter(timeline.times[wild], curves.data[wild], label="outlier", **style)
    ax.set_ylabel(literal(curves.name) or "signal")


def _draw_residual(ax: Any, curves: Curves) -> None:
    curves.timeline.line(ax, curves.residual, **_data_style(curves.data.size))
    bound = 2 * np.where(np.isfinite(curves.noise_sd), curves.noise_sd, np.nan)
    if np.any(bound > 0):
        for sign in (-1, 1):
            curves.timeline.line(ax, sign * bound, color=Colour.NOISE, linewidth=0.6)
    ax.set_ylabel("residual\nand ±2σ", fontsize="small")


def _draw_close_view(axes: Any, whole: Any, curves: Curves, level: float, stretch: slice) -> None:
    (view, below), curves = axes, curves[stretch]
    _draw_estimate(view, curves, level)
    # Where the noise is tiny beside the signal, only this panel can show the band.
    zeros = 0 * curves.mean
    flat = replace(curves, data=curves.residual, mean=zeros, season=zeros, outliers=zeros > 0)
    _draw_estimate(below, replace(flat, name="less the\nestimate"), level)
    below.yaxis.label.set_size("small")
    view.set_title(f"close view: zoom=({stretch.start}, {stretch.stop})", loc="left", size="medium")
    ends = curves.timeline.times[[0, -1]]
    whole.axvspan(*ends, facecolor=f"{Colour.FRAME}26", edgecolor=Colour.FRAME, zorder=2.6)
    for spine in (*view.spines.values(), *below.spines.values()):
        spine.set_color(Colour.FRAME)
