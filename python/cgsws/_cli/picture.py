"""`--plot`: saving a posterior's picture."""

import argparse
from pathlib import Path
from typing import Any, BinaryIO

from .. import Posterior
from .._files import Column, Recording
from .._files.spacing import runs_one_way
from .._reports.pictures import MOST_ROWS
from .._setup.extras import require

_EXTENSIONS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def add_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", metavar="PICTURE", help="Save a picture of the result: PNG, SVG, PDF or JPEG."
    )


def check(path: str) -> None:
    """Refuse, before any long work, a picture that could not be drawn."""
    if Path(path).suffix.lower() not in _EXTENSIONS:
        raise ValueError(f"{path}: a picture's name must end in one of {', '.join(_EXTENSIONS)}")
    require("matplotlib", "plot")


def check_zoom(recording: Recording, arguments: argparse.Namespace) -> None:
    if arguments.zoom and recording.groups:
        raise ValueError("--zoom counts the rows of one series, but this table has groups")
    if (rows := arguments.zoom) and min(rows[-1], length := len(recording.table)) <= rows[0]:
        raise ValueError(f"--zoom must span at least 2 of the {length:,} data rows")


def _keywords(
    recording: Recording, names: list[str], arguments: argparse.Namespace
) -> dict[str, Any]:
    """Those of `Posterior.plot`."""
    chosen: dict[str, Any] = {"labels": list(map(_label, names, recording.signals))}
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


def draw(stream: BinaryIO, path: str, posterior: Posterior, **chosen: Any) -> None:
    require("matplotlib", "plot").use("Agg")  # needs no display
    _save(stream, path, posterior.plot(**chosen).flat[0].figure)


def draw_fits(
    stream: BinaryIO,
    arguments: argparse.Namespace,
    fits: list[tuple[Posterior, Recording, list[str]]],
) -> None:
    """One recording's picture, or a row for each of the first series among the groups."""
    chosen = [(posterior, _keywords(part, names, arguments)) for posterior, part, names in fits]
    if len(chosen) == 1:
        draw(stream, arguments.plot, chosen[0][0], **chosen[0][1])
        return
    rows = [(p, own, i) for p, own in chosen for i in range(len(own["labels"]))][:MOST_ROWS]
    require("matplotlib", "plot").use("Agg")
    figure, axes = require("matplotlib.pyplot", "plot").subplots(
        len(rows), figsize=(10, 1 + 2.2 * len(rows)), layout="constrained"
    )
    for ax, (posterior, own, channel) in zip(axes, rows, strict=True):
        posterior.plot(ax, channels=channel, **own)
    _save(stream, arguments.plot, figure)


def _save(stream: BinaryIO, path: str, figure: Any) -> None:
    figure.savefig(stream, format=Path(path).suffix[1:].lower())
    require("matplotlib.pyplot", "plot").close(figure)
