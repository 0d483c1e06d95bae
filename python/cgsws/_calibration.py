"""One signal's scale, from the scans of its blocks. All later work is in units of σ̂."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from . import _noise, _noise_checks
from ._scan import EXCERPT_SIZE, Scan, in_patches
from ._setup.options import MIN_SAMPLES, Options
from ._setup.types import Array
from ._setup.wavelets import Wavelet
from ._tilt import Tilt, fit_tilt

# Always taking the lower of the two estimates would cost accuracy on ordinary signals.
CLEARLY_LOWER = 0.7
MOSTLY_NOISY = 0.75  # with a smaller share of noisy samples, the chain cannot improve on σ̂
LARGEST_RATIO = 1e100  # to the noise; a sample beyond is kept whole anyway
FEWEST_AMID_FLAT = 32  # samples; fewer on a flat baseline are a pulse, not noise
MOST_BENDS_WITHOUT_NOISE = 100

_RESAMPLED = (
    "no noise was found, so nothing was removed: the samples are held or lie on straight lines. "
    "If they were resampled from noisy ones, denoise those"
)


@dataclass(frozen=True, eq=False)
class Calibration:
    centre: float = 0.0
    unit: float = 0.0  # σ̂; zero for a signal without noise, NaN for one without enough samples
    sigma_given: bool = False
    sigma_fixed: bool = False  # the chain must not move σ away from the unit
    has_silence: bool = False  # some samples are missing or flat
    idle_share: float = 0.0
    spread: float = 0.0  # the samples' standard deviation in units of σ̂, for correlated noise
    anchors: Array = field(default_factory=lambda: np.empty((0, 2)))  # the blocks' `Scan.ends`
    tilts: tuple[Tilt, Tilt] = (Tilt(), Tilt())  # at the start and at the end
    notes: tuple[str, ...] = ()

    @property
    def has_noise(self) -> bool:
        return self.unit > 0

    def normalise(self, samples: Array) -> Array:
        return _normalise(samples, self.centre, self.unit)


def calibrate(
    scans: Sequence[Scan], length: int, sigma: float | None, options: Options
) -> Calibration:
    observed = sum(scan.observed for scan in scans)
    if observed < MIN_SAMPLES:
        note = f"too few samples are left (the minimum is {MIN_SAMPLES}), so the result is NaN"
        return Calibration(unit=np.nan, notes=(note,))
    noisy = sum(scan.noisy for scan in scans)
    anchors = np.concatenate([scan.ends for scan in scans])
    calibration = Calibration(
        centre=float(anchors[0, 1]),
        unit=sigma or 0.0,
        sigma_given=sigma is not None,
        sigma_fixed=sigma is not None or options.correlated or noisy < MOSTLY_NOISY * length,
        has_silence=noisy < length,
        idle_share=sum(scan.idle for scan in scans) / length,
        anchors=anchors,
    )
    if noisy < 2 or (noisy < FEWEST_AMID_FLAT and 4 * noisy < observed):
        bends = sum(scan.bends for scan in scans)
        is_resampled = sigma is None and bends > MOST_BENDS_WITHOUT_NOISE
        return replace(calibration, notes=(_RESAMPLED,) * is_resampled)
    values = np.concatenate([scan.values for scan in scans])
    positions = np.concatenate([scan.positions for scan in scans])
    calibration = replace(calibration, centre=_noise.median(values))
    calibration = _measure(calibration, values, positions, options)
    if options.correlated and calibration.has_noise:
        calibration = replace(calibration, spread=float(calibration.normalise(values).std()))
    if options.boundary != "reflect" or not calibration.has_noise:
        return calibration
    return _with_tilts(calibration, (scans[0].edges[0], scans[-1].edges[1]), length)


def _with_tilts(known: Calibration, edges: tuple[Array, Array], length: int) -> Calibration:
    """Anchors just outside the signal carry each end's slope through a gap there."""
    first, last = (fit_tilt(known.normalise(edge)) for edge in edges)
    (start, start_value), (stop, stop_value) = known.anchors[[0, -1]]
    before = (-1, start_value - first.slope * known.unit * (start + 1))
    after = (length, stop_value - last.slope * known.unit * (length - stop))
    return replace(known, tilts=(first, last), anchors=np.vstack([before, known.anchors, after]))


def _measure(known: Calibration, values: Array, positions: Array, options: Options) -> Calibration:
    guess = options.prior.sigma_guess
    wavelet, step = (options.wavelets[0], 2) if guess == "mad" else ("cdb5", 1)
    details = _noise.finest_details(values - known.centre, positions, Wavelet(wavelet), step)
    unit, fixed = _noise.mad_sigma(details), known.sigma_fixed
    notes: list[str | None] = []
    if guess == "robust" and unit > 0:
        # Where jumps or spikes crowd a signal, the long filter seldom falls between two.
        ratio = _noise.step_sigma(np.diff(values) / unit)
        if 0 < ratio < CLEARLY_LOWER:
            unit, fixed = unit * ratio, True
    if unit > 0 and values.size >= _noise.FEWEST_FOR_SPECTRUM:
        part = in_patches(np.arange(values.size), EXCERPT_SIZE)
        spectrogram = _noise.Spectrogram(
            _normalise(values[part], known.centre, unit), positions[part]
        )
        ratio = spectrogram.sigma()
        if guess == "robust" and 0 < ratio < CLEARLY_LOWER:
            # Detail fills the finest level, and would draw the chain's σ back up.
            unit, fixed = unit * ratio, True
        if values.size >= _noise_checks.FEWEST_SAMPLES:
            notes.append(None if options.correlated else _noise_checks.correlation(spectrogram))
            notes.append(_noise_checks.unevenness(spectrogram))
    if known.sigma_given:
        unit = known.unit
    elif not isinstance(guess, str):
        if 3 * guess < unit:
            notes.append(
                f"sigma_guess is {guess:.3g} but the data suggest {unit:.3g}, so most of the noise "
                "may be left in; if it is right, pass it as sigma"
            )
        unit = float(guess)
    return replace(known, unit=unit, sigma_fixed=fixed, notes=tuple(filter(None, notes)))


def _normalise(samples: Array, centre: float, unit: float) -> Array:
    values = samples - centre
    with np.errstate(over="ignore"):
        values /= unit
    return np.clip(values, -LARGEST_RATIO, LARGEST_RATIO, out=values)
