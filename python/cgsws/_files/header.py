"""Finding the names and the units above the data."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from .body import Body, Fit, filled_width
from .cells import kind_of
from .names import is_time_name, is_unit, names_an_axis
from .rows import Rows
from .table import FileError, warn

_NEARBY = 6  # lines that are not blank
_COMMENT_MARK = re.compile(r"\s*(?:#+\s*|(?:%+|//)(?:\s+|$))")
_NAME_WITH_UNIT = re.compile(r"\S+(?: [(\[][^)\]]*[)\]])?")
_RULE = re.compile(r"[-=_*#+~|\s]*")


@dataclass
class Header:
    first: int  # the row at which the data start
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    names_line: int = 0
    units_line: int = 0


class _Labels:
    """A line as it reads if it holds names: without a comment mark, and one name to a column."""

    def __init__(self, rows: Rows, row: int, body: Body) -> None:
        self.row, self.line, self.fit = row, int(rows.lines[row]), body.fit(rows.shape(row))
        self.cells = cells = _one_to_a_column(rows.cells(row), body)
        shape = "".join(map(kind_of, cells))
        exact = body.spaced or self.fit == Fit.COMMENT
        width = filled_width(shape)
        self.full = width == body.width if exact else width >= body.least_width
        self.has_numbers = body.has_numbers(shape)
        # Units, codes such as "15s" and repeats such as "Avg" say more about names above them.
        own = [cell.strip() for cell in cells[body.value_columns[0] : body.least_width]]
        repeats = Counter(own)
        weak = sum(repeats[cell] > 1 or is_unit(cell) for cell in own)
        self.names_axis = names_an_axis(cells)
        self.qualifies = 2 * weak >= len(own) and not self.names_axis


def _one_to_a_column(cells: list[str], body: Body) -> list[str]:
    mark = _COMMENT_MARK.match(cells[0])
    if mark and (body.spaced or cells[0][mark.end() :]):
        cells = [cells[0][mark.end() :], *(cell.removeprefix("#") for cell in cells[1:])]
        cells = cells[1:] if body.spaced and not cells[0] else cells
    if body.spaced and len(cells) > body.width:
        return _NAME_WITH_UNIT.findall(" ".join(cells))
    if body.spaced and len(cells) == body.width - 1 > 0 and not mark:
        return ["", *cells]  # R gives its column of row names no heading
    filled = [cell for cell in cells if cell.strip()]
    return filled if len(filled) == body.width < len(cells) else cells  # aligned with more tabs


def find_header(
    rows: Rows, body: Body, run: range, given: int | None, word: str, quiet: bool = False
) -> Header:
    on_axis = _starts_with_an_axis(rows, run)
    first = _first_row(rows, body, run.start, on_axis, given)
    above = _lines_above(rows, body, first)
    if given:
        row = int(rows.lines.searchsorted(given))
        if rows.lines[row] != given or not filled_width(rows.shape(row)):
            raise FileError(f"there are no names on {word} {given}, which --header names")
        names: _Labels | None = _Labels(rows, row, body)
    else:
        names = None if given == 0 else _best_names(above, body)
    if not names and given is None and on_axis and re.fullmatch("[_b]n+[_b]*", rows.shape(first)):
        names, first = _Labels(rows, first, body), first + 1  # numbers as names, over a bare axis
    elif given is None and not quiet:
        _voice_doubts(names, above, rows, first, body, word)
    if not names:
        return Header(first)
    under = [each for each in above if each.row > names.row and each.fit == Fit.TEXT]
    # Rows of gaps under the header are samples.
    last = max([names.row, *(each.row for each in above if each.fit >= Fit.DAMAGED)])
    units, line = (under[-1].cells, under[-1].line) if under else ([], 0)
    return Header(min(first, last + 1), names.cells, units, names.line, line)


def _starts_with_an_axis(rows: Rows, run: range) -> bool:
    cells = [rows.cells(row)[0] for row in run[1:20] if rows.shape(row)[0] in "nm"]
    try:
        steps = [b - a for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells)]
    except ValueError:
        return all(kind_of(cell) == "m" for cell in cells)
    return any(steps) and (min(steps) >= 0 or max(steps) <= 0)


def _first_row(rows: Rows, body: Body, start: int, on_axis: bool, given: int | None) -> int:
    """Bad rows between the names and the data are data, so that they are never skipped."""
    first = start
    for row in reversed(range(start)):
        shape = rows.shape(row)
        fit = body.fit(shape)
        if rows.lines[row] == given:
            return first
        # A word beside numbers is a setting where an axis belongs, and a bad cell elsewhere.
        spoilt = fit == Fit.TEXT and not on_axis and body.has_numbers(shape)
        if fit == Fit.DAMAGED or (spoilt and not _Labels(rows, row, body).qualifies):
            first = row
        elif fit == Fit.GAPS and first == start == row + 1 and "g" in body.values(shape):
            first = start = row
        elif fit in (Fit.TEXT, Fit.DATA):
            return first if fit == Fit.TEXT and _Labels(rows, row, body).full else start
    return first if given == 0 else start


def _lines_above(rows: Rows, body: Body, first: int) -> list[_Labels]:
    """The nearby lines that have words, from the nearest up."""
    above: list[_Labels] = []
    for row in reversed(range(first)):
        if len(above) == _NEARBY or body.fit(rows.shape(row)) == Fit.DATA:
            break
        if not _RULE.fullmatch("".join(rows.cells(row))):
            above.append(_Labels(rows, row, body))
    return above


def _best_names(above: list[_Labels], body: Body) -> _Labels | None:
    plain = [each for each in above if each.fit != Fit.COMMENT]
    if above and above[0].fit == Fit.COMMENT and not (plain and plain[0].full):
        # As numpy.savetxt writes names. Any remark would fit a lone column, so it must be short.
        plain = [each for each in above if each.fit == Fit.COMMENT and not each.has_numbers]
        remark = body.width == 1 and len(above) > 1
        if remark and not _NAME_WITH_UNIT.fullmatch(above[0].cells[0].strip()):
            return None
    best = None
    for distance, each in enumerate(plain):
        if not each.full or (each.has_numbers and best and not best.qualifies):
            continue
        follows = best and best.qualifies and plain[distance - 1].line == each.line + 1
        tells_time = any(map(is_time_name, each.cells)) and not each.has_numbers
        if distance == 0 or tells_time or (follows and plain[distance - 1].full):
            best = each
        if best and best.names_axis:
            break
    # A name may be missing at the end of the line.
    return best or next(
        (e for e in plain[:1] if 1 < body.width == len(e.cells) and e.names_axis), None
    )


def _voice_doubts(
    names: _Labels | None, above: list[_Labels], rows: Rows, first: int, body: Body, word: str
) -> None:
    cells, line = rows.cells(first), rows.lines[first]
    if names and names is above[0]:
        # In a single column, "about 12" under a name looks just like "lead 12" under a title.
        lone = body.width == 1 and len(above) > 1 and re.search(r"\b\d+\b", names.cells[0])
        if lone or names.has_numbers:
            doubt = "was read as the header, though it has numbers; if not, give --header"
            warn(f"{word} {names.line} {doubt}")
    elif not names and above and above[0].line == line - 1 and above[0].fit == Fit.TEXT:
        count = sum(kind_of(cell) == "w" for cell in above[0].cells)
        # Commas between cells and in numbers at once make too many cells.
        if (
            1 < count < body.least_width <= 2 * count
            and not body.spaced
            and "." not in "".join(cells)
        ):
            raise FileError(
                f"{word} {line - 1} has {count} names but the rows have {body.width} cells; "
                "give --header 0 if it is no header"
            )
    elif not names and cells == [str(i) for i in range(len(cells))] and first + 1 < len(rows):
        by_chance = len(cells) <= 2 and not all("." in cell for cell in rows.cells(first + 1))
        if not by_chance:  # pandas names unnamed columns so
            warn(f"{word} {line} was read as data; if it numbers the columns, give --header {line}")
