"""The wavelet transform at several shifts at once, on a stretch of an endless signal.

Each shift has an ordinary decimated transform, which is one row of a level's array. Shifts that
agree in their low bits share the fine levels, so level j has min(shifts, 2ʲ) rows. Element k of a
row with shift s is centred on sample k·2ʲ + s mod 2ʲ + (2ʲ − 1) / 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._setup.lazy import lazy
from ._setup.types import Array
from ._setup.wavelets import Wavelet

LARGEST_DETAIL = 1e15  # its square must fit single precision


class Span(NamedTuple):
    """The indices from `start` up to `stop`, which may be negative."""

    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start

    def coarsened(self, levels: int) -> "Span":
        """The indices k with k·2^levels inside. Spans that tile a line still do afterwards."""
        return Span(-(-self.start >> levels), -(-self.stop >> levels))


class Band(NamedTuple):
    """Part of one level: values of shape (parts, rows, count), from the index `start` on."""

    values: Array
    level: int
    start: int

    @property
    def span(self) -> Span:
        return Span(self.start, self.start + self.values.shape[-1])

    def local(self, span: Span) -> slice:
        return slice(span.start - self.start, span.stop - self.start)

    def crop(self, span: Span) -> "Band":
        values = np.ascontiguousarray(self.values[..., self.local(span)])
        return Band(values, self.level, span.start)


def spread_shifts(count: int, depth: int) -> Array:
    """`count` shifts, a power of two, that are evenly spaced at each of `depth` levels.

    Shift m repeats the binary digits of m. Modulo any 2ʲ, the leading digits of the shifts then
    take every value once.
    """
    digits = count.bit_length() - 1
    repeat = sum(1 << place for place in range(0, depth, digits)) if digits else 0
    return np.arange(count) * repeat % (1 << depth)


@dataclass(frozen=True, eq=False)
class Cascade:
    wavelet: Wavelet
    shifts: Array
    depth: int

    def row_shifts(self, level: int) -> Array:
        return self.shifts[: 1 << level] & ((1 << level) - 1)

    def touching(self, span: Span, levels: int) -> Span:
        """The coefficients, `levels` coarser, that the inverse needs for `span`."""
        margin = (self.wavelet.lead + 1) * ((1 << levels) - 1)
        return Span((span.start - margin) >> levels, (span.stop + margin) >> levels)

    def reach(self, span: Span, levels: int) -> Span:
        """The values, `levels` finer, that the coefficients in `span` are computed from."""
        lead, growth = self.wavelet.lead, (1 << levels) - 1
        return Span(
            (span.start << levels) - lead * growth, (span.stop << levels) + (lead + 1) * growth
        )

    def needed(self, span: Span, levels: int) -> Span:
        """The input for transforming `span` through `levels` and back."""
        return self.reach(self.touching(span, levels), levels)

    def analyse(
        self, source: Band, span: Span, levels: int, *, all_rows: bool = True
    ) -> tuple[list[Band], Band]:
        """The float32 details that touch `span`, finest first, and the last scaling coefficients.

        `source` must cover `needed(span, levels)`. Without `all_rows` the details are those of the
        first shift alone.
        """
        steps, places = _plan_analysis(self, source.level, source.start, span, levels, all_rows)
        smooth, details = _core.analyse(self.wavelet.taps, source.values, steps)
        if smooth.dtype != np.float32:
            details = [d.clip(-LARGEST_DETAIL, LARGEST_DETAIL).astype(np.float32) for d in details]
        bands = [Band(detail, *place) for detail, place in zip(details, places, strict=True)]
        return bands, Band(smooth, *places[-1])

    def synthesise(self, details: Sequence[Band], smooth: Band | None, span: Span) -> Band:
        """Invert `analyse` on `span`, averaging over the shifts. No `smooth` stands for zeros."""
        coarsest, level = details[-1], details[0].level - 1
        values = smooth.crop(coarsest.span).values if smooth else np.zeros_like(coarsest.values)
        arrays = [detail.values for detail in reversed(details)]
        steps = _plan_synthesis(self, level, span, len(details))
        return Band(_core.synthesise(self.wavelet.taps, values, arrays, steps), level, span.start)

    def base(self, start: int, finer_start: int) -> int:
        """Where, in an array of the finer level, the first filter of an even row begins."""
        return 2 * start - self.wavelet.lead - finer_start

    @lazy
    def parities(self) -> list[list[int]]:
        """For each level, whether each row takes the even or the odd samples of its parent."""
        return [(self.shifts[: 2 << bit] >> bit & 1).tolist() for bit in range(self.depth)]


# Channels and calls of one length share their plans, which take longer than a short transform.
@lru_cache(maxsize=64)
def _plan_analysis(
    cascade: Cascade, level: int, start: int, span: Span, levels: int, all_rows: bool
) -> tuple[list[Any], list[tuple[int, int]]]:
    """The core's steps from a band at `level` and `start`, and where each detail then lies."""
    last = cascade.touching(span, levels)
    steps, places = [], []
    for step in range(1, levels + 1):
        computed, kept = cascade.reach(last, levels - step), cascade.touching(span, step)
        parities = cascade.parities[level + step - 1]
        wanted = (len(parities) if all_rows else 1, kept.start - computed.start, kept.size)
        steps.append((parities, cascade.base(computed.start, start), computed.size, wanted))
        places.append((level + step, kept.start))
        start = computed.start
    return steps, places


@lru_cache(maxsize=64)
def _plan_synthesis(cascade: Cascade, level: int, span: Span, levels: int) -> list[Any]:
    """The core's steps, coarsest first, that end in `span` of `level`."""
    steps, target = [], span
    for finer in range(level, level + levels):
        source = cascade.touching(span, finer + 1 - level)
        parts, rows = cascade.wavelet.dims if finer else 1, min(cascade.shifts.size, 1 << finer)
        base = cascade.base(source.start, target.start)
        steps.append((cascade.parities[finer], base, (parts, rows, target.size)))
        target = source
    return steps[::-1]
