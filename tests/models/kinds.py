"""A recording for each kind of noise and of member that a saved Denoiser can hold."""

import numpy as np

from cases import beats, signal, white
from channels import mixture, shared_noise
from noises import LEVELS, humps, low_passed, mains_hum, peaks, spikes

LENGTH = 4096
OPTIONS = {
    "white": {"wavelet": "cdb5"},
    "coloured": {"effort": "fast"},
    "changing": {"effort": "fast"},
    "counts": {"effort": "fast", "noise": "poisson"},
    "proportional": {"effort": "fast"},
    "hum": {"effort": "fast", "noise_sample": mains_hum(4000, 500, seed=5) + white(4000, 5)},
    "outliers": {"effort": "fast", "outliers": True},
    "fast": {"effort": "fast"},
    "cmws": {"method": "cmws"},
    "ceb": {"method": "ceb"},
    "shapes": {},
    "fourier": {},
}


def recording(kind, seed):
    """The truth, and samples of it. The files were learnt from the seed 0."""
    truth, noise = signal("doppler", LENGTH), white(LENGTH, seed)
    if kind == "counts":
        truth = humps(LENGTH, 3)
        return truth, np.random.default_rng(seed).poisson(truth).astype(float)
    if kind == "proportional":
        truth = peaks(LENGTH, 10, 300)
        return truth, truth * (1 + 0.05 * noise)
    if kind == "shapes":
        truth = beats(LENGTH)
    if kind == "fourier":
        truth = 3 * np.sin(np.outer(np.arange(LENGTH), [0.31, 0.9, 1.7])).sum(axis=1)
    noises = {
        "coloured": low_passed(LENGTH, seed),
        "changing": noise * LEVELS["a step"](LENGTH),
        "hum": noise + mains_hum(LENGTH, 500, seed=seed),
        "outliers": noise + spikes(LENGTH, seed),
    }
    return truth, truth + noises.get(kind, noise)


# Version 2 adds short series, a signal that is worked in blocks, and joint channels.
SHORT_NOISES = {
    "white": lambda rng, curve: rng.normal(curve, 0.5),
    "changing": lambda rng, curve: rng.normal(curve, np.linspace(0.3, 1.2, curve.size) ** 2),
    "proportional": lambda rng, curve: rng.normal(curve, 0.2 * curve),
    "counts": lambda rng, curve: rng.poisson(curve),
    "skewed": lambda rng, curve: curve * rng.gamma(0.5, 2, curve.size),
    "binary": lambda rng, curve: rng.random(curve.size) < curve,
    "rounded": lambda rng, curve: np.round(rng.normal(curve, 0.2)),
    "held": lambda rng, curve: np.repeat(rng.normal(curve[::4], 0.5), 4),
    "coloured": lambda rng, curve: curve + 0.3 * low_passed(curve.size, rng, 0.3),
    "tails": lambda rng, curve: curve + 0.3 * rng.standard_t(2.5, curve.size),
    "season": lambda rng, curve: rng.normal(curve, 0.5),
    "timescale": lambda rng, curve: rng.normal(curve, 0.5),
    "derivative": lambda rng, curve: rng.normal(curve, 0.1),
}
VERSION_2_OPTIONS = {
    **OPTIONS,
    "mains": {"effort": "fast", "hum": 50, "rate": 500},
    **{f"short-{noise}": {} for noise in SHORT_NOISES},
    "short-tails": {"outliers": True},
    "short-season": {"period": 12},
    "short-timescale": {"timescale": 60},
    "short-derivative": {"derivative": 1},
    "blocks": {"effort": "fast"},
    "joint": {"joint": True},
    "joint-fast": {"joint": True, "effort": "fast"},
    "joint-shared": {"joint": True, "effort": "fast"},
    "joint-counts": {"joint": True, "effort": "fast", "noise": "poisson"},
}


def _short(noise, seed):
    k = np.arange(240)
    curve = (3 + 2 * np.sin(k / 35)) / (5.5 if noise == "binary" else 1)
    if noise == "season":
        curve += 2 * (k % 12 < 3)
    y = SHORT_NOISES[noise](np.random.default_rng(seed), curve).astype(float)
    return np.gradient(curve) if noise == "derivative" else curve, y


def _joint(kind, seed):
    truth = mixture(4)
    if kind == "joint-counts":
        truth = truth - truth.min() + 1
        return truth, np.random.default_rng(seed).poisson(truth).astype(float)
    return truth, truth + (shared_noise if kind == "joint-shared" else white)(
        truth.shape, seed=seed
    )


def version_2_recording(kind, seed):
    """As `recording`, for the kinds of version 2."""
    if kind.startswith("short-"):
        return _short(kind.removeprefix("short-"), seed)
    if kind.startswith("joint"):
        return _joint(kind, seed)
    if kind == "blocks":
        truth = beats(70_000) + 5 * np.sin(np.arange(70_000) / 900)
        return truth, truth + white(truth.size, seed)
    return recording("hum" if kind == "mains" else kind, seed)
