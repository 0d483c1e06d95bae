"""Excel workbooks, through openpyxl."""

from __future__ import annotations

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time
from types import ModuleType
from typing import Any, BinaryIO

from .._setup.extras import require
from .header import Row
from .layout import build_table
from .table import FileError, ReadOptions, Table, WorkbookCell, listing, quoted

MAX_UNPACKED_BYTES = 256 * 2**20
MAX_CELLS = 10_000_000  # empty ones count: one cell far to the right makes a whole row of them

# Excel's own limits.
_MAX_ROWS = 1_048_576
_MAX_COLUMNS = 16_384
_MAX_CHARACTERS = 32_767

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
# Not 007, nor a whole number too long for a double: those are labels, and stay text.
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.(\d+))?([eE][-+]?\d{1,2})?", re.ASCII)


def load_openpyxl() -> ModuleType:
    require("defusedxml", "xlsx")  # with it, openpyxl refuses XML that expands without bound
    return require("openpyxl", "xlsx")


def read(stream: BinaryIO, options: ReadOptions) -> Table:
    load_openpyxl()
    with _opened(stream, values=True) as book:
        sheet = _choose_sheet(book, options.sheet)
        note = f"sheet {quoted(sheet.title)}"
        if len(book.worksheets) > 1 and not options.sheet:
            note += f" of {len(book.worksheets)} (--sheet chooses another)"
        valueless: set[str] = set()
        rows = list(_rows(sheet, valueless))
    if valueless:
        _refuse_uncalculated(stream, sheet.title, valueless)
    while rows and not rows[-1][1]:
        rows.pop()
    # A sheet stores no empty cells at the end of a row.
    width = max((len(cells) for _, cells in rows), default=0)
    _check_cell_count(width * len(rows))
    padded = ((line, cells + [""] * (width - len(cells))) for line, cells in rows)
    table = build_table(padded, options, line_word="row")
    table.notes.insert(0, note)
    return table


@contextmanager
def _opened(stream: BinaryIO, *, values: bool) -> Iterator[Any]:
    """The workbook, with the formulas' saved `values` or with the formulas themselves."""
    try:
        with zipfile.ZipFile(stream) as archive:
            # zipfile never unpacks more than an entry declares, so the sum can be trusted.
            size = sum(entry.file_size for entry in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise FileError(
                f"the workbook unpacks to {size >> 20} MiB, past the limit of "
                f"{MAX_UNPACKED_BYTES >> 20} MiB; save the sheet as CSV"
            )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it drops
            book = load_openpyxl().load_workbook(stream, read_only=True, data_only=values)
            with closing(book):
                yield book
    except (FileError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, XML or openpyxl
        cause = str(error).partition("\n")[0]
        raise FileError(f"this is not a readable xlsx workbook ({cause})") from error


def _choose_sheet(book: Any, wanted: str | None) -> Any:
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare a wrong size, which would cut the data
    if wanted is None:
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return next(filter(_has_numbers, visible), book.worksheets[0])
    for sheet in book.worksheets:
        if sheet.title.strip().casefold() == wanted.strip().casefold():
            return sheet
    titles = listing([sheet.title for sheet in book.worksheets])
    raise FileError(f"no sheet is named {quoted(wanted)}; the sheets are {titles}")


def _has_numbers(sheet: Any) -> bool:
    """Whether a sheet holds a series, unlike a cover page."""
    rows = sheet.iter_rows(max_row=500, values_only=True)
    return sum(any(isinstance(value, int | float) for value in row) for row in rows) >= 8


def _rows(sheet: Any, valueless: set[str]) -> Iterator[Row]:
    """The sheet's rows; adds to `valueless` the cells that are stored without a value."""
    count = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        count += len(row) or 1
        _check_cell_count(count)
        cells: list[str] = []
        for cell in row:
            cells.append("" if cell.value is None else _from_cell(cell))
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate"):
                valueless.add(cell.coordinate)
        while cells and not cells[-1]:
            cells.pop()
        yield line, cells


def _check_cell_count(count: int) -> None:
    if count > MAX_CELLS:
        raise FileError(f"the sheet is past the limit of {MAX_CELLS:,} cells; save it as CSV")


def _from_cell(cell: Any) -> WorkbookCell:
    value = cell.value
    shown = str(value).upper() if isinstance(value, bool) else value
    if (
        isinstance(value, datetime)
        and value.time() == time()
        and "h" not in cell.number_format.lower()
    ):
        shown = value.date()
    text = WorkbookCell(shown)
    text.value = value
    text.number_format = cell.number_format
    return text


def _refuse_uncalculated(stream: BinaryIO, title: str, valueless: set[str]) -> None:
    """A formula that no spreadsheet has calculated would otherwise pass for a gap."""
    with _opened(stream, values=False) as book:
        for row in _choose_sheet(book, title).iter_rows():
            for cell in row:
                if cell.data_type == "f" and cell.coordinate in valueless:
                    raise FileError(
                        f"cell {cell.coordinate} has a formula without a saved value; "
                        "open the workbook in a spreadsheet and save it"
                    )


def check(table: Table) -> None:
    if len(table) >= _MAX_ROWS or len(table.columns) > _MAX_COLUMNS:
        raise FileError(
            f"a sheet holds {_MAX_ROWS:,} rows of {_MAX_COLUMNS:,} columns, and this table has "
            f"{len(table) + 1:,} of {len(table.columns):,}; write CSV instead"
        )
    for column in table.columns:
        for text in [column.name, *column.cells] if isinstance(column.cells, list) else []:
            if len(text) > _MAX_CHARACTERS or _CONTROL_CHARACTER.search(text):
                raise FileError(
                    f"column {column.title}: a sheet cannot hold {quoted(text)}, which is too "
                    "long or has a control character; write CSV instead"
                )


def write(stream: BinaryIO, table: Table) -> None:
    openpyxl = load_openpyxl()
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("denoised")

    def to_cell(value: Any, number_format: str | None = None) -> Any:
        if not isinstance(value, str) and number_format in (None, "General"):
            return value
        cell = openpyxl.cell.WriteOnlyCell(sheet, value)
        cell.number_format = number_format or "General"
        if isinstance(value, str):
            cell.data_type = "s"  # openpyxl would store text that starts with "=" as a formula
        return cell

    # Whatever openpyxl leaves open after a failure prints a traceback when it is collected.
    packed = io.BytesIO()
    with closing(sheet):
        sheet.append([to_cell(str(column.name)) for column in table.columns])
        for row in zip(*(column.cells for column in table.columns), strict=True):
            sheet.append([to_cell(*_typed(cell, table.decimal)) for cell in row])
    book.save(packed)
    stream.write(packed.getbuffer())


def _typed(cell: Any, decimal: str) -> tuple[Any, str | None]:
    """A cell's value in a sheet, and the number format that shows it as it was written."""
    if isinstance(cell, WorkbookCell):
        return cell.value, cell.number_format
    if not isinstance(cell, str):
        return None if math.isnan(cell) else cell.item(), None
    number = _PLAIN_NUMBER.fullmatch(cell.strip().replace(decimal, "."))
    if not number or (decimal == "," and "." in cell):
        return cell if cell.strip() else None, None
    decimals = "" if number[2] else number[1] or ""
    return float(number[0]), f"0.{'0' * len(decimals)}" if decimals.endswith("0") else None
