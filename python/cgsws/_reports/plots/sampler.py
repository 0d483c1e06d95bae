"""What the wavelets' sampler found: where the signal lies, and how its chains moved."""

from typing import Any

import numpy as np

from ..._pipeline.channel import Channel
from ..._pipeline.fitted import Chains
from ..._setup.extras import require
from ..._setup.types import Array
from . import drawing
from .curves import Timeline, time_axis, time_order
from .drawing import Colour, literal

MOST_CELLS = 400  # in a level's row, so that each is two pixels wide
LONE_SHADE = 0.35  # of a cell that pools many coefficients, of which one surely holds signal


def plot_inclusion(channel: Channel, wavelet: int, zoom: Any, ax: Any) -> Any:
    """A new figure shows the estimate too."""
    fitted, levels = channel.fits[0], channel.fits[0].inclusion(wavelet)
    times, label, stretch = _on_the_grid(channel, zoom)
    timeline = Timeline(times[stretch])
    if is_new := ax is None:
        above, ax = drawing.new_axes([1.3, 1.2 + 0.2 * len(levels)], sharex=True)
        timeline.line(above, fitted.mean[stretch], color=Colour.ESTIMATE, linewidth=0.7)
        above.set_ylabel("estimate")
    for level, chances in enumerate(reversed(levels), 1):
        first = stretch.start >> level
        starts, shades = _cells(chances[first : ((stretch.stop - 1) >> level) + 1])
        places = np.maximum((first + starts << level) - stretch.start, 0)
        edges = timeline.times[np.append(places, -1)]
        rows = [level - 0.46, level + 0.46]
        mesh = ax.pcolormesh(edges, rows, shades[None], vmin=0, vmax=1, cmap="Blues")
    ax.set(xlabel=literal(label), yticks=range(1, len(levels) + 1))
    ax.set_ylabel(f"{fitted.settings.wavelets[wavelet]} level (1 is the finest)")
    ax.figure.colorbar(mesh, ax=ax, label="probability of signal", pad=0.015)
    if is_new:
        drawing.label_times(ax, times)
    return ax


def _on_the_grid(channel: Channel, zoom: Any) -> tuple[Array, str, slice]:
    """Coefficients lie on the core's grid, and so must the times and the zoom."""
    (times, label), grid = time_axis(channel), channel.problem.clock.grid
    if grid is None:
        if not isinstance(time_order(times), slice):
            times, label = np.arange(times.size), "sample"
        return times, label, drawing.check_zoom(zoom, times.size)
    order = np.argsort(grid.cells)
    times, cells = times[grid.present][order], grid.cells[order]
    first = times[0] + np.timedelta64(0, "ms") if times.dtype.kind in "mM" else float(times[0])
    between = np.interp(np.arange(grid.size), cells, (elapsed := times - first).astype(float))
    shown = cells[drawing.check_zoom(zoom, cells.size)]
    return first + between.astype(elapsed.dtype), label, slice(shown[0], shown[-1] + 1)


def _cells(chances: Array) -> tuple[Array, Array]:
    """Where each cell starts, and its shade.

    The largest probability in each would paint a long signal solid, and the mean would hide a
    lone event. So a cell shows the mean, but is never quite pale if one coefficient is sure.
    """
    if chances.size <= MOST_CELLS:
        return np.arange(chances.size), chances
    starts = np.arange(MOST_CELLS) * chances.size // MOST_CELLS
    means = np.add.reduceat(chances, starts) / np.diff(starts, append=chances.size)
    return starts, np.maximum(means, LONE_SHADE * np.maximum.reduceat(chances, starts))


def plot_chains(chains: Chains, ax: Any) -> Any:
    """The chains follow one another. Each level's ε has a strip of its own, on its own scale."""
    count, draws, levels = chains.epsilon.shape
    axes = drawing.new_axes([1.6, 1 + 0.4 * levels], sharex=True) if ax is None else ax
    top, bottom = drawing.check_pair(axes, "σ and for ε")
    sweeps = np.arange(count * draws)
    timeline = Timeline(sweeps)
    timeline.line(top, chains.sigma.ravel(), linewidth=0.7)
    colours = require("matplotlib", "plot").colormaps["turbo"](np.linspace(0.05, 0.95, levels))
    for level, colour in enumerate(colours, 1):
        epsilon = chains.epsilon[..., level - 1].ravel()
        strip = level - 0.45 + 0.9 * (epsilon - epsilon.min()) / (np.ptp(epsilon) or 1)
        label = f"{level}: {epsilon.min():.3g} to {epsilon.max():.3g}"
        timeline.line(bottom, strip, linewidth=0.7, color=0.85 * colour[:3], label=label)
    for start in range(draws, sweeps.size, draws):
        top.axvline(start, color="0.25", linewidth=0.8)
        bottom.axvline(start, color="0.25", linewidth=0.8)
    top.set_ylabel("σ")
    bottom.set(ylabel=f"{chains.wavelet} level (1 is the finest)", ylim=(0.4, levels + 0.6))
    bottom.set(xlabel="kept sweeps, chain by chain", yticks=range(1, levels + 1))
    place = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
    bottom.legend(title="range of ε", frameon=False, reverse=True, **place)
    return axes
