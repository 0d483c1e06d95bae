"""`--plot`: saving a posterior's picture."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, BinaryIO

from .. import Posterior
from .._files import Column
from .._setup.extras import require

_EXTENSIONS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def add_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", metavar="PICTURE", help="save a picture of the result: PNG, SVG, PDF or JPEG"
    )


def check(path: str) -> None:
    """Refuse, before any long work, a picture that could not be drawn."""
    if Path(path).suffix.lower() not in _EXTENSIONS:
        raise ValueError(f"{path}: a picture's name must end in one of {', '.join(_EXTENSIONS)}")
    require("matplotlib", "plot")


def label(column: Column) -> str:
    unit = column.unit.strip("()[] ")
    return f"{column.title} ({unit})" if unit else column.title


def draw(stream: BinaryIO, path: str, posterior: Posterior, **keywords: Any) -> None:
    require("matplotlib", "plot").use("Agg")  # needs no display
    figure = posterior.plot(**keywords).flat[0].figure
    figure.savefig(stream, format=Path(path).suffix[1:].lower())
    require("matplotlib.pyplot", "plot").close(figure)
