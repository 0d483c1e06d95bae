"""Channels that inform each other."""

import numpy as np
import pytest

import cgsws
from cases import autoregressive, mse, signal, white
from channels import mixture, shared_noise, spectra, unrelated

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")


def joint(y, **options):
    return cgsws.denoise(y, joint=True, **options)


def over_apart(y, truth, **options):
    return mse(joint(y, **options), truth) / mse(cgsws.denoise(y, **options), truth)


def coverage(posterior, truth):
    return np.mean(np.abs(posterior.mean - truth) < 1.96 * posterior.sd)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"effort": "fast"},
        {"sigma": 1},
        {"noise_sample": white(600, 5)},
        {"noise_sample": white((12, 600), 5)},
        {"method": "cmws"},
        {"invariant": False, "sweeps": 40},
    ],
    ids=lambda options: "-".join(options),
)
def test_a_shared_signal_is_found_better(options):
    truth = mixture()
    assert over_apart(truth + white(truth.shape), truth, **options) < 0.45


def test_unrelated_channels_lose_nothing():
    truth = unrelated()
    assert over_apart(truth + white(truth.shape), truth) < 1.05


@pytest.mark.parametrize("shape", [(300,), (1, 300)])
@pytest.mark.parametrize("factor", [1, 1 + 1j])
def test_one_channel_is_estimated_as_without(shape, factor):
    y = factor * (signal("bumps", 300) + white(300)).reshape(shape)
    assert np.array_equal(joint(y), cgsws.denoise(y))


def test_order_and_scale_change_nothing():
    y = mixture(20) + white((20, 512))
    y[3, 100:130] = np.nan
    order, scales = np.random.default_rng(1).permutation(20), np.geomspace(1e-9, 1e9, 20)
    expected = joint(y)
    assert np.allclose(joint(y[order]), expected[order], rtol=0, atol=0.02)
    rescaled = joint(y * scales[:, None]) / scales[:, None]
    assert np.allclose(rescaled, expected, rtol=0, atol=0.02)


def test_neighbours_count_where_they_prove_alike():
    truth = spectra()
    y, order = truth + white(truth.shape), np.random.default_rng(0).permutation(len(truth))
    ordered, shuffled = cgsws.fit(y, joint=True), cgsws.fit(y[order], joint=True)
    assert "neighbouring" in repr(ordered) and "neighbouring" not in repr(shuffled)
    assert mse(ordered.mean, truth) < 0.7 * mse(shuffled.mean, truth[order])


def test_the_bits_depend_neither_on_threads_nor_on_the_call():
    y = mixture(24, 8192) + white((24, 8192))
    y[0, 50:90] = np.nan
    expected = joint(y, effort="fast", threads=1)
    assert np.array_equal(joint(y, effort="fast", threads=3), expected)
    assert np.array_equal(cgsws.fit(y, joint=True, effort="fast").mean, expected)


@pytest.mark.parametrize("options", [{}, {"sigma": 1}], ids=["found", "given"])
def test_shared_noise_is_not_taken_for_signal(options):
    truth = mixture()
    posterior = cgsws.fit(y := truth + shared_noise(truth.shape), joint=True, **options)
    assert mse(posterior.mean, truth) < 0.8 * mse(cgsws.denoise(y, **options), truth)
    assert coverage(posterior, truth) > 0.88
    assert "of the noise is shared" in posterior.summary()
    assert joint(shared_noise(truth.shape), **options).std() < 0.15


def test_shared_noise_does_no_harm_where_the_channels_need_many_components():
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 400)
    depths, phases = rng.random((2, 12, 1, 1))
    echoes = (times - depths - 0.15 * np.sin(np.linspace(0, 9, 96)[:, None] + 6 * phases)) / 0.02
    truth = np.sum(3 * echoes * np.exp(-(echoes**2)), axis=0)
    truth += 8 * np.sin(40 * times) * np.exp(-6 * times)
    assert over_apart(truth + shared_noise(truth.shape), truth) < 0.85


