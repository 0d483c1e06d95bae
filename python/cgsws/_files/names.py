"""What the words in a header say about a column."""

import re
from collections.abc import Sequence

from .table import Column, FileError, listing, quoted

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%°]|[°º].|[^#]+/.+|.+\^-?\d"
    r"|[pnuµμmcdhkMG]?(?:s|m|g|l|L|V|A|W|J|N|K|T|S|Hz|Pa|bar|Ohm|Ω|mol|rad)[²³]?"
    r"|(?i:m?secs?|(?:milli)?seconds?|min|minutes|yr|mo|dy|hr|h|hours|days"
    r"|deg ?[cft]?|degrees|celsius|dbm?|bpm"
    r"|rpm|pp[mb]|psi|mmhg|cmh2o|counts?|adu|a\.?u\.?|(?:milli)?volts?|lit(?:er|re)s?|met(?:er|re)s?|lux|percent|units?|nu|\d+[a-z])"
)
_TIME = re.compile(
    r"(?:(?:elapsed|unix|epoch|utc|local|date) ?)?"
    r"(?:times?(?: ?stamps?)?|date|elapsed|zeit|datum|uhrzeit|temps|tiempo|fecha|tijd|время|时间)"
    r"(?: (?:in )?(?:[mnuµμ]?s|m?secs?|(?:milli)?seconds|min|minutes|h|hours|days|utc))?"
)
_TIME_SYMBOL = re.compile(r"t(?: m?s(?:ec)?)?|secs?|seconds")
_INDEX = re.compile(r"index(?: level \d+)?|idx|row|#|unnamed \d+|(?:.* )?id")
_DATE_PART = re.compile(r"year|yyyy|quarter|month|week|day|doy|hour|minute")
_MAYBE_AXIS = re.compile(
    r"\b(?:[txni]|\w*time\w*|date|epoch|m?s|secs?|seconds?|minutes|hours|days|samples?|frame|step"
    r"|index|no|nr|wavelength|wavenumber|freq|frequency|depth|distance|position)\b"
)
_SURE_AXIS = re.compile(r"(?:t|\w*time\w*|epoch|wavelength|wavenumber|freq|frequency)(?: \w{1,3})?")
_SECONDS = {
    **{"ns": 1e-9, "[uµμ]s": 1e-6, "ms|msecs?|milliseconds?": 1e-3, "s|secs?|seconds?": 1.0},
    **{"min|minutes?": 60.0, "h|hrs?|hours?": 3600.0, "d|days?": 86_400.0, "w|weeks?": 604_800.0},
    **{"mo|months?": 2_629_746.0, "y|yrs?|years?": 31_556_952.0},  # the calendar's means
}
_CODE = re.compile(
    r"(?:.* )?(?:flags?|code|cd|status|state|qc|marker|trigger|mode|cycle|number|no)"
)
_TIME_BASE = {"start": r"start(?: time)?|[tx] ?0", "step": r"increment|interval|(?:d|delta) ?[tx]"}
_OF_TIME = re.compile("|".join([_TIME.pattern, _SURE_AXIS.pattern, *_TIME_BASE.values()]))
_SUMMARY = re.compile(r"(?:grand )?totals?|sum|summe|gesamt|mean|average|avg|mittelwert|median")
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def _words(name: str) -> str:
    """The name in lower case, without punctuation or a unit in brackets."""
    return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"[(\[].*", "", name).casefold()))


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text.strip()))


def is_time_name(name: str) -> bool:
    return bool(_TIME.fullmatch(_words(name)))


def is_time_symbol(name: str) -> bool:
    """Whether the name means time when it comes first. A capital T may be a temperature."""
    return not name.strip().startswith("T") and bool(_TIME_SYMBOL.fullmatch(_words(name)))


def is_index_name(name: str) -> bool:
    return bool(_INDEX.fullmatch(_words(name))) or is_date_part_name(name)


def is_label_name(name: str) -> bool:
    """Whether whole numbers under it only label the rows. pandas and R leave such a name blank."""
    return not name.strip() or bool(_INDEX.fullmatch(_words(name)))


def is_date_part_name(name: str) -> bool:
    return bool(_DATE_PART.fullmatch(_words(name)))


def is_named(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, _words(name).lstrip("# ")))


def is_summary_label(text: str) -> bool:
    return bool(_SUMMARY.fullmatch(_words(text)))


def may_name_an_axis(name: str) -> bool:
    """Whether the name is like "t" or "x", which only the values can tell from a signal."""
    return bool(_MAYBE_AXIS.search(_words(name)))


def is_axis_name(name: str) -> bool:
    """Whether the whole name is one that a sorted measurement would seldom have."""
    return bool(_SURE_AXIS.fullmatch(_words(name)))


def tells_of_time(name: str) -> bool:
    """Whether the name is that of an axis, or of its start or step."""
    return bool(_OF_TIME.fullmatch(_words(name)))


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


def is_code_name(name: str) -> bool:
    return bool(_CODE.fullmatch(_words(name)))


def time_base_part(name: str) -> str | None:
    """Whether the name is that of an axis's "start", or of its "step"."""
    return next((part for part, way in _TIME_BASE.items() if re.fullmatch(way, _words(name))), None)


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
    name, copy = base, 1
    while name in taken:
        copy += 1
        name = f"{base}_{copy}"
    return name
