"""What the words in a header say about a column."""

import re
from collections.abc import Sequence
from functools import partial

from .table import Column, FileError, listing, quoted

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%°]|[°º].|[^#]+/.+|.+\^-?\d"
    r"|[pnuµμmcdhkMG]?(?:s|m|g|l|L|V|A|W|J|N|K|T|S|Hz|Pa|bar|Ohm|Ω|mol|rad)[²³]?"
    r"|(?i:m?secs?|(?:milli)?seconds?|min|minutes|yr|mo|dy|hr|h|hours|days"
    r"|deg ?[cft]?|degrees|celsius|dbm?|bpm"
    r"|rpm|pp[mb]|psi|mmhg|cmh2o|counts?|adu|a\.?u\.?|(?:milli)?volts?|lit(?:er|re)s?|met(?:er|re)s?|lux|percent|units?|nu|\d+[a-z])"
)
_TIME = (
    r"(?:(?:elapsed|unix|epoch|utc|local|date) ?)?"
    r"(?:times?(?: ?stamps?)?|date|elapsed|zeit|datum|uhrzeit|temps|tiempo|fecha|tijd|время|时间)"
    r"(?: (?:in )?(?:[mnuµμ]?s|m?secs?|(?:milli)?seconds|min|minutes|h|hours|days|utc))?"
)
_LABEL = r"index(?: level \d+)?|idx|row|#|unnamed \d+|(?:.* )?id"
_DATE_PART = r"year|yyyy|quarter|qtr|month|week|day|doy|hour|minute"
_MAYBE_AXIS = (
    r"[txni]|\w*time\w*|date|epoch|m?s|secs?|seconds?|minutes|hours|days|samples?|frame|step"
    r"|index|no|nr|wavelength|wavenumber|freq|frequency|depth|distance|position"
)
_AXIS = r"(?:t|\w*time\w*|epoch|wavelength|wavenumber|freq|frequency)(?: \w{1,3})?"
_CODE = r"(?:.* )?(?:flags?|code|cd|status|state|qc|marker|trigger|mode|cycle|number|no)"
_SUMMARY = r"(?:grand )?totals?|sum|summe|gesamt|mean|average|avg|mittelwert|median"
_START, _STEP = r"start(?: time)?|[tx] ?0", r"increment|interval|(?:d|delta) ?[tx]"
_SECONDS = {
    **{"ns": 1e-9, "[uµμ]s": 1e-6, "ms|msecs?|milliseconds?": 1e-3, "s|secs?|seconds?": 1.0},
    **{"min|minutes?": 60.0, "h|hrs?|hours?": 3600.0, "d|days?": 86_400.0, "w|weeks?": 604_800.0},
    **{"mo|months?": 2_629_746.0, "y|yrs?|years?": 31_556_952.0},  # the calendar's means
}
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def is_named(pattern: str, name: str) -> bool:
    """Whether the name fits, in lower case and without punctuation or a unit in brackets."""
    words = re.findall(r"[^\W_]+|#", re.sub(r"[(\[].*", "", name).casefold())
    return bool(re.fullmatch(pattern, " ".join(words)))


is_time_name = partial(is_named, _TIME)
is_label_name = partial(is_named, _LABEL)  # whole numbers under it only label the rows
is_date_part_name = partial(is_named, _DATE_PART)
is_index_name = partial(is_named, f"{_LABEL}|{_DATE_PART}")
is_axis_name = partial(is_named, _AXIS)  # which a sorted measurement would seldom have
may_name_an_axis = partial(is_named, f"(?:.* )?(?:{_MAYBE_AXIS})(?: .*)?")  # if the values agree
is_start_name, is_step_name = partial(is_named, _START), partial(is_named, _STEP)
tells_of_time = partial(is_named, f"{_TIME}|{_AXIS}|{_START}|{_STEP}")
is_code_name = partial(is_named, _CODE)
is_summary_label = partial(is_named, _SUMMARY)


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text.strip()))


def is_time_symbol(name: str) -> bool:
    """Whether the name means time when it comes first. A capital T may be a temperature."""
    return not name.strip().startswith("T") and is_named(r"t(?: m?s(?:ec)?)?|secs?|seconds", name)


def seconds_of(unit: str) -> float | None:
    """The length of a unit of time, such as "ms" or "days"."""
    return next((size for way, size in _SECONDS.items() if re.fullmatch(way, unit)), None)


def seconds_in(name: str) -> float | None:
    """The length of the unit in a name such as "time (ms)", "t_s" or "hours"."""
    *stem, unit = re.findall(r"[^\W_]+", name.casefold()) or [""]
    of_time = stem == ["t"] or any(map(is_time_name, stem)) if stem else len(unit) > 1
    return seconds_of(unit) if of_time else None


def names_an_axis(cells: Sequence[str]) -> bool:
    """Whether a line has a name like "time" or "x", which a line of units would not."""
    return any(is_time_name(c) or (may_name_an_axis(c) and not is_unit(c)) for c in cells)


def is_divider(line: str) -> bool:
    """Whether a line is a rule, or marks a section as <<DATA>> does."""
    return bool(re.fullmatch(r"[-=_*#+~|:\s]*|(?:<<|>>|\*\*|\$\w+:).*", line))


def find_column(columns: Sequence[Column], wanted: str) -> Column:
    """The column of that name, ignoring case and outer spaces, or at that position from 1."""
    title = " ".join(wanted.split())
    matches = [column for column in columns if column.title == title] or [
        column for column in columns if column.title.casefold() == title.casefold()
    ]
    if len(matches) > 1:
        positions = listing([str(columns.index(column) + 1) for column in matches])
        raise FileError(f"columns {positions} are all named {quoted(title)}; give one's number")
    if matches:
        return matches[0]
    if title.isdecimal() and 1 <= int(title) <= len(columns):
        return columns[int(title) - 1]
    titles = listing([column.title for column in columns if column.title], limit=200)
    raise FileError(f"no column is named {quoted(title)}; the columns are {titles}")


def new_name(stem: str, suffix: str, taken: set[str]) -> str:
    """A name that is not in `taken`, and that no spreadsheet reads as a formula."""
    base = f"_{stem}_{suffix}" if stem.startswith(_FORMULA_STARTS) else f"{stem}_{suffix}"
    copies = (f"{base}_{copy}" for copy in range(2, len(taken) + 2))
    return next(name for name in copies if name not in taken) if base in taken else base
