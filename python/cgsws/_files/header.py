"""Finding the names and the units above the data."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

from .._setup.warnings import warn
from .body import Body, Fit, filled_width
from .cells import kind_of
from .names import is_divider, is_time_name, is_unit, names_an_axis
from .rows import Rows
from .table import FileError

_NEARBY = 6  # lines that are not blank
_JUDGED_NAMES = 50
_COMMENT_MARK = re.compile(r"\s*(?:#+\s*|(?:%+|//)(?:\s+|$))")
_NAME_WITH_UNIT = re.compile(r"\S+(?: [(\[][^)\]]*[)\]])?")
_LISTED_NAME = re.compile(
    r"(?i)\W*(?:name|field|col(?:umn)?|channel|variable) *#? *(\d+)\s*[-:=]\s*(\S.*)"
)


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
        self.full &= self.fit != Fit.DAMAGED or len(rows.shape(row)) >= max(2, body.width)
        self.has_numbers = body.has_numbers(shape)
        self.names_axis = names_an_axis(cells) and not re.search("[nm]", shape[: body.width])
        self.numbers_channels = names_an_axis(cells[:1]) and "m" not in shape  # "x,1,2"
        # Units, codes such as "15s" and repeats such as "Avg" say more about names above them.
        own = [cell.strip() for cell in cells[: body.width] if cell.strip()]
        weak = sum(own.count(cell) > 1 or is_unit(cell) for cell in own[:_JUDGED_NAMES])
        self.weakness = weak / max(1, len(own[:_JUDGED_NAMES]))


def _one_to_a_column(cells: list[str], body: Body) -> list[str]:
    mark = _COMMENT_MARK.match(cells[0])
    if mark and (body.spaced or cells[0][mark.end() :]):
        cells = [cells[0][mark.end() :], *(cell.removeprefix("#") for cell in cells[1:])]
        cells = cells[1:] if body.spaced and not cells[0] else cells
    if body.spaced and len(cells) > body.width:
        cells = _NAME_WITH_UNIT.findall(" ".join(cells))
        words = [cell for cell in cells if re.match(r"[\w(\[<]", cell)]  # less marks such as "|"
        return words if len(words) == body.width else cells
    if body.spaced and len(cells) == body.width - 1 > 0 and not mark:
        return ["", *cells]  # R gives its column of row names no heading
    filled = [cell for cell in cells if cell.strip()]
    return filled if len(filled) == body.width < len(cells) else cells  # aligned with more tabs


def find_header(rows: Rows, body: Body, run: range, given: int | None, quiet: bool) -> Header:
    first = _first_row(rows, body, run.start, given)
    above = _lines_above(rows, body, first)
    if given:
        row = int(rows.lines.searchsorted(given))
        if rows.lines[row] != given or not filled_width(rows.shape(row)):
            raise FileError(f"there are no names on {rows.word} {given}, which --header names")
        names: _Labels | None = _Labels(rows, row, body)
    else:
        names = None if given == 0 else _best_names(above, body)
    if given is None and _heads_a_bare_axis(rows, range(first, run.stop), bool(names)):
        names, first = names or _Labels(rows, first, body), first + 1
    elif given is None and not (quiet or names) and _numbers_the_columns(rows, first):
        names, first = _Labels(rows, first, body), first + 1
    elif given is None and not quiet:
        _voice_doubts(names, above, rows, first, body)
    if not names:
        return Header(first)
    under = [each for each in above if each.row > names.row and each.fit == Fit.TEXT]
    # Rows of gaps under the header are samples.
    while first - 1 > names.row and Fit.DATA < body.fit(rows.shape(first - 1)) < Fit.DAMAGED:
        first -= 1
    units, line = (under[-1].cells, under[-1].line) if under else ([], 0)
    upper = [each.cells for each in above if each.row == names.row - 1 and each.fit == Fit.TEXT]
    return Header(first, _told_apart(names.cells, *upper), units, names.line, line)


def take_listed_names(header: Header, above: Mapping[int, str], width: int) -> None:
    """Lines such as "Field 2: Depth" name the columns, unless a line of names follows them."""
    listed = {line: match for line, text in above.items() if (match := _LISTED_NAME.match(text))}
    numbers = [int(match[1]) for match in listed.values()]
    if numbers in ([*range(width)], [*range(1, width + 1)]) and header.names_line <= max(listed):
        header.names = [" ".join(match[2].split()) for match in listed.values()]
        header.names_line, header.units, header.units_line = min(listed), [], 0


def _told_apart(names: list[str], upper: Sequence[str] = ()) -> list[str]:
    """Names that repeat take a word from the line above, if that has one for each of them."""
    counts = Counter(name.strip() for name in names)
    repeated = [i for i, name in enumerate(names) if name.strip() and counts[name.strip()] > 1]
    words = [word.strip() for word in upper if word.strip()]
    if len(upper) == len(names):
        words = [upper[i].strip() for i in repeated]
    firsts = dict(zip(repeated, words, strict=True)) if len(words) == len(repeated) else {}
    return [f"{firsts[i]} {n.strip()}" if firsts.get(i) else n for i, n in enumerate(names)]


def _heads_a_bare_axis(rows: Rows, run: range, named: bool) -> bool:
    """Whether the first row is numbers that name or describe the signals, but not the axis."""
    if not re.fullmatch("[_b]n+[_b]*", rows.shape(run.start)) or len(run) < 2:
        return False
    if named and _fractions(rows, run[0])[1:] == _fractions(rows, run[1])[1:]:
        return False
    stamps = [rows.cells(row)[0].replace(",", ".") for row in run[1:20]]
    with suppress(ValueError):
        steps = [b - a for a, b in pairwise(map(float, stamps))]
        return any(steps) and (min(steps) >= 0 or max(steps) <= 0)
    return all(kind_of(stamp) == "m" for stamp in stamps)


def _first_row(rows: Rows, body: Body, start: int, given: int | None) -> int:
    """Bad rows between the names and the data are data, so that they are never skipped."""
    first = start
    for row in reversed(range(start)):
        shape = rows.shape(row)
        fit = body.fit(shape)
        if rows.lines[row] == given:
            return first
        # A word beside numbers is a bad cell, unless those look like settings: "gain,10,10".
        alike = _fractions(rows, row)[1:] == _fractions(rows, start)[1:] and body.has_numbers(shape)
        spoilt = fit == Fit.TEXT and alike and not any(map(is_unit, rows.cells(row)))
        if fit == Fit.DAMAGED or spoilt:
            first = row
        elif fit == Fit.GAPS and first == start == row + 1 and ("g" in shape or shape[0] != "w"):
            first = start = row
        elif fit in (Fit.TEXT, Fit.DATA):
            named = fit == Fit.TEXT and not is_divider("".join(rows.cells(row)))
            return first if named and filled_width(shape) >= body.least_width else start
    return first if given == 0 else start


def _fractions(rows: Rows, row: int) -> list[bool]:
    return ["." in cell or "," in cell for cell in rows.cells(row)]


def _lines_above(rows: Rows, body: Body, first: int) -> list[_Labels]:
    """The nearby lines that have words, from the nearest up."""
    above: list[_Labels] = []
    for row in reversed(range(first)):
        fit, text = body.fit(rows.shape(row)), "".join(rows.cells(row)).strip()
        is_rule = is_divider(text)
        tops_names = is_rule and text and above and above[-1].full
        if len(above) == _NEARBY or fit == Fit.DATA or tops_names:
            break
        if fit > Fit.GAPS and not is_rule:
            above.append(_Labels(rows, row, body))
    return above


def _best_names(above: list[_Labels], body: Body) -> _Labels | None:
    """The nearest line that has a name for each column, unless it only adds to one above it."""
    plain = next((each for each in above if each.fit != Fit.COMMENT), None)
    if plain and plain.full and not plain.has_numbers:
        above = above[above.index(plain) :]
    elif body.width == 1 and above[1:] and not _NAME_WITH_UNIT.fullmatch(above[0].cells[0].strip()):
        above = above[:1] if above[0] is plain else []  # any remark would fit a lone column
    lines = [e for e in above if e.fit != Fit.COMMENT or (e.full and not e.has_numbers)]
    best = lines[0] if lines else None
    for lower, upper in pairwise(lines):
        if not (best and upper.full) or (best.full and best.names_axis):
            break
        if upper.has_numbers and not upper.numbers_channels:
            break
        needed = 0.5 if lower is lines[0] and upper.fit == lower.fit else 1
        leads = any(map(is_time_name, upper.cells)) or not lower.full
        if (best is lower and lower.weakness >= needed) or (upper.names_axis and leads):
            best = upper
    lacks_last_names = best and best.names_axis and len(best.cells) == body.width
    return best if best and (best.full or lacks_last_names) else None


def _voice_doubts(
    names: _Labels | None, above: list[_Labels], rows: Rows, first: int, body: Body
) -> None:
    cells, line = rows.cells(first), rows.lines[first]
    if names and names is above[0]:
        # In a single column, "about 12" under a name looks just like "lead 12" under a title.
        lone = body.width == 1 and len(above) > 1 and re.search(r"(?<!\S)\d+\b", names.cells[0])
        if lone or names.has_numbers:
            doubt = "was read as the header, though it has numbers; if not, give --header"
            warn(f"{rows.place(names.row)} {doubt}")
    elif not names and above and above[0].line == line - 1 and above[0].fit == Fit.TEXT:
        count = len(above[0].cells) * (not above[0].has_numbers)
        # Commas between cells and in numbers at once make too many cells.
        doubled = 1 < count < body.least_width <= 2 * count and "." not in "".join(cells)
        if doubled and not body.spaced:
            cause = f"has {count} names but the rows have {body.width} cells"
            raise FileError(
                f"{rows.place(above[0].row)} {cause}; give --header 0 if it is no header"
            )


def _numbers_the_columns(rows: Rows, first: int) -> bool:
    """Whether the first row is 0, 1, 2 and so on, as pandas names columns that have no names."""
    cells, line = rows.cells(first), rows.lines[first]
    if cells != [str(i) for i in range(len(cells))] or first + 1 == len(rows):
        return False
    fractions = all("." in cell for cell in rows.cells(first + 1))
    if fractions != (len(cells) > 2):
        advice = f"give --header {line} if it does, or --header 0 if it is data"
        raise FileError(f"{rows.place(first)} may only number the columns; {advice}")
    return fractions
