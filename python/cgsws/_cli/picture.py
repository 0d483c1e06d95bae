"""`--plot`: saving a posterior's picture."""

import argparse
from pathlib import Path
from typing import Any, BinaryIO

from .. import Posterior
from .._files import Column, Recording
from .._files.spacing import runs_one_way
from .._reports.plots.drawing import new_axes
from .._reports.plots.estimate import MOST_ROWS
from .._setup.extras import require
from .series import Series

Drawn = tuple[Posterior, Series]
_EXTENSIONS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def add_flag(parser: argparse.ArgumentParser) -> None:
    text = "Save a picture of the result: PNG, SVG, PDF or JPEG."
    parser.add_argument("--plot", metavar="PICTURE", help=text)


def check(path: str) -> None:
    """Refuse, before any long work, a picture that could not be drawn."""
    if Path(path).suffix.lower() not in _EXTENSIONS:
        raise ValueError(f"{path}: a picture's name must end in one of {', '.join(_EXTENSIONS)}")
    require("matplotlib", "plot").use("Agg")  # needs no display


def check_zoom(recording: Recording, arguments: argparse.Namespace) -> None:
    if arguments.zoom and recording.groups:
        raise ValueError("--zoom counts the rows of one series, but this table has groups")
    if (rows := arguments.zoom) and min(rows[-1], length := len(recording.table)) <= rows[0]:
        raise ValueError(f"--zoom must span at least 2 of the {length:,} data rows")


def _keywords(series: Series, arguments: argparse.Namespace) -> dict[str, Any]:
    """Those of `Posterior.plot`."""
    recording = series.recording
    chosen: dict[str, Any] = {"labels": list(map(_label, series.names, recording.signals))}
    if arguments.interval:
        chosen["level"] = arguments.interval
    if rows := arguments.zoom:
        chosen["zoom"] = (rows[0] - 1, rows[-1])
    axis, times = recording.time_column, recording.times
    # Samples that were denoised in the file's order must be drawn in it, or in its reverse.
    if axis and times is not None and (runs_one_way(times) or recording.placing[0] is times):
        chosen |= {"time": times, "time_label": _label(axis.title, axis)}
    return chosen


def _label(name: str, column: Column) -> str:
    unit = column.unit.strip("()[] ")
    return f"{name} ({unit})" if unit else name


def draw_fits(file: BinaryIO, arguments: argparse.Namespace, fits: list[Drawn]) -> None:
    """One recording's picture, or a row for each of the first series among the groups."""
    chosen = [(posterior, _keywords(series, arguments)) for posterior, series in fits]
    if len(chosen) == 1:
        axes = chosen[0][0].plot(**chosen[0][1])
    else:
        rows = [(p, own, i) for p, own in chosen for i in range(len(own["labels"]))][:MOST_ROWS]
        axes = new_axes([2.2] * len(rows))
        for ax, (posterior, own, channel) in zip(axes, rows, strict=True):
            posterior.plot(ax, channels=channel, **own)
    save(file, arguments.plot, axes)


def save(stream: BinaryIO, path: str, axes: Any) -> None:
    figure = axes.flat[0].figure
    figure.savefig(stream, format=Path(path).suffix[1:].lower())
    require("matplotlib.pyplot", "plot").close(figure)
