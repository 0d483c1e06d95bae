"""`cgsws study`: rerun the paper's simulation table."""

import argparse
from typing import Any

import numpy as np

from .._files import STANDARD_STREAM, Column, Table, check_outputs, format_of, open_output
from . import options, simulation
from .messages import on_terminal, say, show

SUMMARY = "Rerun the paper's simulation study, beside its published figures."


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--replications", type=options.count, default=100, metavar="N", help="Default: 100.")
    add("-o", "--output", metavar="OUT.csv", help="Also write the figures to a table.")
    options.add_keywords(add, "seed", "threads")


def run(arguments: argparse.Namespace) -> None:
    path = arguments.output
    if path:
        if not format_of(path).holds_tables:
            raise ValueError(f"{path} cannot hold a table; write CSV")
        check_outputs([path])
    study = simulation.run(
        replications=arguments.replications,
        seed=arguments.seed or 0,
        threads=arguments.threads,
        progress=on_terminal(),
    )
    # The file comes first, so that a closed pipe cannot cost a long run its figures.
    if path:
        columns = list(map(_column, study.header, zip(*study.rows, strict=True)))
        with open_output(path) as stream:
            format_of(path).write(stream, Table(columns))
    if path != STANDARD_STREAM:
        show(study.text())
        if path:
            say(f"wrote {path}")


def _column(name: str, values: tuple[Any, ...]) -> Column:
    return Column(name, values if isinstance(values[0], str) else np.array(values))
