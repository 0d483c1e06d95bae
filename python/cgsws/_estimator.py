"""Runs the estimator's steps on one signal that is in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from . import _gaps, _steps
from ._calibration import calibrate
from ._cascade import Span
from ._combine import Risk
from ._inputs.arrays import to_float
from ._job import Job
from ._layout import Layout
from ._scan import EXCERPT_SIZE, Scan, scan_block
from ._setup.options import Options, resolve_options
from ._setup.types import Array
from ._steps import Context, Model, Window

Item = TypeVar("Item")

# Filling gaps takes several estimates, each of which only has to be about right.
FILL_SCHEDULE = {"sweeps": 30, "burn_in": 10, "chains": 1}


@dataclass(frozen=True, eq=False)
class Estimate:
    """How one signal was denoised."""

    context: Context
    patches: list[_gaps.Patch]
    model: Model
    weights: Array

    @property
    def sigma(self) -> float:
        return self.context.calibration.unit * self.model.sigma

    @property
    def notes(self) -> list[str]:
        return _steps.notes_of(self.context, self.model, self.weights)


def estimate(
    samples: Array, out: Array, layout: Layout, sigma: float | None, options: Options, job: Job
) -> Estimate:
    """Denoise a one-dimensional array of any real type into `out`."""
    blocks, numbers = layout.blocks, range(len(layout.blocks))
    scans = job.part(0.02).map(lambda b, _: scan(samples[slice(*b)], b, layout, options), blocks)
    context = Context(layout, options, calibrate(scans, layout.length, sigma, options))

    def patch(number: int, part: Job) -> _gaps.Patch:
        if scans[number].observed == blocks[number].size:
            return _gaps.NO_PATCH
        return fill(read_window(samples, context, number), part)

    @lru_cache(maxsize=int(len(blocks) == 1))  # a lone block is read once
    def window(number: int) -> Window:
        return read_window(samples, context, number, patches)

    fit_share = 0.9 if len(blocks) == 1 else 1 / len(blocks)
    patches = job.part(0.02).map(patch, numbers)
    surveys = job.part(0.2 * (0.94 - fit_share)).map(
        lambda i, _: _steps.survey_block(window(i)), numbers
    )
    with job.out_of_turn():
        model = _steps.fit_model(context, surveys, job.part(fit_share))
    del surveys
    residuals = _Residuals(out, blocks)

    def shrink(number: int, _: Job) -> Risk:
        rows, risk = _steps.shrink_block(window(number), model)
        residuals.keep(number, rows)
        return risk

    risks = job.part(0.8 * (0.94 - fit_share)).map(shrink, numbers)
    window.cache_clear()
    model = _steps.without_coarse_noise(model)
    mix = _steps.weigh(layout, model, risks)

    def finish(number: int, _: Job) -> None:
        core = to_float(samples[slice(*blocks[number])])
        core[patches[number].positions - blocks[number].start] = patches[number].values
        finished = _steps.finish_block(core, residuals.take(number), mix, context.calibration)
        out[slice(*blocks[number])] = finished

    job.part(0.02).map(finish, numbers)
    return Estimate(context, patches, model, mix.weights)


class _Residuals:
    """Holds the wavelets' residuals until their weights are known; the first one in the output."""

    def __init__(self, out: Array, blocks: Sequence[Span]) -> None:
        self._firsts = [out[None, slice(*block)] for block in blocks]
        self._others: dict[int, Array] = {}

    def keep(self, number: int, rows: Array) -> None:
        self._firsts[number] = self._firsts[number][: len(rows)]  # none, where there is no noise
        self._firsts[number][:] = rows[:1]
        self._others[number] = rows[1:].copy()

    def take(self, number: int) -> Array:
        return np.concatenate([self._firsts[number], self._others.pop(number)], dtype=np.float32)


def scan(samples: Array, block: Span, layout: Layout, options: Options) -> Scan:
    is_published = options.samples_coefficients and options.prior.sigma_guess == "mad"
    share = 1 if is_published else EXCERPT_SIZE / layout.length
    return scan_block(to_float(samples), block, layout.length, share)


def fill(window: Window, job: Job) -> _gaps.Patch:
    """Gaps are filled by the default estimator, whatever the method."""
    given = window.context.options
    options = replace(
        resolve_options(**FILL_SCHEDULE),
        boundary=given.boundary if window.context.layout.block_count == 1 else "reflect",
        key=given.key,
    )

    def denoise(samples: Array, sigma: float) -> Array:
        out = np.empty(samples.size)
        estimate(samples, out, Layout.plan(samples.size, options), sigma, options, job.part(0))
        return out

    return _steps.fill_block(window, denoise)


def read_window(
    samples: Array, context: Context, number: int, patches: Sequence[_gaps.Patch] = ()
) -> Window:
    layout = context.layout
    block = layout.block(number)
    pieces = [to_float(piece) for piece in layout.pieces(samples, layout.window(block))]
    joined = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
    return Window(context, block, joined, neighbours(patches, number))


def neighbours(items: Sequence[Item], number: int) -> list[Item]:
    """The items of a block and of those that its halo can reach."""
    count = len(items)
    return [items[i] for i in sorted({(number + step) % count for step in (-1, 0, 1) if count})]
