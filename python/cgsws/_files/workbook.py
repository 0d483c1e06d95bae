"""Excel workbooks, through openpyxl."""

import io
import math
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, time, timedelta
from functools import cache
from itertools import chain, zip_longest
from types import ModuleType
from typing import Any, BinaryIO

import numpy as np

from .._setup.extras import require
from .._setup.warnings import warn
from .cells import kinds_in
from .layout import build_table
from .packed import Packed
from .rows import CELL_END, Rows, into_columns, numbered, skipping
from .table import Column, FileError, ReadOptions, Table, listing, quoted

MAX_UNPACKED_BYTES = 256 * 2**20
MAX_CELLS = 10_000_000  # empty ones count: one cell far to the right makes a whole row of them

# Excel's own limits.
_MAX_ROWS = 1_048_576
_MAX_COLUMNS = 16_384
_MAX_CHARACTERS = 32_767

_EXACT_DIGITS = 15

# Built-in formats of dates and times that depend on the locale, and that openpyxl lacks.
_LOCAL_FORMATS = frozenset([*range(27, 37), *range(50, 59), *range(71, 82)])
_LONGEST_SPAN = 3653  # days; a larger value under a format such as hh:mm is a moment

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_VALUELESS = re.compile(rb'(?<!t="str")><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')
# Not 007, nor a whole number too long for a double: those are labels, and stay text.
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.(\d+))?([eE][-+]?\d{1,2})?", re.ASCII)


def load() -> ModuleType:
    require("defusedxml", "xlsx")  # with it, openpyxl refuses XML that expands without bound
    return require("openpyxl", "xlsx")


def read(stream: BinaryIO, options: ReadOptions) -> Table:
    load()
    with _naming_damage():
        stale = _survey(stream)
        with _opened(stream, values=True) as book:
            sheet, count = _choose_sheet(book, options.sheet), len(book.worksheets)
            texts, typed, width = _read_cells(sheet)
        padded = (text + CELL_END * (width - 1 - text.count(CELL_END)) for text in texts)
        rows = Rows(numbered(skipping(padded, options.skip)), options.gaps, "row")
        table = build_table(rows, options)
        keep = np.isin(rows.lines, np.asarray(table.lines))
        for column, cells in zip(table.columns, into_columns(typed, keep, width), strict=False):
            column.sheet = cells
            column.decimal = "." if any(re.match(r"n\S*\.", cell) for cell in cells) else None
        if stale:
            _check_formulas(stream, sheet.title, table, options)
    advice = f" of {count} (--sheet chooses another)" * (count > 1 and not options.sheet)
    table.notes.insert(0, f"sheet {quoted(sheet.title)}{advice}")
    return table


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it drops
            yield
    except (FileError, MemoryError, Warning):
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, XML or openpyxl
        cause = str(error).partition("\n")[0]
        advice = "save it as .xlsx or CSV"
        raise FileError(f"this is not a readable xlsx workbook ({cause}); {advice}") from error


def _survey(stream: BinaryIO) -> bool:
    """Check the limits without parsing, and tell whether formulas may be uncalculated."""
    has_formulas = stale = False
    with zipfile.ZipFile(stream) as archive:
        # zipfile never unpacks more than an entry declares, so the sum can be trusted.
        if (size := sum(entry.file_size for entry in archive.infolist())) > MAX_UNPACKED_BYTES:
            cause = f"unpacks to {size >> 20} MiB, past the limit of {MAX_UNPACKED_BYTES >> 20} MiB"
            raise FileError(f"the workbook {cause}; save the sheet as CSV")
        for name in filter(re.compile("sheets/|workbook.xml").search, archive.namelist()):
            count, chunk = 0, b""
            with archive.open(name) as part:
                while more := part.read(2**20):
                    chunk = chunk[-1000:] + more
                    _check_cell_count(count := count + more.count(b"</c>"))
                    has_formulas |= b"</f>" in chunk or b":f>" in chunk
                    stale |= has_formulas and bool(_VALUELESS.search(chunk))
                    stale |= b'fullCalcOnLoad="1"' in chunk
    return has_formulas and stale