def test_each_channel_may_have_its_own_kind_of_noise():
    truth = mixture(8, 4096)
    noise = white(truth.shape)
    noise[0], noise[1] = autoregressive(4096, 0.8), noise[1] * np.geomspace(0.3, 4, 4096)
    truth[2] = 3 * (truth[2] - truth[2].min()) + 1
    noise[2] = np.random.default_rng(3).poisson(truth[2]) - truth[2]
    together, apart = (np.mean((f(truth + noise) - truth) ** 2, 1) for f in (joint, cgsws.denoise))
    assert np.all(together < 1.05 * apart) and np.median(together / apart) < 0.6


def test_error_bars_and_counts():
    truth = mixture()
    bars = np.exp(0.6 * white(truth.shape, 2))
    assert over_apart(truth + bars * white(truth.shape), truth, sigma=bars) < 0.7
    rates = 2 * (truth - truth.min()) + 1
    counts = np.random.default_rng(0).poisson(rates).astype(float)
    counts[0, 40:60] = np.nan
    assert over_apart(counts, rates, noise="poisson") < 0.6


@pytest.mark.parametrize("options", [{"noise": "poisson"}, {}], ids=["named", "found"])
def test_sparse_counts_are_never_negative_and_no_worse_than_apart(options):
    rates = 0.02 + 6 * np.exp(-np.arange(600) / 70) * [[1], [0.5], [2], [1]]
    for seed in range(3):
        counts = np.random.default_rng(seed).poisson(rates).astype(float)
        counts[0, 400:420] = np.nan
        posterior = cgsws.fit(counts, joint=True, effort="fast", **options)
        curves = posterior.mean, posterior.predict(np.arange(0.5, 640)), posterior.sample(3, 0)
        assert min(own.min() for own in curves) >= 0
        apart = cgsws.denoise(counts, effort="fast", **options)
        assert mse(posterior.mean, rates) < 1.3 * mse(apart, rates)


