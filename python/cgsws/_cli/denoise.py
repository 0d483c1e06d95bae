"""`cgsws denoise`: read a file, denoise its signals, write the result."""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import Posterior, fit
from .._api.functions import denoise_and_describe
from .._files import (
    STANDARD_STREAM,
    Column,
    Format,
    Recording,
    Table,
    check_outputs,
    format_of,
    listing,
    new_name,
    open_output,
    read_recording,
    source_name,
)
from .._setup.checks import MIN_SAMPLES
from . import options, picture
from .messages import naming_channels, on_terminal
from .report import report

if TYPE_CHECKING:
    from .options import Commands

_SUMMARY = "denoise the numeric columns of a file"


def add_parser(commands: Commands) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        "denoise", help=_SUMMARY, description=f"{_SUMMARY.capitalize()}."
    )
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="text, xlsx, Parquet, NPY or WAV, compressed or not; - for standard input",
    )
    add(
        "-o",
        "--output",
        default=STANDARD_STREAM,
        metavar="OUT",
        help="in the format of its extension (default: CSV on standard output)",
    )
    add(
        "--column",
        dest="columns",
        action="append",
        default=[],
        metavar="NAME",
        help="denoise only this column, by name or by number from 1; may be repeated",
    )
    add("--interval", type=options.probability, metavar="LEVEL", help="add a band, such as 0.95")
    picture.add_flag(parser)
    options.add_estimator_flags(parser)
    options.add_reading_flags(parser)
    return parser


def run(arguments: argparse.Namespace) -> None:
    output_format = format_of(arguments.output)
    _check_request(arguments, output_format)
    recording = read_recording(arguments.file, options.read_options(arguments))
    if (rows := len(recording.table)) < MIN_SAMPLES:
        names = listing([signal.title for signal in recording.signals], limit=8)
        cause = f"has {rows} samples, and denoising needs at least {MIN_SAMPLES}"
        raise ValueError(f"{source_name(arguments.file)}: column {names} {cause}")
    output_format.check(recording.table if output_format.holds_tables else _bare(recording))

    with naming_channels([column.title for column in recording.signals]):
        estimate, sigma, posterior = _estimate(recording, arguments)
        curves = {"denoised": estimate}
        if posterior and arguments.interval and output_format.holds_tables:
            curves["lower"], curves["upper"] = posterior.interval(arguments.interval)
    table = _beside(recording, curves) if output_format.holds_tables else _bare(recording, estimate)
    output_format.check(table)

    # Neither file takes its name until both are complete.
    with ExitStack() as outputs:
        if posterior and arguments.plot:
            stream = outputs.enter_context(open_output(arguments.plot))
            picture.draw(stream, arguments.plot, posterior, **_plot_keywords(recording, arguments))
        output_format.write(outputs.enter_context(open_output(arguments.output)), table)
    report(arguments, recording, estimate, sigma, table)


def _check_request(arguments: argparse.Namespace, output_format: Format) -> None:
    if arguments.method == "cmws" and (arguments.interval or arguments.plot):
        raise ValueError("--method cmws gives no band, which --interval and --plot need")
    if arguments.interval and not output_format.holds_tables and not arguments.plot:
        raise ValueError(f"{arguments.output} holds estimates alone; for --interval, write a table")
    if arguments.plot:
        picture.check(arguments.plot)
    check_outputs(list(filter(None, [arguments.output, arguments.plot])), arguments.file)


def _estimate(
    recording: Recording, arguments: argparse.Namespace
) -> tuple[NDArray[Any], NDArray[Any], Posterior | None]:
    keywords = options.estimator_keywords(arguments)
    keywords.update(axis=-1, progress=on_terminal())
    if arguments.sigma:
        keywords["sigma"] = _sigma_per_signal(arguments.sigma, recording)
    posterior = None
    if arguments.interval or arguments.plot:
        posterior = fit(recording.samples, **keywords)
        estimate, sigma = posterior.mean, posterior.sigma
    else:
        estimate, fits = denoise_and_describe(recording.samples, **keywords)
        sigma = [fitted.sigma for fitted in fits]
    if np.isnan(estimate).all():
        raise ValueError("no column has enough samples between its gaps to be denoised")
    return estimate, np.ravel(sigma), posterior


def _sigma_per_signal(given: list[float], recording: Recording) -> float | list[float]:
    """The list may also have values for the counters and flags among the signals."""
    if len(given) == 1:
        return given[0]
    for columns in (recording.signals, recording.candidates):
        if len(given) == len(columns):
            return [given[columns.index(signal)] for signal in recording.signals]
    names = listing([signal.title for signal in recording.signals])
    raise ValueError(f"--sigma has {len(given)} values, but the columns to denoise are {names}")


def _beside(recording: Recording, curves: dict[str, NDArray[Any]]) -> Table:
    """The input's columns, then each signal's curves."""
    columns = list(recording.table.columns)
    taken = {column.title for column in columns}
    for channel, signal in enumerate(recording.signals):
        for suffix, curve in curves.items():
            columns.append(Column(new_name(signal.title, suffix, taken), curve[channel]))
            taken.add(columns[-1].name)
    return replace(recording.table, columns=columns)


def _bare(recording: Recording, channels: NDArray[Any] | None = None) -> Table:
    """One column to a signal and no other, for the formats that hold numbers alone."""
    rows = recording.samples if channels is None else channels
    columns = [Column(each.name, row) for each, row in zip(recording.signals, rows, strict=True)]
    return replace(recording.table, columns=columns)


def _plot_keywords(recording: Recording, arguments: argparse.Namespace) -> dict[str, Any]:
    keywords: dict[str, Any] = {"labels": [picture.label(each) for each in recording.signals]}
    if arguments.interval:
        keywords["level"] = arguments.interval
    times = recording.times
    # Stamps that are missing or out of order would scribble over the picture.
    if recording.time_column and times is not None and np.all(times[1:] >= times[:-1]):
        keywords |= {"time": times, "time_label": picture.label(recording.time_column)}
    return keywords