def _opened(stream: BinaryIO, *, values: bool) -> Any:
    """The workbook, with the formulas' saved `values` or with the formulas themselves."""
    book = load().load_workbook(stream, read_only=True, data_only=values)
    book._date_formats = set()  # leaves dates as numbers, which it would round to milliseconds
    return closing(book)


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


def _read_cells(sheet: Any) -> tuple[Packed, Packed, int]:
    """The rows as text, the same as "type value format" for the writer, and their width."""
    texts, typed, width, empty_rows = Packed(), Packed(), 1, 0
    # A sheet of 1904 counts its days from there; one that we write counts from 1900.
    shift = 1462 * (sheet.parent.epoch.year == 1904)
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells = [_from_cell(cell, shift) for cell in row]
        while cells and not cells[-1][0]:
            cells.pop()
        width = max(width, len(cells))
        _check_cell_count(line * (width if cells else 1))
        if cells:
            for packed, part in ((texts, 0), (typed, 1)):
                packed.extend([""] * empty_rows + [CELL_END.join(cell[part] for cell in cells)])
        empty_rows = 0 if cells else empty_rows + 1
    return texts, typed, width


def _check_cell_count(count: int) -> None:
    if count > MAX_CELLS:
        raise FileError(f"the sheet is past the limit of {MAX_CELLS:,} cells; save it as CSV")


def _from_cell(cell: Any, shift: int) -> tuple[str, str]:
    if (value := cell.value) is None:
        return "", ""
    if isinstance(value, bool):
        return str(value).upper(), f"b{value:d} General"
    if isinstance(value, date | time):  # stored as ISO text
        value, shift = load().utils.datetime.to_excel(value), 0
    if not isinstance(value, int | float):
        return _CONTROL_CHARACTER.sub(" ", _unescaped(str(value))), f"s- {cell.number_format}"
    number_format = cell.number_format
    if cell.style_array.numFmtId in _LOCAL_FORMATS:
        number_format = "hh:mm:ss" if value < 1 else "yyyy-mm-dd" + " hh:mm:ss" * bool(value % 1)
    style = _time_style(number_format)
    if not style or not 0 <= value < 2e6:
        return str(value), f"n{value} {number_format}"
    dated = style != "duration" and value >= (_LONGEST_SPAN if style == "time" else 1)
    value += shift * dated
    return _spell_time(value, style, dated), f"n{value} {number_format}"


def _unescaped(text: str) -> str:
    """A sheet spells some characters as _x000D_, in UTF-16."""
    units = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _escaped(text: str) -> str:
    return re.sub(f"_(?={_ESCAPE.pattern[1:]})", "_x005F_", text).replace("\r", "_x000D_")


@cache
def _time_style(number_format: str) -> str | None:
    styles = load().styles.numbers
    if not styles.is_date_format(number_format):
        return None
    if styles.is_timedelta_format(number_format):
        return "duration"
    letters = set(styles.STRIP_RE.sub("", number_format).lower())
    return "date" if not letters & set("hs") else "clock" if letters & set("dy") else "time"


def _spell_time(days: float, style: str, dated: bool) -> str:
    micros = round(days % 1 * 86_400e6)
    if dated and abs(micros - round(micros, -1)) <= 1:  # a date is only good to a microsecond
        micros = round(micros, -1)
    span = timedelta(int(days), microseconds=micros)
    if dated:
        moment = datetime(1899, 12, 30 + (days < 60)) + span  # Excel has a 29 February 1900
        return str(moment if micros or style != "date" else moment.date())
    return f"{span // timedelta(hours=1):02}:{(datetime.min + span).time().isoformat()[3:]}"


