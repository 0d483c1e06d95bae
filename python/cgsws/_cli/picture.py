"""`--plot`: saving a posterior's picture."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import Posterior
from .._files import Column, Recording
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


def keywords(recording: Recording, arguments: argparse.Namespace) -> dict[str, Any]:
    """Those of `Posterior.plot`."""
    chosen: dict[str, Any] = {"labels": [_label(each) for each in recording.signals]}
    if arguments.interval:
        chosen["level"] = arguments.interval
    if rows := arguments.zoom:
        if min(rows[-1], length := len(recording.table)) <= rows[0]:
            raise ValueError(f"--zoom must span at least 2 of the {length:,} data rows")
        chosen["zoom"] = (rows[0] - 1, rows[-1])
    if recording.time_column and (times := recording.times) is not None:
        # Samples that were denoised in the file's order must be drawn in it, or in its reverse.
        in_order = np.all(times[1:] >= times[:-1]) or np.all(times[1:] <= times[:-1])
        if in_order or arguments.uneven:
            chosen |= {"time": times, "time_label": _label(recording.time_column)}
    return chosen


def _label(column: Column) -> str:
    unit = column.unit.strip("()[] ")
    return f"{column.title} ({unit})" if unit else column.title


def draw(stream: BinaryIO, path: str, posterior: Posterior, **chosen: Any) -> None:
    require("matplotlib", "plot").use("Agg")  # needs no display
    figure = posterior.plot(**chosen).flat[0].figure
    figure.savefig(stream, format=Path(path).suffix[1:].lower())
    require("matplotlib.pyplot", "plot").close(figure)
