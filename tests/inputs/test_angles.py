"""Values that wrap round."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import cgsws
from cases import quietly, white


def course(n):
    return 25 * np.sin(np.linspace(0, 9, n))


def bearings(n, spread=12):
    return (course(n) + spread * white(n)) % 360


def fast(y, **options):
    return quietly(cgsws.denoise, y, effort="fast", **options)


def miss(estimate, truth, turn=360):
    """The largest distance on the circle."""
    return np.abs((estimate - truth + turn / 2) % turn - turn / 2).max()


@pytest.mark.parametrize("n", [100, 400, 5000])
@pytest.mark.parametrize("spread", [8, 30])
@pytest.mark.parametrize(
    "form",
    [
        np.asarray,
        lambda degrees: degrees.round().astype(np.uint16),
        lambda degrees: degrees - 180,
        lambda degrees: np.radians(degrees).astype(np.float32),
        lambda degrees: (np.radians(degrees) - np.pi).round(2),
        lambda degrees: np.where(np.arange(degrees.size) % 10, degrees, np.nan),
        lambda degrees: np.ma.masked_less(np.where(np.arange(degrees.size) % 8, degrees, -99), 0),
    ],
)
def test_angles_are_found(n, spread, form):
    y = form(bearings(n, spread))
    turn = 360 if np.nanmax(y) > 7 else 2 * np.pi
    start = -turn / 2 * (np.nanmin(y) < 0)
    estimate = fast(y)
    assert start <= estimate.min() and estimate.max() <= start + turn + 1e-6
    assert miss((estimate - start) * 360 / turn, course(n)) < 1.5 * spread


def test_a_curve_that_crosses_the_seam_once():
    truth = np.linspace(200, 420, 500)
    assert miss(fast((truth + 0.1 * white(500)) % 360), truth) < 0.1


def test_strong_noise_does_not_slip():
    assert miss(fast(bearings(3000, 60), wrap=360), course(3000)) < 20


def test_turns_are_counted_through_a_gap():
    truth = 9.0 * np.arange(900)
    y = (truth + white(900)) % 360
    y[400:500] = np.nan
    assert miss(fast(y), truth) < 2


def test_all_of_a_posterior_is_on_the_circle():
    hours = (course(600) / 15 + 0.5 * white(600)) % 24
    order = np.random.default_rng(0).permutation(600)
    posterior = cgsws.fit(hours[order], time=order, wrap=24)
    lower, upper = posterior.interval()
    assert np.all((lower < posterior.mean) & (posterior.mean < upper) & (upper < lower + 1))
    for curves in (posterior.sample(3, seed=0), posterior.predict(order + 0.5)):
        assert curves.min() >= 0 and miss(curves, course(600)[order] / 15, 24) < 0.6
    slope = cgsws.denoise(hours, wrap=24, derivative=1)
    assert np.std(slope - np.gradient(course(600) / 15)) < 0.006


@pytest.mark.parametrize("joint", [False, True])
def test_only_the_channel_that_wraps_is_on_a_circle(joint):
    table = pd.DataFrame({"speed": np.sin(np.arange(300) / 9) + white(300, 1) / 5})
    posterior = cgsws.fit(table.assign(heading=bearings(300)), joint=joint)
    speed, heading = repr(posterior).splitlines()[-2:]
    assert "circle" not in speed and "on a circle of 360" in heading
    assert posterior.mean["speed"].min() < 0 and miss(posterior.mean["heading"], course(300)) < 12


def test_it_can_be_turned_off():
    assert miss(fast(bearings(400), wrap=False), course(400)) > 45


def test_a_model_keeps_its_circle(tmp_path):
    cgsws.Denoiser().fit(bearings(3000)).save(tmp_path / "model.npz")
    model = cgsws.Denoiser.load(tmp_path / "model.npz")
    short = np.array([9.0, 14, 3, 20, 355, 8, 17, 11, 6, 15])
    assert miss(quietly(model.transform, short), 10) < 10
    with pytest.raises(ValueError, match="circle of 360, which a stream cannot follow"):
        model.stream()


def test_a_lazy_array():
    da = pytest.importorskip("dask.array")
    assert_array_equal(fast(da.from_array(bearings(900), 300)).compute(), fast(bearings(900)))
    long = da.from_array(bearings((1 << 20) + 9), 1 << 18)
    with pytest.raises(ValueError, match="pass wrap=360"):
        fast(long).compute()
    unwrapped = course(long.size) + 12 * white(long.size)
    assert miss(fast(long, wrap=360).compute(), fast(unwrapped)) < 0.01


@pytest.mark.parametrize(
    ("y", "options", "error"),
    [
        (bearings(99), {"wrap": -360}, ValueError),
        (bearings(99), {"wrap": True}, TypeError),
        (bearings(99), {"wrap": 360, "noise": "poisson"}, ValueError),
        (bearings(99) * 1j, {"wrap": 360}, ValueError),
    ],
)
def test_a_bad_wrap_is_named(y, options, error):
    with pytest.raises(error, match="wrap"):
        cgsws.denoise(y, **options)


@pytest.mark.parametrize("n", [32, 200, 5000])
def test_ordinary_data_lie_on_no_circle(n):
    random, shape = np.random.default_rng(0), (40, n)
    high = np.broadcast_to(np.arange(n) // 5 % 2, shape)
    noise = random.standard_normal(shape)
    batches = [
        *(top * high for top in (1, 6, 2 * np.pi, 350, 360)),
        6 * high - 3 + 0.03 * noise,
        5.8 * high + 0.2 + 0.05 * noise,
        (352 * (np.arange(n) * 6 // n % 2) + 6 * noise).clip(0, 360),
        np.abs(340 * (np.arange(n) > n / 2) + 10 + 3 * noise),
        random.poisson(2 + 310 * high),
        random.poisson(1.5, shape),
        random.integers(0, 2, shape),
        random.uniform(0, 360, shape),
        random.uniform(-np.pi, np.pi, shape),
        random.exponential(0.8, shape),
        0.85 * noise,
        3.1 * np.sin(np.arange(n) * random.uniform(0, 3, (40, 1))),
    ]
    y, quick = np.concatenate(batches), {"axis": -1, "method": "cmws", "noise": "white"}
    assert_array_equal(fast(y, **quick), fast(y, wrap=False, **quick))
