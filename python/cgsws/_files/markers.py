"""Numbers that stand for a missing value, as -999 does among temperatures."""

import re
from collections.abc import Iterable

import numpy as np

from .._setup.types import Array
from .table import FileError, flag

# What loggers write: rows of nines or eights, the ends of 16 bits, and overflows.
_CUSTOMARY = re.compile(r"-9|-?(9\.?9[9.]*(e\+\d+)?|[67]999|888[8.]*|3276[78]|65535|.*e\+3\d+)")
_DECLARED = re.compile(
    r"(?i)\b(?:bad|missing|_?fill|no[ _]?data|null|invalid)[ _]?"
    r"(?:(flag|value|code|marker)|values|data)?"
    r"(?: is| are)?[\s.:=]+([-+]?\d+\.?\d*(?:e[-+]?\d+)?)(?!\S)"
)
_JUDGED_ROWS = 100_000
_FAR = 2  # times the range of the other samples


def is_customary(value: float) -> bool:
    return bool(_CUSTOMARY.fullmatch(f"{value:.7g}"))


def declared_markers(lines: Iterable[str]) -> list[str]:
    """From lines such as "bad_flag = -9.99". In "missing values: 12" the number is a count."""
    found = (match for line in lines for match in _DECLARED.finditer(line))
    return [m[2] for m in found if m[2][0] == "-" or _CUSTOMARY.fullmatch(m[2]) or m[1]]


def find_markers(values: Array, name: str) -> list[float]:
    """The values that the column could not hold. One that it might is refused."""
    if not (known := values[~np.isnan(values)]).size:
        return []
    some = np.append(known[:: 1 + known.size // _JUDGED_ROWS], [known.min(), known.max()])
    levels, counts = np.unique(some.astype(float), return_counts=True)
    suspects = sorted({0, levels.size - 1, *np.argsort(counts)[-3:]})
    customary = [i for i in suspects if is_customary(levels[i])]
    markers = []
    for i in suspects:
        level, others, found = levels[i], np.delete(levels, [i, *customary]), values == levels[i]
        if not level or others.size < (1 if i in customary and level < -9 else 3):
            continue
        nearest, count = np.sort(np.abs(others - level))[:10], np.count_nonzero(found)
        far = nearest[0] > (0.5 if i in customary and count > 1 else _FAR) * np.ptp(others)
        # A signal comes close to a limit that clips it, and stays apart from a marker.
        apart = nearest[0] > 3 * np.diff(nearest).max(initial=0)
        if i in customary:
            common = level < -9 and counts[i] >= 4 * np.delete(counts, customary).max()
            is_marker = far and (count > 1 or not -99 < level < 999)
            is_marker |= common and (apart or others[0] < level)
        else:  # such as -1 in a column that is never negative
            is_marker = count > 2 and level < 0 <= others[0] and level % 1 == 0
            is_marker &= apart and (far or level == -1)
        if is_marker:
            markers.append(level)
        elif far and count > 2 and np.sum(found[1:] & found[:-1]) < count / 2 < values.size / 20:
            advice = f"give {flag('--gap', str(level))} if that marks a gap, or --no-gap if not"
            raise FileError(f"{name} repeats {level:.7g}, far from its other values; {advice}")
    return markers
