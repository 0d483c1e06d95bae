"""How a signal is cut into blocks and extended past its ends.

The fine levels are worked block by block, each block read with a halo. What is left, a short array
of scaling coefficients, is worked in one piece. So no whole undecimated transform is ever held.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ._cascade import Band, Cascade, Span, spread_shifts
from ._setup.options import Options
from ._setup.types import Array
from ._setup.wavelets import Wavelet

DEFAULT_COARSEST = 2
SHIFTS = 16
FEWER_SHIFTS_FROM = 1 << 18  # samples
ONE_STAGE_UP_TO = 1 << 12  # samples; beyond, extending the signal for its coarse levels costs more
EVERY_SHIFT_UP_TO = 1 << 16  # samples, for "cmws": a hard threshold gains most from more shifts


@dataclass(frozen=True, eq=False)
class Layout:
    length: int
    boundary: str
    depth: int  # levels in all
    fine_depth: int  # levels worked block by block
    block_size: int
    cascades: tuple[Cascade, ...]

    @classmethod
    def plan(cls, length: int, options: Options) -> "Layout":
        octaves = round(math.log2(length))
        coarsest = DEFAULT_COARSEST if options.coarsest is None else options.coarsest
        depth = max(1, octaves - coarsest)
        # Eight levels keep a block in the cache; more keep the coarse piece of a long signal small.
        fine_depth = min(max(octaves - 15, 8), 12)
        # The widest halo of the default wavelets adds 7% to a block of this size.
        block_size = length if options.samples_coefficients else 1 << (fine_depth + 8)
        fine_depth = depth if length <= ONE_STAGE_UP_TO else min(depth, fine_depth)
        cascades = tuple(
            _cascade(wavelet, _shift_count(wavelet, length, depth, options), depth)
            for wavelet in map(Wavelet, options.wavelets)
        )
        return cls(length, options.boundary, depth, fine_depth, block_size, cascades)

    @property
    def whole(self) -> Span:
        return Span(0, self.length)

    @property
    def block_count(self) -> int:
        return max(1, round(self.length / self.block_size))

    def block(self, number: int) -> Span:
        """The last block takes up a remainder of under half a block."""
        start, is_last = number * self.block_size, number == self.block_count - 1
        return Span(start, self.length if is_last else start + self.block_size)

    @property
    def blocks(self) -> list[Span]:
        return [self.block(number) for number in range(self.block_count)]

    def window(self, block: Span) -> Span:
        """The block with its halo."""
        widest = max(self.cascades, key=lambda cascade: cascade.wavelet.length)
        return widest.needed(block, self.fine_depth)

    def fold(self, positions: Array) -> Array:
        """Where positions on the extended signal lie in the signal itself, within [−½, n − ½]."""
        if self.boundary == "periodic":
            return (positions + 0.5) % self.length - 0.5
        folded: Array = self.length - 0.5 - abs((positions + 0.5) % (2 * self.length) - self.length)
        return folded

    def pieces(self, samples: Any, span: Span) -> list[Any]:
        """Slices of a NumPy or Dask array that, joined, are `span` of the extended signal."""
        pieces = []
        for copy in range(span.start // self.length, (span.stop - 1) // self.length + 1):
            start = max(span.start - copy * self.length, 0)
            stop = min(span.stop - copy * self.length, self.length)
            if self.boundary == "reflect" and copy % 2:
                pieces.append(samples[self.length - stop : self.length - start][::-1])
            else:
                pieces.append(samples[start:stop])
        return pieces

    def handover(self, smooth: Band, block: Span) -> Band:
        """A block's share of the scaling coefficients that the coarse levels start from."""
        owned = block.coarsened(smooth.level)
        start = smooth.span.start if block.start == 0 else owned.start
        stop = smooth.span.stop if block.stop == self.length else owned.stop
        return smooth.crop(Span(start, stop))

    def coarse_span(self, cascade: Cascade) -> Span:
        return cascade.touching(self.whole, self.fine_depth)

    def coarse_details(self, cascade: Cascade, shares: Sequence[Band]) -> list[Band]:
        """The details of the coarse levels, from every block's `handover`."""
        levels = self.depth - self.fine_depth
        if levels == 0:
            return []
        span = self.coarse_span(cascade)
        source = self._extend(cascade, shares, cascade.needed(span, levels))
        return cascade.analyse(source, span, levels)[0]

    def _extend(self, cascade: Cascade, shares: Sequence[Band], span: Span) -> Band:
        """Join the shares, and continue each row with the element nearest to its folded position.

        The rounding changes the coarse coefficients at the ends a little. The transform stays
        exactly invertible, whatever lies beyond the joined shares.
        """
        level, known = self.fine_depth, self.coarse_span(cascade)
        extended = Band(np.empty((*shares[0].values.shape[:2], span.size)), level, span.start)
        for share in shares:
            extended.values[..., extended.local(share.span)] = share.values
        outside = np.r_[span.start : known.start, known.stop : span.stop]
        step = 1 << level
        for row, shift in enumerate(cascade.row_shifts(level)):
            centre = shift + (step - 1) / 2
            inside = np.rint((self.fold(outside * step + centre) - centre) / step).astype(np.intp)
            inside = inside.clip(known.start, known.stop - 1)
            for part in extended.values[:, row]:
                part[outside - span.start] = part[inside - span.start]
        return extended


@lru_cache(maxsize=64)
def _cascade(wavelet: Wavelet, shifts: int, depth: int) -> Cascade:
    return Cascade(wavelet, spread_shifts(shifts, depth), depth)


def _shift_count(wavelet: Wavelet, length: int, depth: int, options: Options) -> int:
    if not options.invariant:
        return 1
    if options.method == "cmws":
        return 1 << depth if length <= EVERY_SHIFT_UP_TO else min(SHIFTS, 1 << depth)
    # Half the shifts add under 1% to a complex wavelet's MSE on a long signal, but 5% to Haar's.
    halved = wavelet.dims == 2 and length > FEWER_SHIFTS_FROM
    return min(SHIFTS // 2 if halved else SHIFTS, 1 << depth)
