"""Splitting lines into cells, and finding the character that separates them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from .cells import is_gap, is_value
from .decoding import MAX_LINE_BYTES
from .rows import CELL_END
from .table import FileError, ReadOptions, quoted

WHITESPACE = " "
ONE_COLUMN = CELL_END  # a separator that text does not contain

# A comma or a space can also stand inside a number, so they are tried last.
_CANDIDATES = ("\t", ";", "|", ",", WHITESPACE)
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*')
_STARTS_WITH_NUMBER = re.compile(r'[\s",;|]*[-+\u2212]?\.?\d')
_ONLY_NUMBERS = re.compile(r"[-+\d.,;|\seE]*\d[,;|\s][-+\d.,;|\seE]*")
_ONE_NUMBER_OR_TWO = re.compile(r"([-+]?[\d.]+)(?:,(\d+(?:[eE][-+]?\d+)?))?")


def split_lines(lines: Iterable[str], delimiter: str, padded: bool) -> Iterator[tuple[int, str]]:
    """Each row as `Rows` takes it, with its first line. `padded` allows spaces before a quote."""
    spaced = delimiter == WHITESPACE
    lines, latest, line = map(_with_plain_spaces, lines) if spaced else lines, "", 1
    csv.field_size_limit(MAX_LINE_BYTES)
    # Without strict, a stray quote would swallow the rows after it in silence.
    remembered = (latest := text for text in lines)
    reader = csv.reader(
        remembered, delimiter=delimiter, skipinitialspace=padded or spaced, strict=True
    )
    while True:
        try:
            for row in reader:
                if reader.line_num > line:
                    _check_long_cells(row, line, delimiter)
                yield line, CELL_END.join(row) if row else " "
                line = reader.line_num + 1
            return
        except csv.Error:
            if reader.line_num > line:
                cause = "has a quote that is not closed where its cell ends"
                raise FileError(f"line {line} {cause}; correct it, or give --skip {line}") from None
            yield line, latest.strip()  # as one cell, which matters only amid the data
            line += 1


def _check_long_cells(row: Sequence[str], line: int, delimiter: str) -> None:
    """Two stray quotes make the rows between them one cell."""
    inner = [text.split(delimiter) for cell in row for text in cell.splitlines()[1:-1]]
    if len(row) > 1 and any(
        len(cells) == len(row) and any(map(is_value, cells)) for cells in inner
    ):
        raise FileError(f"line {line} opens a quote that takes in other rows; remove it")


def _with_plain_spaces(line: str) -> str:
    parts = line.strip().split('"')
    parts[::2] = [unquoted.replace("\t", " ") for unquoted in parts[::2]]
    return '"'.join(parts) + "\n"


def detect_delimiter(head: Sequence[str], options: ReadOptions) -> str:
    """The separator of a file that has the lines `head`, in that order."""
    if options.delimiter:
        return options.delimiter
    if head and (hint := _EXCEL_HINT.fullmatch(head[0])):
        return hint[1]
    numbered = [(number, line) for number, line in enumerate(head, 1) if line.strip()]
    body = [each for each in numbered if _STARTS_WITH_NUMBER.match(each[1])]
    if len(body) < 8 or len(body) < len(numbered) / 50:
        body = numbered
    body = body[len(body) // 2 :]  # below any title and header
    lines = [line for _, line in body]
    delimiter = next((each for each in _CANDIDATES if _separates(lines, each)), ONE_COLUMN)
    above = [each for each in numbered if each < body[0]]
    if delimiter == "," and _commas_are_decimal(above, body, options):
        return ONE_COLUMN
    return delimiter


def _separates(lines: Sequence[str], delimiter: str) -> bool:
    rows = [next(split_lines([line], delimiter, True))[1].split(CELL_END) for line in lines]
    rows = [row[0].split(delimiter) if '"' in row[0] else row for row in rows]  # an open quote
    split = [
        row for row in rows if len(row) > 1 and (any(map(is_value, row)) or all(map(is_gap, row)))
    ]
    clean = [row for row in split if not any(_is_unsplit(cell, delimiter) for cell in row)]
    # A quarter is enough: there may be gaps, and quoted cells that run over several lines.
    return len(clean) > len(rows) / 4 and len(clean) > len(split) / 2


def _is_unsplit(cell: str, delimiter: str) -> bool:
    """Whether the cell is several numbers with another separator between them."""
    cell = cell.strip()
    if not _ONLY_NUMBERS.fullmatch(cell):
        return False
    # Commas cut "0,5 123,5" into "0", "5 123" and "5", which would all pass for numbers.
    return not is_value(cell) or (delimiter == "," and " " in cell)


def _commas_are_decimal(
    above: Sequence[tuple[int, str]], body: Sequence[tuple[int, str]], options: ReadOptions
) -> bool:
    """Tell one column of numbers like 12,5 from two columns of whole numbers."""
    matches = [_ONE_NUMBER_OR_TWO.fullmatch(line.strip()) for _, line in body if "," in line]
    pairs = [(match[1], match[2]) for match in matches if match]
    if len(pairs) < len(matches) or any("." in first for first, _ in pairs):
        return False
    if options.decimal:
        return options.decimal == ","
    labels = [line for _, line in above if re.search(r"[^\W\deE]", line)]
    if labels and "," in labels[-1]:
        return False
    if any(re.match(r"0\d", second) for _, second in pairs):
        return True
    if _look_like_whole_numbers(pairs):
        return False
    if labels and not labels[-1].startswith("#"):
        return True  # one name, so one column
    number, line = next(each for each in [*above, *body] if re.search(r"\d,\d", each[1]))
    raise FileError(
        f"line {number}: {quoted(line.strip())} could be one number or two; "
        "give --decimal comma or --delimiter comma"
    )


def _look_like_whole_numbers(pairs: Sequence[tuple[str, str]]) -> bool:
    counts_rows = all(int(a) < int(b) for (a, _), (b, _) in pairwise(pairs))
    # Decimals vary in length only where their final zeros were dropped.
    seconds = [second for _, second in pairs]
    varied = len(set(map(len, seconds))) > 1
    ends_in_zero = any(re.fullmatch(r"\d+0", second) for second in seconds)
    return counts_rows or (varied and ends_in_zero)
