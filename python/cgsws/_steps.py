"""The steps of the estimator, each on one block or once for the whole signal.

    scan → calibrate → fill → survey → fit → shrink → weigh → finish

They are pure functions, so that threads and Dask can both run them. The inverse transform is
applied to the estimated noise, which is then taken from the data. Noise is small whatever the
signal, so single precision serves, and the scaling coefficients drop out.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from . import _core, _correlated, _gaps
from ._calibration import Calibration
from ._cascade import Band, Cascade, Span
from ._combine import Blend, Risk, blend
from ._job import Job
from ._layout import Layout
from ._levels import Collector, Level, white_roots
from ._methods import FITTERS, Problem
from ._rules import Fitted
from ._scan import flat_samples
from ._setup.lazy import lazy
from ._setup.options import Options
from ._setup.types import Array

# Within this many σ̂ of the centre, single precision leaves the details right to 0.01 σ̂.
SINGLE_PRECISION_RANGE = 2048


@dataclass(frozen=True, eq=False)
class Context:
    """What every block of one signal shares."""

    layout: Layout
    options: Options
    calibration: Calibration

    def collector(self, cascade: Cascade) -> Collector:
        return Collector(cascade, self.layout.whole, self.options.samples_coefficients)


@dataclass(frozen=True, eq=False)
class Window:
    """A block with its halo, as read. `patches` fill its gaps."""

    context: Context
    block: Span
    samples: Array
    patches: Sequence[_gaps.Patch] = ()

    @property
    def start(self) -> int:
        return self.context.layout.window(self.block).start

    @lazy
    def filled(self) -> Array:
        if not any(patch.positions.size for patch in self.patches):
            return self.samples
        filled, fold = self.samples.copy(), self.context.layout.fold
        _gaps.apply_patches(filled, lambda index: fold(index + self.start), self.patches)
        return filled

    @lazy
    def source(self) -> Band:
        """What is transformed: in units of σ̂, and level at the signal's ends."""
        layout, calibration = self.context.layout, self.context.calibration
        values = calibration.normalise(self.filled)
        first, last = calibration.tilts
        stop = self.start + values.size
        for tilt, end in ((first, 0), (last, layout.length)):
            tilt.remove(values, Span(self.start - end, stop - end), 2 * layout.length)
        if values.max() < SINGLE_PRECISION_RANGE and values.min() > -SINGLE_PRECISION_RANGE:
            values = values.astype(np.float32)
        return Band(values[None, None], 0, self.start)

    def core(self) -> Array:
        return self.filled[self.block.start - self.start : self.block.stop - self.start]

    def transform(
        self, cascade: Cascade, source: Band | None = None, *, all_rows: bool = True
    ) -> tuple[list[Band], Band]:
        """The fine levels' details, and this block's share of what the coarse levels need."""
        layout, source = self.context.layout, source or self.source
        details, smooth = cascade.analyse(source, self.block, layout.fine_depth, all_rows=all_rows)
        return details, layout.handover(smooth, self.block)


def fill_block(window: Window, denoise: Callable[[Array, float], Array]) -> _gaps.Patch:
    """Values for the block's missing samples. `denoise` takes a complete signal and its σ."""
    layout, calibration = window.context.layout, window.context.calibration
    wanted = np.flatnonzero(np.isnan(window.core())) + window.block.start
    if wanted.size == 0 or np.isnan(calibration.unit):
        return _gaps.NO_PATCH
    start = max(window.start, 0)
    samples = window.samples[start - window.start : layout.length - window.start]
    missing = np.isnan(samples)
    filled = _gaps.interpolate(samples, start, calibration.anchors)
    if calibration.has_noise and not missing.all():
        filled = _gaps.refill(filled, missing, calibration.unit, denoise)
    return _gaps.Patch(wanted, filled[wanted - start])


@dataclass(frozen=True, eq=False)
class Survey:
    """One block's contribution to one wavelet's fit."""

    levels: list[Array]
    share: Band


def survey_block(window: Window) -> list[Survey]:
    context = window.context
    if not context.calibration.has_noise:
        return []
    with_noise = _with_noise_in_silence(window)
    surveys = []
    for cascade in context.layout.cascades:
        details, share = window.transform(cascade, all_rows=False)
        if with_noise is not None:
            details, _ = window.transform(cascade, with_noise, all_rows=False)
        collector = context.collector(cascade)
        surveys.append(Survey([collector.collect(d, window.block) for d in details], share))
    return surveys


