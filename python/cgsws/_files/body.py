"""What the rows of data look like, and how any other row compares with them."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .._setup.types import Array
from .rows import Rows
from .table import FileError

SERIES_ROWS = 8  # the fewest that can be denoised


class Fit(IntEnum):
    DATA = 0
    GAPS = 1  # fits, but holds no value
    EMPTY = 2  # spells out its empty cells, as in ",," or the "" that pandas writes
    BLANK = 3
    COMMENT = 4
    DAMAGED = 5  # starts with a number, and does not fit
    TEXT = 6


def filled_width(shape: str) -> int:
    return len(shape.rstrip("_b"))


class Family(NamedTuple):
    """What the rows of one table share, gaps or not."""

    width: int
    labelled: bool  # they start with a word
    setting: bool  # they look like "gain,2" or "gain is 2 of 8"


def family(shape: str, spaced: bool) -> Family | None:
    values, labelled = shape.count("n") + shape.count("m"), shape[0] == "w"
    setting = labelled and "m" not in shape[2:] and (values == 1 or spaced)
    return Family(len(shape), labelled, setting) if values and shape[0] != "c" else None


def family_runs(rows: Rows, among: Array, spaced: bool) -> Iterator[tuple[Family, Array]]:
    """The rows with values `among` these, cut wherever their family changes."""
    families = [family(shape, spaced) for shape in rows.shapes]
    members = np.flatnonzero(among & rows.where(families))
    codes = np.array([hash(each) for each in families])[rows.shape_ids[members]]
    for run in np.split(members, np.flatnonzero(codes[1:] != codes[:-1]) + 1):
        if run.size and (each := families[rows.shape_ids[run[0]]]):
            yield each, run


@dataclass(frozen=True)
class Body:
    width: int
    value_columns: list[int]  # those that hold numbers, dates or times
    spaced: bool  # whitespace separates the cells, so it cannot show which one is absent

    @property
    def least_width(self) -> int:
        """Text at the end of a row may be left off."""
        return self.width if self.spaced else self.value_columns[-1] + 1

    def values(self, shape: str) -> str:
        """The kinds that a row has where values belong."""
        return "".join(shape[i] for i in self.value_columns if i < len(shape))

    def has_numbers(self, shape: str) -> bool:
        return bool(re.search("[nmd]", self.values(shape)))

    def fit(self, shape: str) -> Fit:
        if not filled_width(shape):
            return Fit.BLANK if shape == "b" else Fit.EMPTY
        values = self.values(shape)
        sized = len(shape) >= self.least_width and len(shape.rstrip("_bc")) <= self.width
        if sized and not values.strip("nmg_b") and (shape[0] != "c" or values.strip("g_b")):
            return Fit.DATA if values.strip("g_b") else Fit.GAPS
        if shape[0] == "c" or (shape.rstrip("_b") == "h" and self.width > 1):
            return Fit.COMMENT
        return Fit.DAMAGED if re.match("[g_b]*[nmd]", values or shape) else Fit.TEXT


def find_body(rows: Rows, among: slice, spaced: bool) -> Body:
    """The family with the longest runs. Settings count only if nothing else does."""
    mask = np.zeros(len(rows), dtype=bool)
    mask[among] = True
    sizes: Counter[Family] = Counter()
    for each, run in family_runs(rows, mask, spaced):
        sizes[each] += run.size**2
    if not sizes:
        raise FileError("found no rows of numbers; if there are some, give --delimiter or --gap")
    best = max(sizes, key=lambda f: (not f.setting and sizes[f] >= SERIES_ROWS**2, sizes[f], f))
    members = [i for i, shape in enumerate(rows.shapes) if family(shape, spaced) == best]
    kinds = np.array([rows.shapes[i] for i in members]).view("U1").reshape(len(members), -1)
    weights = np.bincount(rows.shape_ids[among], minlength=len(rows.shapes))[members]
    values, words = (weights @ np.isin(kinds, list(letters)) for letters in ("nm", "wdch"))
    # A column that is mostly empty says little about a row: it may hold notes beside the data.
    usable = np.where(values >= words, values, 0) if np.any(values >= words) else values
    return Body(best.width, np.flatnonzero(2 * usable >= usable.max()).tolist(), spaced)
