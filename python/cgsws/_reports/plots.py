"""Pictures of a posterior. A long curve is reduced to its range in each column of the picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._setup.extras import require
from .._setup.types import Array
from .summary import Chains

MOST_CHANNELS = 6
COLUMNS = 2000  # about two per pixel
INCLUSION_COLUMNS = 512  # so that a lone coefficient stays visible

DATA_COLOUR = "0.7"
ESTIMATE_COLOUR = "C0"
BAND_COLOUR = "C1"


@dataclass(frozen=True, eq=False)
class Curves:
    name: str
    data: Array
    mean: Array
    half_width: Array
    sigma: float


def plot_curves(
    channels: Sequence[Curves], time: tuple[Array, str], level: float, omitted: int, ax: Any
) -> Any:
    if not channels:
        raise ValueError("channels must name at least one channel; got none")
    result = _new_pairs(len(channels)) if ax is None else ax
    grid = np.asarray(result, object)
    if grid.size not in (len(channels), 2 * len(channels)):
        raise ValueError(
            f"ax must hold {len(channels)} axes, or twice as many to show the residuals; "
            f"got {grid.size}. Pass channels=[...] to draw fewer channels"
        )
    grid = grid.reshape(len(channels), -1)
    for curves, (main, *residual) in zip(channels, grid, strict=True):
        _draw_estimate(main, time[0], curves, level)
        if residual:
            _draw_residual(residual[0], time[0], curves)
    grid[0, 0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    grid[-1, -1].set_xlabel(_literal(time[1]))
    if omitted:
        shown = f"the first {len(channels)} of {len(channels) + omitted} channels"
        grid[0, 0].set_title(shown, loc="left", fontsize="medium")
    if ax is None and time[0].dtype.kind == "M":
        axis = grid[-1, -1].xaxis
        dates = require("matplotlib.dates", "plot")
        axis.set_major_formatter(dates.ConciseDateFormatter(axis.get_major_locator()))
    return result


def _new_axes(rows: int, height: float, **options: Any) -> Any:
    pyplot = require("matplotlib.pyplot", "plot")
    return pyplot.subplots(rows, figsize=(10, height), layout="constrained", **options)[1]


def _new_pairs(count: int) -> Any:
    axes = _new_axes(2 * count, 2 + 2.5 * count, sharex=True, height_ratios=[3, 1] * count)
    axes[0].figure.align_ylabels(axes)
    for ax in axes:
        ax.margins(x=0)
    return axes.reshape(count, 2)


def _column_starts(size: int, columns: int) -> Array:
    return np.arange(size) if size <= 2 * columns else np.arange(columns) * size // columns


def _draw_range(ax: Any, time: Array, values: Array, **style: Any) -> None:
    """A line through every sample, or through the extremes of each column, which looks the same."""
    starts = _column_starts(time.size, COLUMNS)
    if starts.size < time.size:
        extremes = [np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)]
        time, values = np.repeat(time[starts], 2), np.column_stack(extremes).ravel()
    ax.plot(_drawable(time), values, **style)


def _drawable(time: Array) -> Array:
    return time / np.timedelta64(1, "s") if time.dtype.kind == "m" else time


def _draw_estimate(ax: Any, time: Array, curves: Curves, level: float) -> None:
    _draw_range(ax, time, curves.data, color=DATA_COLOUR, linewidth=0.6, label="data", zorder=1)
    _draw_range(ax, time, curves.mean, color=ESTIMATE_COLOUR, lw=1, label="estimate", zorder=3)
    starts = _column_starts(time.size, COLUMNS)
    ax.fill_between(
        _drawable(time[starts]),
        np.fmin.reduceat(curves.mean - curves.half_width, starts),
        np.fmax.reduceat(curves.mean + curves.half_width, starts),
        color=BAND_COLOUR,
        alpha=0.55,
        linewidth=0,
        label=f"{100 * level:g}% band",
        zorder=2,
    )
    ax.set_ylabel(_literal(curves.name) or "signal")


def _draw_residual(ax: Any, time: Array, curves: Curves) -> None:
    _draw_range(ax, time, curves.data - curves.mean, color=DATA_COLOUR, linewidth=0.6)
    if curves.sigma > 0:
        for bound in (-2 * curves.sigma, 2 * curves.sigma):
            ax.axhline(bound, color="0.25", linewidth=0.6, linestyle="--")
    ax.set_ylabel("residual\nand ±2σ", fontsize="small")


def _literal(text: str) -> str:
    return text.replace("$", r"\$")  # matplotlib reads text between two of them as mathematics


def plot_inclusion(levels: Sequence[Array], wavelet: str, time: tuple[Array, str], ax: Any) -> Any:
    """`levels` run from the coarsest. A column shows the largest probability within it."""
    ax = _new_axes(1, 4) if ax is None else ax
    times = _drawable(time[0])
    for level, chances in enumerate(reversed(levels), 1):
        starts = _column_starts(chances.size, INCLUSION_COLUMNS // 2)
        edges = times[np.append(starts << level, times.size - 1)]
        peaks = np.maximum.reduceat(chances, starts)[None]
        mesh = ax.pcolormesh(edges, [level - 0.5, level + 0.5], peaks, vmin=0, vmax=1, cmap="Blues")
    ax.set(xlabel=_literal(time[1]), ylabel=f"{wavelet} level (1 is the finest)")
    ax.set_yticks(range(1, len(levels) + 1))
    ax.figure.colorbar(mesh, ax=ax, label="probability of signal")
    return ax


def plot_chains(chains: Chains, ax: Any) -> Any:
    """The chains are drawn one after another, between vertical lines."""
    ax = _new_axes(2, 6, sharex=True, height_ratios=[1, 2]) if ax is None else ax
    if np.size(ax) != 2:
        raise ValueError(f"ax must be a pair of axes, for σ and for ε; got {np.size(ax)}")
    top, bottom = np.ravel(ax)
    count, draws, levels = chains.epsilon.shape
    sweeps = np.arange(count * draws)
    _draw_range(top, sweeps, chains.sigma.ravel(), linewidth=0.7)
    colours = require("matplotlib", "plot").colormaps["turbo"](np.linspace(0.05, 0.95, levels))
    for j, colour in enumerate(colours):
        epsilon = chains.epsilon[..., j].ravel()
        _draw_range(bottom, sweeps, epsilon, linewidth=0.7, color=colour, label=str(j + 1))
    for start in range(draws, sweeps.size, draws):
        top.axvline(start, color="0.25", linewidth=0.8)
        bottom.axvline(start, color="0.25", linewidth=0.8)
    top.set_ylabel("σ")
    bottom.set(yscale="log", ylabel=f"ε of {chains.wavelet}", xlabel="kept sweeps, chain by chain")
    bottom.legend(title="level", loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + levels // 13)
    return ax
