"""What the text of one cell can be: a gap, a number, a date, a time of day or a word."""

import re
from collections.abc import Sequence

from .packed import spread_sample

# Case matters: "Na" is sodium.
GAPS = frozenset(["", *re.split(" ", "NA N/A n/a na <NA> #N/A NaN nan NAN -nan null NULL None")])

MINUS_SIGN = "\u2212"
GROUP_MARKS = " '\u2019\u00a0\u2009\u202f"  # between thousands, whatever the decimal mark
OTHER_MARK = {".": ",", ",": "."}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def _number_pattern(decimal: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{OTHER_MARK[decimal]}{GROUP_MARKS}]\d{{3}})+(?![eE])|\d+"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    sign = f"[-+{MINUS_SIGN}]?"
    return re.compile(rf"{sign}(?:(?:{digits})(?:(?:[eE]{sign}|[dD][-+])\d+)?|(?i:inf|infinity))")


NUMBER = {decimal: _number_pattern(decimal) for decimal in ".,"}
CLOCK = re.compile(
    r"(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?(?: ?([AaPp])[Mm])?(?: ?(?:Z|UTC|([-+]\d\d):?(\d\d)?))?"
)
_MONTH = rf"(?i:{'|'.join(MONTHS)})[a-z]*\.?"
_DAY = (
    rf"\d{{1,4}}(?:-\d\d?-|/\d\d?/|\.\d\d?\.|\.?[-/ ]?{_MONTH}[-/ ]?)\d{{1,4}}"
    rf"|{_MONTH}[-/ ]\d\d?,?[-/ ]\d{{2,4}}|\d{{4}}-(?:0\d|1[012])"
)
DATE = re.compile(rf"({_DAY})(?:,?[ T]+(\d+:.*))?")

_SHEET_ERROR = r"#[A-Z/01]+[!?]"
_KINDS = {
    "n": re.compile("|".join(pattern.pattern for pattern in NUMBER.values())),
    "m": re.compile(f"{DATE.pattern}|{CLOCK.pattern}"),
    "h": re.compile("###+"),
    "c": re.compile(rf"(?!(?:{_SHEET_ERROR}|#\w*\d\w*)$)#.*", re.DOTALL),
    "d": re.compile(rf"{_SHEET_ERROR}|\W*\d[\W\d]*"),
}


def kind_of(cell: str) -> str:
    """One letter for a cell, so that a row's shape is a short string.

    n: a number.  m: a moment, which is a date or a time of day.  w: a word.
    g: a gap's mark.  _: empty.  b: only spaces, as a blank line is.
    c: the start of a comment.  h: hashes, a rule or a number too wide for its cell.
    d: what is left of a damaged number, such as #DIV/0! or (12).
    """
    text = cell.strip()
    if text in GAPS:
        return "g" if text else "b" if cell else "_"
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(text)), "w")


def kinds_in(cells: Sequence[str]) -> str:
    """Those of a sample of a column's cells, less its gaps."""
    return "".join(kind_of(cell) for cell in spread_sample(cells) if not is_gap(cell))


def is_gap(cell: str) -> bool:
    return cell.strip() in GAPS


def is_value(cell: str) -> bool:
    """Whether the cell is data, as opposed to a label."""
    return kind_of(cell) in "nm"
