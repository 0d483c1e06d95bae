"""What a user gets does not depend on the length, the caller or the number of signals."""

import numpy as np
import pytest

import cgsws
from cases import mse, quietly
from noises import low_passed

pytestmark = pytest.mark.parametrize("effort", ["full", "fast"])

KINDS = {
    "white": lambda f, rng: rng.normal(f),
    "changing": lambda f, rng: rng.normal(f, np.where(np.arange(f.size) % 400 < 240, 0.2, 1)),
    "proportional": lambda f, rng: rng.normal(f, f / 8),
    "counts": lambda f, rng: rng.poisson(f),
    "skewed": lambda f, rng: f * rng.gamma(0.7, 1 / 0.7, f.size),
    "binary": lambda f, rng: rng.random(f.size) < f,
    "rounded": lambda f, rng: np.round(rng.normal(f, 0.2)),
    "held": lambda f, rng: np.repeat(rng.normal(f[::4], 0.5), 4),
    "filtered": lambda f, rng: f + 0.5 * low_passed(f.size, rng.integers(1000)),
}
EACH_KIND = pytest.mark.parametrize("kind", KINDS)


def draw(kind, length, seed=0):
    truth = (3 + 2 * np.sin(np.arange(length) / 170)) / (6 if kind == "binary" else 1)
    return truth, 1.0 * KINDS[kind](truth, np.random.default_rng(seed))


@EACH_KIND
def test_a_model_of_a_signal_gives_what_denoise_gives(kind, effort):
    _, y = draw(kind, 800)
    model = cgsws.Denoiser(effort=effort).fit(y)
    assert mse(model.transform(y), cgsws.denoise(y, effort=effort)) < 1e-8


@EACH_KIND
def test_more_signals_teach_a_model_no_less(kind, effort):
    truth = draw(kind, 800)[0]
    rows = np.array([draw(kind, 800, seed)[1] for seed in range(14)])
    models = (cgsws.Denoiser(effort=effort).fit(x) for x in (rows[0], rows[:2], rows[:6]))
    one, *more = (mse(quietly(model.transform, rows[6:]), truth) for model in models)
    assert max(more) < 1.25 * one


@EACH_KIND
def test_blocks_serve_as_well_as_a_whole_signal(kind, effort):
    whole, blocks = (draw(kind, length) for length in (40_000, 120_000))
    short, long = (mse(cgsws.denoise(y, effort=effort), truth) for truth, y in (whole, blocks))
    assert long < 1.35 * short
