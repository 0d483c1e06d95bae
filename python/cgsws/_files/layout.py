"""From rows of cells, out of text or a workbook, to a table of columns."""

from itertools import chain

import numpy as np

from .._setup.console import counted
from .._setup.types import Array
from .body import Fit, filled_width
from .cells import kind_of
from .extent import Extent
from .header import take_listed_names
from .markers import declared_markers
from .names import is_summary_label
from .rows import Rows, into_columns
from .table import Column, FileError, ReadOptions, Table, listing, unnamed


def build_table(rows: Rows, options: ReadOptions, *, spaced: bool = False) -> Table:
    """The text of `rows` is used up."""
    if not any(map(filled_width, rows.shapes)):
        raise FileError("the file is empty")
    extent = Extent(rows, options, spaced)
    header, fits = extent.header, extent.fits
    above = {int(rows.lines[i]): " ".join(rows.cells(i)) for i in range(header.first)}
    markers = [] if options.no_gap else declared_markers(above.values())
    if options.header is None:
        take_listed_names(header, above, extent.body.width)
    inside = np.zeros(len(rows), dtype=bool)
    inside[header.first : extent.stop] = True
    blank = {"gap": [], "skip": [Fit.BLANK, Fit.EMPTY], None: [Fit.BLANK]}[options.blank_rows]
    skipped_blank = inside & np.isin(fits, blank)
    keep = inside & ~skipped_blank & (fits != Fit.COMMENT)
    width = max(extent.body.width, filled_width("".join(map(kind_of, header.names))))
    _refuse_bad_rows(extent, keep, width)
    kept_shapes = np.flatnonzero(np.bincount(rows.shape_ids[keep]))
    width = max(width, *(filled_width(rows.shapes[i]) for i in kept_shapes))  # with "# remarks"

    notes = _describe(extent, ~keep & (fits != Fit.BLANK) & (fits != Fit.EMPTY))
    notes += [f"it declares {each} to mark a gap (--no-gap takes it as data)" for each in markers]
    names, units = (labels + [""] * width for labels in (header.names, header.units))
    cells = into_columns(rows.texts, keep, width)
    while cells[1:] and not any(map(str.strip, chain([names[len(cells) - 1]], cells[-1]))):
        cells.pop()  # left by a separator at the end of each line
    for position, name in enumerate(names):
        if not name.strip() and (position or not header.names):  # a blank first name says "index"
            names[position] = unnamed(position)
    columns = list(map(Column, names, cells, units))
    table = Table(columns, notes, rows.lines[keep], rows.word, has_header=bool(header.names))
    table.blank_lines, table.empty_rows = rows.lines[skipped_blank], fits[keep] == Fit.EMPTY
    table.markers = markers
    return table


def _refuse_bad_rows(extent: Extent, keep: Array, width: int) -> None:
    """Rows of the wrong length, and totals. A bad cell matters only if its column is denoised."""
    rows, least = extent.rows, width if extent.body.spaced else extent.body.least_width
    wrong = keep & rows.where(
        len(shape.rstrip("_bc")) > width or (filled_width(shape) and len(shape) < least)
        for shape in rows.shapes
    )
    if wrong.any():
        row = int(wrong.argmax())
        cells = rows.cells(row)
        cause = f"{counted(len(cells), 'cell')} where the other rows have {width}"
        if len(cells) == 1 and cells[0].count('"'):
            cause = "a quote that is not closed where its cell ends"
        advice = f"correct it, or give --skip {rows.lines[row]}"
        raise FileError(f"{rows.place(row)} has {cause}; {advice}")
    # Under a first column of text, a total has the shape of a sample.
    for row in range(max(extent.header.first, extent.stop - 5), extent.stop):
        if keep[row] and is_summary_label(label := rows.cells(row)[0]):
            earlier = range(max(extent.header.first, row - 1000), row)
            if all(rows.cells(other)[0] != label for other in earlier):
                extent.refuse_summary(row)


def _describe(extent: Extent, unused: Array) -> list[str]:
    """Say what became of every line that is not data."""
    header, word = extent.header, extent.rows.word
    notes = [] if header.names else ["no header"]
    notes += [f"header on {word} {header.names_line}"] * (header.names_line > 1)
    notes += [f"units on {word} {header.units_line}"] * bool(header.units)
    lines = np.setdiff1d(extent.rows.lines[unused], [header.names_line, header.units_line])
    if lines.size:
        runs = np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1)
        spans = [f"{r[0]} to {r[-1]}" if r.size > 2 else ", ".join(map(str, r)) for r in runs]
        notes.append(f"skipped {word}{'s' * (lines.size > 1)} {listing(spans, limit=8)}")
    return notes
