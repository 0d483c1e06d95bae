"""The first look at a signal: where it is missing or flat, and an excerpt of its noisy part."""

from dataclasses import dataclass

import numpy as np

from ._cascade import Span
from ._setup.types import Array
from ._tilt import LONGEST_REACH

IDLE_RUN = 8  # samples; noise does not stay on a straight line for so long
NOISY_BENDS = 8  # a stretch with fewer is a few jumps or kinks, not noise
EXCERPT_SIZE = 1 << 16  # gives σ̂ to 0.5%
PATCH_SIZE = 1 << 10


@dataclass(frozen=True, eq=False)
class Scan:
    """What one block holds."""

    observed: int
    noisy: int
    idle: int  # samples in long gaps and in flat stretches
    bends: int  # jumps and kinks, if it has flat stretches
    ends: Array  # (position, value) of its first and last observed sample, if any
    edges: tuple[Array, Array]  # the samples at each end of the signal, inwards, if it has them
    positions: Array  # of the excerpt, which is drawn from the noisy samples
    values: Array


def scan_block(samples: Array, block: Span, length: int, share: float) -> Scan:
    """`share` is the part of the whole signal's noisy samples that the excerpt should hold."""
    missing = np.isnan(samples)
    flat = flat_samples(samples)
    observed = np.flatnonzero(~missing) if missing.any() else np.arange(samples.size)
    noisy = observed if flat is None else observed[~flat[observed]]
    idle = observed.size - noisy.size
    if observed.size < samples.size:
        gaps = np.diff(find_runs(missing))
        idle += int(gaps[gaps >= IDLE_RUN].sum())
    ends = observed[[0, -1]] if observed.size else observed
    excerpt = in_patches(noisy, round(share * samples.size))
    return Scan(
        observed.size,
        noisy.size,
        idle,
        0 if flat is None else len(find_runs(~_straight(samples[observed]))),
        np.column_stack([ends + block.start, samples[ends]]),
        (
            samples[: LONGEST_REACH * (block.start == 0)].copy(),
            samples[::-1][: LONGEST_REACH * (block.stop == length)].copy(),
        ),
        excerpt + block.start,
        samples[excerpt],
    )


def flat_samples(samples: Array) -> Array | None:
    """Mark the samples that carry no noise: held, clipped or drawn with a ruler. None for none."""
    missing = np.isnan(samples)
    if missing.any():
        return _flat_among_gaps(samples, missing)
    straight = _straight(samples)
    if not straight.any():
        return None
    flat = np.zeros(samples.size, bool)
    runs = find_runs(straight)
    flat[expand_runs(runs[runs[:, 1] - runs[:, 0] >= IDLE_RUN - 2] + (0, 2))] = True
    stretches = find_runs(~flat)
    bends_before = np.concatenate([[0, 0], np.cumsum(~straight), [np.sum(~straight)]])
    bends = np.diff(bends_before[stretches])[:, 0]
    flat[expand_runs(stretches[bends < min(NOISY_BENDS, straight.size / 2)])] = True
    return _with_clipped(samples, flat) if flat.any() else None


def _straight(samples: Array) -> Array:
    """For each inner sample, whether it is in line with its neighbours."""
    bend = np.abs(np.diff(samples, 2))
    straight: Array = bend <= 4 * np.finfo(float).eps * np.abs(samples[1:-1])
    return straight


def _with_clipped(samples: Array, flat: Array) -> Array:
    """Add the samples near any touch of an extreme that is held: they have too little noise."""
    rails = [rail for rail in (samples.min(), samples.max()) if rail in samples[flat]]
    touches = np.isin(samples, rails) & ~flat
    near = np.convolve(touches, np.ones(IDLE_RUN + 1, bool))[IDLE_RUN // 2 : -IDLE_RUN // 2]
    clipped: Array = flat | near
    # Coarse steps touch their extremes all along.
    return clipped if 2 * np.sum(~clipped) > np.sum(~flat) else flat


def _flat_among_gaps(samples: Array, missing: Array) -> Array | None:
    among_observed = flat_samples(samples[~missing])
    if among_observed is None:
        return None
    flat = np.zeros(samples.size, bool)
    flat[~missing] = among_observed
    return flat


def find_runs(mask: Array) -> Array:
    """The (start, stop) of each run of True, as rows."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def expand_runs(runs: Array) -> Array:
    """Every index in the runs, in order."""
    lengths = runs[:, 1] - runs[:, 0]
    indices: Array = np.repeat(runs[:, 1] - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
    return indices


def in_patches(indices: Array, size: int) -> Array:
    """About `size` of the indices, in evenly spread patches of consecutive ones."""
    count = max(1, round(size / PATCH_SIZE))
    if size >= indices.size or count * PATCH_SIZE >= indices.size:
        return indices
    stride = indices.size // count
    margin = (stride - PATCH_SIZE) // 2
    return indices[: count * stride].reshape(count, -1)[:, margin : margin + PATCH_SIZE].ravel()