def _check_formulas(stream: BinaryIO, title: str, table: Table, options: ReadOptions) -> None:
    """A formula that nothing has calculated is saved without a value, or with a zero."""
    rows = {line: row for row, line in enumerate(np.asarray(table.lines).tolist())}
    saved: dict[Column, dict[str, str]] = defaultdict(dict)  # the first cell with "", "0" or more
    with _opened(stream, values=False) as book:
        for cell in (c for row in _choose_sheet(book, title).iter_rows() for c in row):
            if cell.data_type == "f" and cell.row in rows and cell.column <= len(table.columns):
                text = (column := table.columns[cell.column - 1]).cells[rows[cell.row]]
                saved[column].setdefault(text if text in ("", "0") else "more", cell.coordinate)
    for column, cells in saved.items():
        if "more" in cells and "" not in cells:
            continue
        column.fault = f"cell {cells.get('') or cells['0']} has a formula without a saved value"
        if not options.columns:
            raise FileError(f"{column.fault}; save it from a spreadsheet, or give another --column")
        warn(column.fault)


def check(table: Table) -> None:
    if len(table) >= _MAX_ROWS or len(table.columns) > _MAX_COLUMNS:
        limit = f"a sheet holds {_MAX_ROWS:,} rows of {_MAX_COLUMNS:,} columns"
        size = f"{len(table) + 1:,} of {len(table.columns):,}"
        raise FileError(f"{limit}, and this table has {size}; write CSV instead")
    for column in table.columns:
        for text in chain([column.name], column.texts):
            if len(text) > _MAX_CHARACTERS or _CONTROL_CHARACTER.search(text):
                cause = f"cannot hold {quoted(text)}, which is too long or has a control character"
                raise FileError(f"column {column.title}: a sheet {cause}; write CSV instead")


def write(stream: BinaryIO, table: Table) -> None:
    book, new_cell = load().Workbook(write_only=True), load().cell.WriteOnlyCell
    sheet = book.create_sheet("denoised")

    def to_cell(value: Any, number_format: str | None = None) -> Any:
        if not isinstance(value, str) and number_format in (None, "General"):
            return value
        cell = new_cell(sheet, _escaped(value) if isinstance(value, str) else value)
        cell.number_format = number_format or "General"
        if isinstance(value, str):
            cell.data_type = "s"  # openpyxl would store text that starts with "=" as a formula
        return cell

    # Whatever openpyxl leaves open after a failure prints a traceback when it is collected.
    packed = io.BytesIO()
    with closing(sheet):
        if not table.bare:
            sheet.append([to_cell(str(column.name)) for column in table.columns])
        cells = (zip_longest(each.cells, _types(each), fillvalue="") for each in table.columns)
        for row in zip(*cells, strict=True):
            sheet.append([to_cell(*_typed(cell, typed, table.decimal)) for cell, typed in row])
    book.save(packed)
    stream.write(packed.getbuffer())


def _types(column: Column) -> Iterable[str]:
    """Among labels such as 1D5, one such as 1E5 is no number."""
    if column.sheet or "w" not in kinds_in(column.texts):
        return column.sheet
    return ["s- General" * ("E" in cell.upper()) for cell in column.texts]


def _typed(cell: Any, typed: str, decimal: str) -> tuple[Any, str | None]:
    """A cell's value in a sheet, and the number format that shows it as it was written."""
    if typed:
        value, number_format = typed[1:].split(" ", 1)
        is_text, is_flag = typed[0] == "s", typed[0] == "b"
        return cell if is_text else value == "1" if is_flag else float(value), number_format
    if not isinstance(cell, str):
        value = cell.item()
        too_long = math.isinf(value) or (isinstance(value, int) and abs(value) >= 10**_EXACT_DIGITS)
        return None if math.isnan(value) else str(value) if too_long else value, None
    number = _PLAIN_NUMBER.fullmatch(cell.strip().replace(decimal, "."))
    if not number or (decimal == "," and "." in cell):
        return cell if cell.strip() else None, None
    decimals = "" if number[2] else number[1] or ""
    long = decimals.rstrip("0") and len(number[0].rstrip("0").lstrip("-0.")) > 18
    if long and f"{float(number[0]):.{len(decimals)}f}" != number[0]:
        return cell, None  # more digits than a double has, as in seconds to the nanosecond
    return float(number[0]), f"0.{'0' * len(decimals)}" if decimals.endswith("0") else None
