"""`cgsws study`: rerun the paper's simulation table, for its three methods and the default."""

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np

from .. import PAPER, DenoiseWarning, denoise, signals
from .._files import STANDARD_STREAM, Column, Table, check_outputs, format_of, open_output
from .._published import AMSE, METHODS
from .._setup.progress import reporter, stages
from . import options
from .messages import on_terminal, say, show

SUMMARY = "Rerun the paper's simulation study, beside its published figures."
SETTINGS: dict[str, Any] = {name: {**PAPER, "method": name} for name in METHODS} | {"default": {}}

Cell = tuple[str, int, int]


class Row(NamedTuple):
    signal: str
    n: int
    snr: int
    method: str
    amse: float
    standard_error: float
    published: float  # the default is set beside the paper's CGSWS


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--replications", type=options.replications, default=100, metavar="N", help="Default: 100.")
    add("-o", "--output", metavar="OUT.csv", help="Also write the figures to a table.")
    options.add_run_flags(add)


def run(arguments: argparse.Namespace) -> None:
    if path := arguments.output:
        if not format_of(path).holds_tables:
            raise ValueError(f"{path} cannot hold a table; write CSV")
        check_outputs([path])
    # In this order long and short cells alternate, so that the progress is steady.
    order = sorted(AMSE, key=lambda cell: (cell[2], cell[0], -cell[1]))
    with reporter(on_terminal()) as report, warnings.catch_warnings():
        warnings.simplefilter("ignore", DenoiseWarning)
        results = {cell: _run_cell(cell, arguments, part) for cell, part in stages(report, order)}
    rows = [row for cell in AMSE for row in results[cell]]
    # The file comes first, so that a closed pipe cannot cost a long run its figures.
    if path:
        columns = list(map(_column, Row._fields, zip(*rows, strict=True)))
        with open_output(path) as stream:
            format_of(path).write(stream, Table(columns))
    if path != STANDARD_STREAM:
        show(f"AMSE ± standard error over {arguments.replications} replications [published]\n")
        show(_text(rows))
        if path:
            say(f"wrote {path}")


def _run_cell(cell: Cell, arguments: argparse.Namespace, report: Any) -> list[Row]:
    (name, length, snr), count, rows = cell, arguments.replications, []
    generator = np.random.default_rng([arguments.seed or 0, list(AMSE).index(cell)])
    truth = getattr(signals, name)(length, snr)
    noisy = truth + generator.standard_normal((count, length))
    published = dict(zip(METHODS, AMSE[cell], strict=True))
    for method, part in stages(report, list(SETTINGS)):
        run = {"seed": generator, "threads": arguments.threads, "progress": part or False}
        mse = np.mean((denoise(noisy, axis=1, **SETTINGS[method] | run) - truth) ** 2, axis=1)
        error = mse.std(ddof=1) / np.sqrt(count) if count > 1 else np.nan
        rows.append(Row(*cell, method, mse.mean(), error, published.get(method, AMSE[cell][0])))
    return rows


def _text(rows: list[Row]) -> str:
    lines = [f"{'signal':9} {'n':>4} {'SNR':>3}" + "".join(f"  {name:24}" for name in SETTINGS)]
    for row in rows:
        lines += [f"{row.signal:9} {row.n:4} {row.snr:3}"] * (row.method == METHODS[0])
        lines[-1] += f"  {row.amse:.4f} ± {row.standard_error:.4f}"
        lines[-1] += f" [{row.published:.4f}]" if row.method in METHODS else ""
    lines += ["", "ours over published  geometric mean  worst cell"]
    for method in SETTINGS:
        ratios = [row.amse / row.published for row in rows if row.method == method]
        name = method if method in METHODS else f"{method} over cgsws"
        lines.append(f"{name:19}  {np.exp(np.log(ratios).mean()):14.3f}  {max(ratios):10.3f}")
    return "\n".join(line.rstrip() for line in lines)


def _column(name: str, values: tuple[Any, ...]) -> Column:
    return Column(name, values if isinstance(values[0], str) else np.array(values))
