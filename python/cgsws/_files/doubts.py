"""Refusing a table of numbers that can be read in two ways."""

import numpy as np

from .._inputs.axis import smoother_axis
from .._setup.types import Array
from .._setup.warnings import warn
from .body import SERIES_ROWS
from .table import FileError, ReadOptions, Table
from .timeline import Axis


def check_layout(table: Table, samples: Array, options: ReadOptions, axis: Axis) -> None:
    is_bare = not table.has_header and len(samples) == len(table.columns)
    if is_bare and options.header is None:
        _check_first_sample(table, samples[0, :1000])
    if options.axis is None and not (axis.is_time or table.is_array):
        _check_direction(samples, is_bare)
    if table.blank_lines.size and not (axis.column or options.blank_rows):
        advice = "if blank lines are missing samples, give --blank-rows gap"
        warn(f"{table.line_word} {table.blank_lines[0]} is blank and was skipped; {advice}")


def _check_first_sample(table: Table, values: Array) -> None:
    """A count or a start time may stand above the data with no label."""
    if values.size > 1 and np.abs(values[1:] - values[0]).min() > 1000 * np.ptp(values[1:]) > 0:
        advice = f"give --skip {table.place(0).split()[1]} if it is none, or --header 0 if it is"
        raise FileError(f"{table.place(0)} is far from the other samples; {advice}")


def _check_direction(samples: Array, is_bare: bool) -> None:
    """Without a column of times, a table may run along its rows."""
    width, length = samples.shape
    if is_bare and width >= 4 and length >= SERIES_ROWS and _is_wrapped(samples[:, :1000]):
        advice = "if it is one, save it with one number to a line, and if not, give --axis 0"
        raise FileError(f"the {width} columns look like one series along the rows; {advice}")
    is_wide = width > length >= SERIES_ROWS and smoother_axis(samples, 0) is None
    if is_wide or (length >= SERIES_ROWS and smoother_axis(samples, 1) is not None):
        advice = "give --axis 1 if they do, or --axis 0 if not"
        raise FileError(f"the series seem to run along the rows; {advice}")


def _is_wrapped(block: Array) -> bool:
    """In one series that is wrapped over lines, a row's end runs on into the next row."""
    steps = np.diff(block, axis=0), block[0, 1:] - block[-1, :-1], np.diff(block, axis=1)
    along, onward, down = (np.abs(np.nan_to_num(each)).mean() for each in steps)
    return bool(along < 0.8 * down and onward < 0.9 * down)
