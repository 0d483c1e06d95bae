"""Which rows are the data: the longest run of one shape, with any bad rows amid or beside it."""

import re

import numpy as np

from .._setup.warnings import warn
from .body import SERIES_ROWS, Fit, family, family_runs, filled_width, find_body
from .header import Header, find_header
from .names import is_divider, is_summary_label, names_an_axis
from .rows import Rows
from .table import FileError, ReadOptions, quoted


class Extent:
    """The data are the rows from `header.first` up to `stop`."""

    def __init__(self, rows: Rows, options: ReadOptions, spaced: bool) -> None:
        self.rows = rows
        below = int(np.searchsorted(rows.lines, options.header or 0, side="right"))
        among = self._first_numbers(below) if options.header else slice(None)
        self.body = find_body(rows, among, spaced)
        self.fits = np.array([self.body.fit(s) for s in rows.shapes], np.int8)[rows.shape_ids]
        runs = self._runs(below)
        run = runs[0] if options.header else max(runs, key=len)
        self.header = find_header(rows, self.body, run, options.header, options.axis in (1, -1))
        self.stop = self._end(run.stop)
        if not options.header:
            self._weigh_rivals(run, [each for each in runs if each != run])

    def _first_numbers(self, below: int) -> slice:
        """The first stretch of numbers under a header that the user named."""
        numbers = self.rows.where(family(s, False) for s in self.rows.shapes)[below:]
        if not numbers.any():
            raise FileError("there are no numbers below the line that --header names")
        start = int(numbers.argmax())
        length = int(np.append(numbers[start:], False).argmin())
        return slice(below + start, below + start + max(length, SERIES_ROWS))

    def _runs(self, below: int) -> list[range]:
        """The stretches of data between which stands what a new table would have above it."""
        is_data = self.fits == Fit.DATA
        is_data[:below] = False
        edges = np.flatnonzero(np.diff(is_data, prepend=False, append=False)).tolist()
        if not edges:
            raise FileError("found no rows of numbers of one shape; give --delimiter")
        # Where every other line is blank, a blank line parts nothing.
        blanks_part = bool(2 * np.sum(self.fits == Fit.BLANK) < is_data.sum())
        texts = np.flatnonzero(self.fits == Fit.TEXT)
        after = np.unique(np.searchsorted(edges, texts, side="right")).tolist()
        inner = [(edges[i - 1], edges[i]) for i in after if 0 < i < len(edges)]
        cuts = [row for pair in inner if self._parts(range(*pair), blanks_part) for row in pair]
        bounds = [edges[0], *cuts, edges[-1]]
        return list(map(range, bounds[::2], bounds[1::2]))

    def _parts(self, between: range, blanks_part: bool) -> bool:
        """One line of text is a bad row. It takes two signs to start another table."""
        texts = [row for row in between if self.fits[row] == Fit.TEXT]
        lead = self.body.value_columns[0]
        labels = {"".join(self.rows.cells(row)[: lead + 1][-1:]) for row in texts}
        blank = blanks_part and any(self.fits[row] in (Fit.BLANK, Fit.EMPTY) for row in between)
        full = filled_width(self.rows.shape(texts[-1])) >= self.body.least_width
        blank |= any(is_divider(label) and re.search(r"\w", label) for label in labels)
        return len(labels) + blank + (full and names_an_axis(self.rows.cells(texts[-1]))) > 1

    def _end(self, stop: int) -> int:
        """Take in the gaps and bad rows directly under the data. The rest is a footer."""
        rows, last = self.rows, len(self.rows) - 1
        while last >= stop and self.fits[last] in (Fit.BLANK, Fit.EMPTY):
            last -= 1
        if rows.open_ended and stop == len(rows) and self._lacks_digits(last):
            warn(f"{self.rows.place(last)} is cut short, and was dropped")
            return last
        for row in range(stop, len(rows)):
            fit, shape = self.fits[row], rows.shape(row)
            if row == stop and fit == Fit.TEXT and self._is_total(row, last):
                self.refuse_summary(row)
            elif row == last and fit == Fit.DAMAGED and self._is_cut(row):
                warn(f"{self.rows.place(row)} is cut short, and was dropped")
            elif shape == "_" or (fit == Fit.GAPS and "g" in shape):
                stop = row + 1
            elif row == stop and fit in (Fit.GAPS, Fit.DAMAGED):
                stop += 1
            elif fit not in (Fit.EMPTY, Fit.BLANK, Fit.COMMENT):
                break
        return stop

    def _is_total(self, row: int, last: int) -> bool:
        """A label beside numbers is a total if it says so, or if it stands alone."""
        shape = self.rows.shape(row)
        alone = row == last or self.fits[row + 1] != Fit.TEXT
        is_row = len(shape) == self.body.width and self.body.has_numbers(shape)
        return (is_row and alone) or ("n" in shape and is_summary_label(self.rows.cells(row)[0]))

    def _is_cut(self, row: int) -> bool:
        stub = re.fullmatch(r"[-+]|[-+]?[\d.,]+[eE][-+]?", self.rows.cells(row)[-1].strip())
        return bool(stub) or len(self.rows.shape(row)) < self.body.least_width

    def _lacks_digits(self, row: int) -> bool:
        """Whether the last number stops short of the decimals that all those above it have."""
        recent = range(max(row - 100, self.header.first), row + 1)
        cells = [self.rows.cells(each)[-1] for each in recent]
        *above, last = (len(re.sub(r"^[^.,]*", "", cell.strip())) for cell in cells)
        fixed = len(set(above)) == 1 and any(cell.endswith("0") for cell in cells[:-1])
        return fixed and len(above) >= 20 and last < above[0] and self.rows.shape(row).endswith("n")

    def refuse_summary(self, row: int) -> None:
        label = quoted(self.rows.cells(row)[0])
        advice = f"give --skip {self.rows.lines[row]}:"
        raise FileError(f"{self.rows.place(row)} is a summary ({label}), not a sample; {advice}")

    def _weigh_rivals(self, run: range, alike: list[range]) -> None:
        for other in [*alike, *self._other_shapes()]:
            labelled = [self.rows.shape(each.start)[0] == "w" for each in (other, run)]
            if len(other) < 3 or labelled == [True, False]:
                continue  # too short for a table, or settings with a value for each column
            stretch = slice(other.start, other.stop)
            body = self.body if other in alike else find_body(self.rows, stretch, self.body.spaced)
            header = find_header(self.rows, body, other, None, quiet=True)
            # Without names that differ, rows of the same shape may be more of the same series.
            apart = header.names and self.header.names and header.names != self.header.names
            if (other in alike and not apart) or 2 * len(other) >= max(len(run), 2 * SERIES_ROWS):
                pair = [(run, self.header), (other, header)]
                tables = [self._choice(*each) for each in sorted(pair, key=lambda p: p[0].start)]
                raise FileError(f"there is more than one table: {', or '.join(tables)}")
            if other in alike:
                warn(f"a smaller table was skipped: {self._choice(other, header)}")

    def _other_shapes(self) -> list[range]:
        """Tables above and below whose rows are of another family."""
        outside = self.fits >= Fit.DAMAGED
        outside[self.header.first : self.stop] = False
        runs = [run for _, run in family_runs(self.rows, outside, self.body.spaced)]
        cuts = (np.split(run, np.flatnonzero(np.diff(run) > 2) + 1) for run in runs)
        return [range(part[0], part[-1] + 1) for parts in cuts for part in parts]

    def _choice(self, run: range, header: Header) -> str:
        first, last = self.rows.lines[[run[0], run[-1]]]
        flags = f"--skip 1:{first - 1} " * bool(first > 1) + f"--skip {last + 1}:"
        flags = f"--header {header.names_line}" if header.names else flags
        return f"for {self.rows.word}s {first} to {last} give {flags}"