def _with_noise_in_silence(window: Window) -> Band | None:
    """Filled and flat samples have no noise, and would drag the chain's σ down. Draw them some."""
    calibration, options = window.context.calibration, window.context.options
    samples_sigma = options.method == "cgsws" and not calibration.sigma_fixed
    if not (calibration.has_silence and samples_sigma):
        return None
    flat = flat_samples(window.samples)
    silent = np.isnan(window.samples) | (False if flat is None else flat)
    values = window.source.values.copy()
    generator = np.random.default_rng([options.key, window.block.start])
    values[0, 0, silent] += generator.standard_normal(silent.sum())
    return window.source._replace(values=values)


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that is learnt from the whole signal. Lists have one item per wavelet."""

    fits: list[Fitted]
    sigma: float  # in units of σ̂
    coarse_noise: list[Band | None]  # the coarse levels' estimated noise, as scaling coefficients
    coarse_freedom: list[float]


def fit_model(context: Context, surveys: Sequence[Sequence[Survey]], job: Job) -> Model:
    """Fit each wavelet from every block's survey, and shrink the coarse levels."""
    layout, calibration = context.layout, context.calibration
    if not calibration.has_noise:
        return Model([], 1.0, [], [])
    fits: list[Fitted] = []
    noises: list[Band | None] = []
    freedoms: list[float] = []
    for index, cascade in enumerate(layout.cascades):
        parts = [survey[index] for survey in surveys]
        coarse = layout.coarse_details(cascade, [part.share for part in parts])
        levels = _join_levels(context, cascade, parts, coarse)
        # The first wavelet settles σ for all, so that their risks can be compared.
        roots, sigma = _noise_roots(context, cascade, levels, fits[0] if fits else None)
        problem = Problem(levels, roots, layout.length, calibration.sigma_fixed or bool(fits))
        share = job.part(1 / len(layout.cascades))
        fits.append(FITTERS[context.options.method](problem, context.options, share))
        share.reach(1)
        if index == 0:
            total_sigma = sigma * fits[0].sigma
        details, freedom = _shrink(fits[-1], coarse, layout.whole) if coarse else ([], 0.0)
        span = layout.coarse_span(cascade)
        noises.append(cascade.synthesise(details, None, span) if details else None)
        freedoms.append(freedom)
    return Model(fits, total_sigma, noises, freedoms)


def _join_levels(
    context: Context, cascade: Cascade, parts: Sequence[Survey], coarse: Sequence[Band]
) -> list[Level]:
    collector = context.collector(cascade)
    collected = [
        *zip(*(part.levels for part in parts), strict=True),
        *([collector.collect(detail, context.layout.whole)] for detail in coarse),
    ]
    return [collector.join(number, pieces) for number, pieces in enumerate(collected, 1)]


def _noise_roots(
    context: Context, cascade: Cascade, levels: Sequence[Level], first: Fitted | None
) -> tuple[Array, float]:
    """The Cholesky factor of each level's noise, and the noise's standard deviation."""
    if not context.options.correlated:
        sigma = first.sigma if first else 1.0
        return sigma * white_roots(cascade.wavelet, len(levels)), sigma
    idle_share, known = context.calibration.idle_share, first.rules.roots if first else None
    roots = _correlated.estimate_roots(levels, cascade.wavelet, idle_share, known)
    if context.calibration.sigma_given:
        return _correlated.with_unit_sigma(roots), 1.0
    return roots, _correlated.total_sigma(roots)


def _shrink(fitted: Fitted, details: Sequence[Band], block: Span) -> tuple[list[Band], float]:
    """The details' estimated noise, and the degrees of freedom of those that `block` owns."""
    levels = slice(details[0].level - 1, details[-1].level)
    owned = [
        (part.start, part.stop) for part in (d.local(block.coarsened(d.level)) for d in details)
    ]
    noises, freedom = _core.shrink(
        fitted.rules.compiled()[levels], [d.values for d in details], owned
    )
    if fitted.noise is not None:
        noises = [noise[:, None] for noise in fitted.noise[levels]]
    return [
        Band(noise, d.level, d.start) for noise, d in zip(noises, details, strict=True)
    ], freedom


def shrink_block(window: Window, model: Model) -> tuple[Array, Risk]:
    """Each wavelet's estimate of the block's noise, as rows, and the terms of their risk."""
    residuals = np.empty((len(model.fits), window.block.size), np.float32)
    freedoms = []
    for index, fitted in enumerate(model.fits):
        cascade = window.context.layout.cascades[index]
        details, _ = window.transform(cascade)
        noises, freedom = _shrink(fitted, details, window.block)
        noise = cascade.synthesise(noises, model.coarse_noise[index], window.block)
        residuals[index] = noise.values[0, 0]
        freedoms.append(freedom)
    return residuals, Risk.of(residuals, freedoms)


def weigh(layout: Layout, model: Model, risks: Sequence[Risk]) -> Blend:
    if len(model.fits) < 2:
        return Blend(np.ones(len(model.fits)))
    sizes = [layout.whole.coarsened(level).size for level in range(1, layout.depth + 1)]
    variances = [_correlated.variances(fitted.rules.roots) for fitted in model.fits]
    freedom = np.sum([risk.freedom for risk in risks], axis=0) + model.coarse_freedom
    gram = np.sum([risk.gram for risk in risks], axis=0)
    return blend(gram, freedom, np.dot(variances, sizes), sum(sizes))


def finish_block(core: Array, residuals: Array, mix: Blend, calibration: Calibration) -> Array:
    """The estimate, from a block's filled samples."""
    if np.isnan(calibration.unit):
        return np.full(core.size, np.nan)
    noise = np.einsum("w,wk->k", (mix.strength * mix.weights).astype(np.float32), residuals)
    estimate: Array = core - calibration.unit * noise.astype(float)
    return estimate


def notes_of(context: Context, model: Model, weights: Array) -> list[str]:
    """The warnings about a finished estimate."""
    chain_notes = [
        fitted.note
        for index, fitted in enumerate(model.fits)
        if fitted.note and (index == 0 or weights[index] > 0.05)
    ]
    overreach = _correlated.overreach(model.sigma, context.calibration.spread)
    noise_notes = [overreach] if overreach and context.options.correlated else []
    return [*context.calibration.notes, *noise_notes, *chain_notes[:1]]


def without_coarse_noise(model: Model) -> Model:
    """What is worth keeping once the estimate is made."""
    fits = [replace(fitted, noise=None) for fitted in model.fits]
    return replace(model, fits=fits, coarse_noise=[])