def test_zeros_and_ones_give_probabilities():
    chance = np.where(np.arange(400) // 80 % 2, 0.95, 0.05)
    y = 1.0 * (np.random.default_rng(0).random((6, 400)) < chance)
    estimate = joint(y, effort="fast")
    assert estimate.min() >= 0 and estimate.max() <= 1
    assert mse(estimate, chance) < mse(cgsws.denoise(y, effort="fast"), chance)


def test_complex_single_precision_and_any_axis():
    truth = (mixture() * np.exp(1j * np.arange(12))[:, None]).reshape(3, 4, -1).transpose(0, 2, 1)
    y = (truth + white(truth.shape) + 1j * white(truth.shape, 1)).astype(np.complex64)
    together, apart = joint(y, axis=1), cgsws.denoise(y, axis=1)
    assert together.dtype == np.complex64
    assert np.mean(np.abs(together - truth) ** 2) < 0.5 * np.mean(np.abs(apart - truth) ** 2)


def test_odd_channels_do_no_harm():
    truth = mixture()
    y = np.vstack([truth + white(truth.shape), np.full((2, 512), [[7], [np.nan]])])
    y = np.vstack([y, y[0]])
    with pytest.warns(cgsws.DenoiseWarning, match="channel 13: too few"):
        posterior = cgsws.fit(y, joint=True)
    assert np.all(posterior.mean[12] == 7) and np.isnan(posterior.mean[13]).all()
    assert np.all(posterior.sd[12] == 0) and np.isfinite(posterior.sd[:13]).all()
    assert mse(posterior.mean[:12], truth) < 0.5 * mse(cgsws.denoise(y[:12]), truth)


@pytest.mark.parametrize("shape", [(2, 8), (3, 9), (40, 17), (300, 8)])
def test_the_shortest_signals(shape):
    y = np.linspace(0, 9, shape[1]) + white(shape)
    posterior = cgsws.fit(y, joint=True, outliers=True)
    assert mse(posterior.mean, np.linspace(0, 9, shape[1])) < 1.2 and np.all(posterior.sd >= 0)
    assert np.array_equal(joint(np.ones(shape)), np.ones(shape))


@pytest.mark.parametrize("channels", [3, 12, 300])
def test_a_gap_is_filled_from_the_others(channels):
    truth = mixture(channels)
    y, gap = truth + white(truth.shape), np.s_[1, 100:220]
    y[gap] = y[:, 300:305] = np.nan
    posterior = cgsws.fit(y, joint=True, effort="fast")
    errors = (posterior.mean - truth)[gap]
    assert np.mean(errors**2) < 0.3 * mse(cgsws.denoise(y[1])[gap[1]], truth[gap])
    assert np.mean(np.abs(errors) < 2 * posterior.sd[gap]) > 0.8
    assert np.isfinite(posterior.mean).all()


def test_channels_that_are_missing_together_do_not_lean_on_each_other():
    truth = mixture()
    truth[1] = truth[0]
    y = truth + white(truth.shape) * np.where(np.arange(12) < 2, 0.1, 1)[:, None]
    y[:2, 100:220] = np.nan
    assert mse(joint(y)[:2, 100:220], truth[:2, 100:220]) < 0.3


@pytest.mark.parametrize("share", [0.1, 0.4])
def test_scattered_gaps(share):
    for truth, limit in ((mixture(), 0.5), (unrelated(), 1.1)):
        y = truth + white(truth.shape)
        y[np.random.default_rng(2).random(y.shape) < share] = np.nan
        assert over_apart(y, truth) < limit


@pytest.mark.parametrize("channels", [20, 300])
def test_a_spike_is_an_outlier_unless_the_others_show_it(channels):
    truth = spectra(channels)
    truth[:, 77] += np.linspace(20, 40, channels)
    y, rng = truth + white(truth.shape), np.random.default_rng(4)
    is_hit = rng.random(y.shape) < 0.01
    is_hit[5, 77] = True
    hit = y + is_hit * rng.uniform(30, 500, y.shape)
    hit[is_hit[:, 77], 77] += 100  # a small one would pass for a higher peak
    posterior = cgsws.fit(hit, joint=True, outliers=True, effort="fast")
    assert posterior.outliers[is_hit].all() and posterior.outliers[~is_hit].mean() < 1e-3
    assert np.abs(posterior.mean - truth)[~is_hit[:, 77], 77].max() < 4
    assert abs(posterior.mean[5, 77] - truth[5, 77]) < 8
    errors = [mse(f[:, 78:], truth[:, 78:]) for f in (posterior.mean, joint(y, effort="fast"))]
    assert errors[0] < 1.5 * errors[1]


def test_the_band_and_the_draws():
    truth = mixture()
    posterior = cgsws.fit(truth + white(truth.shape), joint=True)
    assert 0.91 < coverage(posterior, truth) < 0.995
    errors = posterior.sample(300, seed=1) - posterior.mean
    assert np.abs(errors.mean(axis=0) / posterior.sd).max() < 0.35
    assert np.median(errors.std(axis=0) / posterior.sd) == pytest.approx(1, abs=0.05)
    alike = np.corrcoef(errors.swapaxes(0, 1).reshape(12, -1)) - np.eye(12)
    assert np.abs(alike).max() > 0.4


def test_the_summary_says_what_was_found_and_gained():
    truth = mixture()
    y = truth + white(truth.shape)
    line = cgsws.fit(y, joint=True).summary().splitlines()[1]
    assert line.startswith("joint: 2 components; the squared error is about ")
    ratio = float(line.split("about ")[1].split()[0])
    assert ratio == pytest.approx(over_apart(y, truth), abs=0.12)


def test_uneven_times():
    times = np.random.default_rng(0).random(400)
    truth = white((10, 2), 3) @ [3 * np.sin(30 * times), 4 * np.abs(np.sin(9 * times))]
    for size in (1, 30):  # steep slopes between uneven times are no shared noise
        assert over_apart(size * truth + white(truth.shape), size * truth, time=times) < 0.7


def waves(times, derivative=0):
    """Two smooth signals in ten channels, or their derivative."""
    rates = np.array([[2.0], [3.3]])
    return white((10, 2), 3) @ (
        3 * rates**derivative * np.sin(rates * times + derivative * np.pi / 2)
    )


@pytest.mark.parametrize("derivative", [1, 2])
def test_derivatives(derivative):
    times = np.arange(500) / 50
    y, truth = 40 + waves(times) + white((10, 500)), waves(times, derivative)
    y[0, 200:300] = np.nan
    options = {"rate": 50, "derivative": derivative}
    posterior = cgsws.fit(y, joint=True, **options)
    assert mse(posterior.mean[1:], truth[1:]) < 0.7 * mse(
        cgsws.denoise(y[1:], **options), truth[1:]
    )
    assert mse(posterior.mean[0, 200:300], truth[0, 200:300]) < 0.03 * truth[0].var()
    assert coverage(posterior, truth) > 0.85


def test_predictions_agree_at_the_samples_and_grow_unsure_past_the_ends():
    times = np.sort(np.random.default_rng(0).uniform(0, 10, 300))
    y = 40 + waves(times) + white((10, 300))
    y[0, 100:150] = np.nan
    posterior = cgsws.fit(y, time=times, joint=True)
    mean, sd = posterior.predict(times, return_sd=True)
    assert np.allclose(mean, posterior.mean, atol=1e-3) and np.allclose(sd, posterior.sd, rtol=0.01)
    between = np.linspace(0.1, 9.9, 77)
    assert mse(posterior.predict(between), 40 + waves(between)) < 1.5 * mse(mean, 40 + waves(times))
    assert np.all(np.diff(posterior.predict([9, 10.5, 12], return_sd=True)[1]) > 0)


def test_a_trend_is_that_of_each_channel():
    times = np.arange(2000) / 200
    fast = white((10, 1), 4) * 3 * np.sin(150 * times)
    estimate = joint(5 + waves(times) + fast + white(fast.shape), timescale=80)
    assert mse(estimate, 5 + waves(times)) < 0.05


def test_progress_rises_to_one():
    seen = []
    joint(mixture() + white((12, 512)), progress=seen.append)
    assert seen == sorted(seen) and len(seen) > 3 and seen[-1] == 1


def test_few_of_many_channels_are_estimated_apart_and_an_odd_one_keeps_its_peak():
    truth = mixture(1000, 256)
    truth[500] += 8 * np.exp(-(((np.arange(256) - 90) / 3) ** 2))
    y = truth + white(truth.shape)
    posterior = cgsws.fit(y, joint=True, effort="fast")
    with pytest.warns(cgsws.DenoiseWarning, match="too few sweeps") as caught:
        cgsws.denoise(y, joint=True, effort="fast", sweeps=5)  # warns of each estimate apart
    assert 48 <= len({channel for each in caught for channel in each.message.channels}) < 100
    assert mse(posterior.mean, truth) < 0.12 * mse(cgsws.denoise(y[:50], effort="fast"), truth[:50])
    assert posterior.mean[500, 90] == pytest.approx(truth[500, 90], abs=2)
    assert coverage(posterior, truth) > 0.9
    assert np.median(posterior.sigma) == pytest.approx(1, abs=0.05)


def test_many_unrelated_channels_lose_nothing():
    places = np.random.default_rng(0).uniform(0, 256, (260, 1))
    truth = 10 * np.exp(-(((np.arange(256) - places) / 2) ** 2))
    assert over_apart(truth + white(truth.shape), truth, effort="fast") < 1.05


def test_a_long_recording_keeps_an_event_that_its_excerpt_lacks():
    truth = np.tile(mixture(4, 2048), (1, 70))
    truth[2, 1000:1100] += 10  # the excerpt's first piece lies round an eighth of the length
    y = truth + white(truth.shape)
    y[0, 131_000:131_200] = np.nan  # where two blocks meet
    estimate = joint(y, effort="fast")
    assert mse(estimate, truth) < 0.75 * mse(cgsws.denoise(y[1:], effort="fast"), truth[1:])
    assert mse(estimate[2, 1000:1100], truth[2, 1000:1100]) < 0.5
    assert mse(estimate[0, 131_000:131_200], truth[0, 131_000:131_200]) < 0.6


def test_bad_requests():
    with pytest.raises(TypeError, match="joint"):
        cgsws.denoise(white((2, 64)), joint="yes")
    with pytest.raises(ValueError, match="at most 16,777,216 channels, but there are 16,777,217"):
        joint(np.broadcast_to(0.0, (2**24 + 1, 1000)))
    with pytest.raises(ValueError, match="at most 16,777,216 channels"):
        cgsws.fit(np.broadcast_to(0.0, (2**24 + 1, 1000)), joint=True)
