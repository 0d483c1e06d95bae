"""Each kind of noise is found, removed and described, and white noise is left as it is."""

import numpy as np
import pytest

import cgsws
from cases import SIGNALS, geometric_mean, known_miss, mse, noisy, quietly, signal, white
from noises import LEVELS, humps, low_passed, mains_hum, peaks

N = 8192
EFFORTS = ("full", "fast")


def poisson(rate, seed=0):
    return np.random.default_rng(seed).poisson(rate).astype(float)


def case(kind, length=N):
    """The truth, the noise's sd, the data and the options."""
    truth, level, rate = (
        signal("doppler", length),
        LEVELS["a step"](length),
        peaks(length, 10, 3000),
    )
    one, filtered, sparse = np.ones(length), low_passed(length), humps(length, 0.2)
    return {
        "low-passed": (truth, one, truth + filtered, {}),
        "rounded": (truth, one, np.round(truth + filtered), {}),
        "sampled": (truth, one, truth + filtered, {"noise_sample": low_passed(N, 1)}),
        "changing": (truth, level, truth + level * white(length), {}),
        "both": (truth, level, truth + level * filtered, {}),
        "counts": (rate, np.sqrt(rate), poisson(rate), {}),
        "amplified": (7 - rate / 3, np.sqrt(rate) / 3, 7 - poisson(rate) / 3, {}),
        "proportional": (rate, rate / 10, rate * (1 + white(length) / 10), {}),
        "sparse": (sparse, np.sqrt(sparse), poisson(sparse), {"noise": "poisson"}),
    }[kind]


WORDS = {
    "low-passed": "correlated",
    "rounded": "correlated",
    "sampled": "correlated",
    "changing": "white noise, changing",
    "both": "frequency), changing",
    "counts": "Poisson counts",
    "amplified": "growing as counts do",
    "proportional": "growing with the signal",
    "sparse": "Poisson counts",
}


def scaled_error(estimate, truth, sd):
    return mse(estimate / sd, truth / sd)


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("kind", WORDS)
def test_each_kind_is_removed_measured_and_covered(kind, effort):
    truth, sd, y, options = case(kind)
    posterior = cgsws.fit(y, effort=effort, **options)
    assert scaled_error(posterior.mean, truth, sd) < 0.1
    assert np.quantile(np.abs(np.log(posterior.noise_sd / sd)), 0.8) < 0.2
    assert posterior.sigma == pytest.approx(np.sqrt(np.mean(posterior.noise_sd**2)))
    assert WORDS[kind] in posterior.summary()
    lower, upper = posterior.interval()
    for half in np.array_split(np.argsort(sd, kind="stable"), 2):
        assert np.mean(((lower <= truth) & (truth <= upper))[half]) > 0.84


@pytest.mark.parametrize("kind", WORDS)
def test_each_kind_in_a_long_signal(kind):
    truth, sd, y, options = case(kind, 150_000)
    estimate = cgsws.denoise(y, effort="fast", **options)
    assert scaled_error(estimate, truth, sd) < 0.02
    np.testing.assert_array_equal(estimate, cgsws.denoise(y, effort="fast", threads=2, **options))


@pytest.mark.parametrize("kind", WORDS)
def test_each_kind_with_gaps(kind, request):
    if kind == "both":
        request.applymarker(pytest.mark.xfail(reason="gaps hide a change in filtered noise"))
    truth, sd, y, options = case(kind)
    y[np.random.default_rng(1).random(N) < 0.03] = np.nan
    y[5000:5200] = np.nan
    seen, estimate = ~np.isnan(y), cgsws.denoise(y, **options)
    assert scaled_error(estimate[seen], truth[seen], sd[seen]) < 0.12


@pytest.mark.parametrize("kind", ["low-passed", "both", "proportional"])
@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_units_do_not_matter(kind, unit):
    _, sd, y, _ = case(kind)
    plain, moved = cgsws.denoise([y, y * unit], effort="fast")
    assert scaled_error(moved / unit, plain, sd) < 1e-3


def test_each_channel_has_its_own_kind():
    rows = [case(kind)[2] for kind in ("low-passed", "changing", "counts")]
    together = cgsws.denoise(rows, effort="fast")
    np.testing.assert_array_equal(together, [cgsws.denoise(row, effort="fast") for row in rows])


@pytest.mark.parametrize("name", SIGNALS)
def test_white_noise_is_taken_as_white(name):
    for length, snr in ((256, 7), (1024, 3), (4096, 10)):
        truth, y = noisy(name, length, snr=snr, batch=(8,))
        found, told = (cgsws.denoise(y, effort="fast", noise=kind) for kind in ("auto", "white"))
        assert mse(found, truth) < 1.1 * mse(told, truth)


@pytest.mark.parametrize(
    "options", [{"noise": "white"}, {"sigma": 2}, {"prior": cgsws.Prior(sigma_guess="mad")}]
)
def test_nothing_is_looked_for_when_the_noise_is_stated(options):
    assert np.ptp(cgsws.fit(case("changing")[2], **options).noise_sd) == 0


@pytest.mark.parametrize("course", LEVELS)
def test_a_changing_level_costs_little_beyond_its_loudness(course):
    level, ratios = LEVELS[course](4096), []
    for name in SIGNALS:
        truth, noise = signal(name, 4096), white(4096)
        even = cgsws.denoise(truth + np.sqrt(np.mean(level**2)) * noise, effort="fast")
        uneven = cgsws.denoise(truth + level * noise, effort="fast")
        ratios.append(mse(uneven, truth) / mse(even, truth))
    assert geometric_mean(ratios) < 1.4


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize(
    ("length", "cycles"), [(20_000, 2), (20_000, 3.5), (2**16, 16), (2**16, 32)]
)
def test_noise_that_comes_and_goes_is_followed_in_every_phase(length, cycles, effort):
    u = np.arange(length) / length
    truth = 3 * np.sin(7 * u)
    for phase in np.arange(8) / 8:
        sd = 6 ** (np.sin(2 * np.pi * (cycles * u + phase)) / 2)
        estimate = cgsws.denoise(truth + sd * white(length), effort=effort)
        assert mse(estimate, truth) < 0.02 * np.mean(sd**2)


@pytest.mark.parametrize("cutoff", [0.3, 0.4, 0.5, 0.6])
def test_the_level_of_mildly_filtered_noise_is_followed(cutoff):
    k = np.arange(20_000)
    truth, sd = 5 * np.sin(k / 700), 3 ** (np.sin(k / 1000) / 2)
    posterior = cgsws.fit(truth + sd * low_passed(k.size, cutoff=cutoff))
    assert mse(posterior.mean, truth) < 0.03
    assert np.median(posterior.noise_sd / sd) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("period", [26, 45, 68])
def test_strong_harmonics_do_not_raise_the_level_of_filtered_noise(period):
    phase = 2 * np.pi * np.arange(20_000) / period
    truth = 12 * sum(np.sin(order * (phase + order)) / order for order in (1, 2, 3))
    posterior = cgsws.fit(truth + low_passed(truth.size, cutoff=0.3), effort="fast")
    assert np.median(posterior.noise_sd) == pytest.approx(1, abs=0.2)
    assert mse(posterior.mean, truth) < 0.9


@pytest.mark.parametrize("step", [known_miss(1, reason="the level is read 19% low"), 1.5, 2, 3])
def test_a_converter_s_steps_under_a_quick_curve_are_white_noise(step):
    for seed, period in enumerate([29.6, 33.1, 39.4, 49.7, 64.7]):
        phase = 2 * np.pi * np.arange(N) / period
        truth = 10 * sum(np.sin(order * (phase + seed)) / order for order in (1, 2, 3))
        posterior = cgsws.fit(step * np.round((truth + white(N, seed)) / step))
        assert posterior.sigma == pytest.approx(np.sqrt(1 + step**2 / 12), rel=0.1)
        assert mse(posterior.mean, truth) < 0.05


def test_a_rare_loud_stretch_in_a_long_signal_is_found():
    truth, noise, loud = signal("heavisine", 1 << 20), white(1 << 20), slice(700_100, 700_400)
    noise[loud] *= 8
    posterior = cgsws.fit(truth + noise, effort="fast")
    assert mse(posterior.mean[loud], truth[loud]) < 3
    assert np.median(posterior.noise_sd[loud]) == pytest.approx(8, rel=0.2)
    assert np.mean(posterior.noise_sd > 1.1) < 5e-4


@pytest.mark.parametrize("frequency", [0.3, 0.6, 0.9])
def test_bursts_of_a_tone_are_not_taken_for_loud_noise(frequency):
    k = np.arange(N)
    truth = 10 * np.sin(np.pi * frequency * k) * np.maximum(np.sin(k / 200), 0) ** 2
    posterior = cgsws.fit(truth + white(N), effort="fast")
    np.testing.assert_allclose(posterior.noise_sd, 1, atol=0.1)


def test_the_level_is_found_between_lines():
    """Riemann's function has detail at every scale and place."""
    orders = np.arange(1, 65)[:, None]
    truth = np.sum(np.cos(2 * np.pi * orders**2 * np.arange(4096) / 4096) / orders, axis=0)
    truth *= 7 / truth.std()
    posterior = cgsws.fit(truth + white(4096))
    assert posterior.sigma == pytest.approx(1, abs=0.3)
    assert mse(posterior.mean, truth) < 1


def test_a_steady_signal_above_white_noise_is_left_in_with_a_warning():
    truth = 8 * low_passed(N, 1, cutoff=0.3)
    with pytest.warns(cgsws.DenoiseWarning, match="noise_sample"):
        assert mse(cgsws.denoise(truth + white(N)), truth) < 1


@pytest.mark.parametrize("rate", [250, 8000])
def test_hum_is_removed(rate):
    truth, y = noisy("bumps", N)
    hum, sample = mains_hum(N, rate, 50.01), white(N, 2) + mains_hum(N, rate, 49.99, seed=1)
    posterior = cgsws.fit(y + hum, noise_sample=sample)
    assert mse(posterior.mean, truth) < 0.01 * hum.var()
    assert posterior.sigma == pytest.approx(sample.std(), rel=0.05)
    assert "steady tones" in posterior.summary()


@pytest.mark.parametrize("length", [8, 64, 300])
def test_a_noise_sample_serves_a_signal_shorter_than_its_filter(length):
    sample = low_passed(N, 1, cutoff=0.05) + mains_hum(N, 1000) / 100
    truth = 100 + 0.1 * np.arange(length)
    y = truth + low_passed(N, 2, cutoff=0.05)[-length:]
    assert mse(cgsws.denoise(y, noise_sample=sample), truth) < 1.5 * mse(y, truth)


@pytest.mark.parametrize("mean", [1000, 1, 0.01])
def test_a_rate_is_never_negative_and_keeps_the_sum(mean):
    rate = humps(1 << 14, mean) * (np.arange(1 << 14) > 2000)
    counts = poisson(rate)
    estimate = cgsws.denoise(counts, noise="poisson")
    assert estimate.min() >= 0
    assert estimate.sum() == pytest.approx(counts.sum(), rel=0.02)
    assert mse(estimate, rate) < 0.01 * mean


@pytest.mark.parametrize("counts", [np.zeros(100), np.eye(1, 500, 70)[0], np.full(8, 3.0)])
def test_hardly_any_counts(counts):
    estimate = cgsws.denoise(counts, noise="poisson")
    assert estimate.min() >= 0
    assert estimate.sum() == pytest.approx(counts.sum())


def test_a_sharp_line_among_sparse_counts_stays_sharp():
    rate = 0.05 + 200 * np.exp(-(((np.arange(N) - 3000) / 3) ** 2))
    estimate = cgsws.denoise(poisson(rate), noise="poisson")
    assert estimate[3000] == pytest.approx(200, rel=0.15)
    assert estimate[3050:].max() < 0.3


def test_scaled_counts_are_pointed_out():
    with pytest.warns(cgsws.DenoiseWarning, match="times that of Poisson"):
        cgsws.denoise(5 * case("counts")[2], noise="poisson")


def test_whole_numbers_under_white_noise_are_not_counts():
    y = np.round(peaks(N, 20, 400) + 7 * white(N))
    assert "noise    white noise\n" in quietly(cgsws.fit, y).summary()


def test_mildly_filtered_noise_is_found():
    noise = np.convolve(white(N + 1), [0.95, 0.31], "valid")
    truth = noisy("heavisine", N)[0]
    posterior = cgsws.fit(truth + noise)
    assert "correlated" in posterior.summary()
    assert mse(posterior.mean, truth) < mse(
        quietly(cgsws.denoise, truth + noise, noise="white"), truth
    )


def test_a_hiss_in_the_signal_is_no_louder_noise():
    hiss = np.convolve(white(N + 2, 1), [1.2, 0, -1.2], "valid")
    hiss = np.diff(hiss, prepend=0) + np.diff(white(N + 1, 2)) * 1.5
    y = white(N) + hiss * (np.arange(N) % 1024 < 300)
    assert np.ptp(quietly(cgsws.fit, y).noise_sd) == 0


@pytest.mark.parametrize(
    ("width", "cutoff"), [known_miss(90, 0.25, reason="the edges raise the level"), (140, 0.5)]
)
def test_filtered_noise_shows_between_edges(width, cutoff):
    truth = 12 * (np.arange(N) // width % 2.0)
    posterior = cgsws.fit(truth + low_passed(N, cutoff=cutoff), effort="fast")
    assert posterior.sigma == pytest.approx(1, abs=0.2)
    assert mse(posterior.mean, truth) < 0.5


def test_syllables_are_no_louder_filtered_noise():
    """They are as flat as the noise in its passband, but go on where it falls."""
    truth = 3 * white(4 * N, 1) * (np.arange(4 * N) % 4000 < 1200)
    with pytest.warns(cgsws.DenoiseWarning, match="left in"):
        posterior = cgsws.fit(truth + low_passed(4 * N), effort="fast")
    assert posterior.noise_sd.max() == pytest.approx(1, abs=0.1)
    assert mse(posterior.mean, truth) < 0.5


@pytest.mark.parametrize("snr", [30, 300])
def test_strong_peaks_are_no_filtered_noise(snr):
    truth, y = noisy("bumps", 1024, snr=snr, batch=(30,))
    assert np.mean((cgsws.denoise(y, effort="fast") - truth) ** 2, axis=1).max() < 0.5


@pytest.mark.parametrize("kind", ["low-passed", "rounded", "both"])
def test_saying_correlated_is_no_worse_than_saying_nothing(kind):
    truth, _, y, _ = case(kind)
    told, found = (cgsws.denoise(y, effort="fast", noise=said) for said in ("correlated", "auto"))
    assert mse(told, truth) <= mse(found, truth)


def test_a_glitch_in_a_noise_sample_is_left_out():
    sample = low_passed(N, 1)
    sample[[70, 3000, 3001]] += 500
    truth, _, y, _ = case("low-passed")
    posterior = cgsws.fit(y, noise_sample=sample, effort="fast")
    assert posterior.sigma == pytest.approx(1, abs=0.1)
    assert mse(posterior.mean, truth) < 0.12


def skewed(kind, length):
    """The mean, and samples of it."""
    rng, mean = np.random.default_rng(0), humps(length, 1)
    chance = 0.002 + 0.99 * (mean - mean.min()) / np.ptp(mean)
    return {
        "gamma": (mean, mean * rng.gamma(0.25, 4, length)),
        "log-normal": (mean, mean * rng.lognormal(-0.5, 1, length)),
        "overdispersed": (3 * mean, rng.poisson(3 * mean * rng.exponential(size=length))),
        "rain": (0.7 * mean, rng.exponential(7, length) * (rng.random(length) < mean / 10)),
        "zeros and ones": (chance, 1.0 * (rng.random(length) < chance)),
    }[kind]


@pytest.mark.parametrize("length", [N, 150_000])
@pytest.mark.parametrize("kind", ["gamma", "log-normal", "overdispersed", "rain", "zeros and ones"])
def test_skewed_data_give_their_mean_and_keep_their_total(kind, length):
    mean, y = skewed(kind, length)
    posterior = cgsws.fit(y, effort="fast")
    estimate, (lower, upper) = posterior.mean, posterior.interval()
    assert estimate.sum() == pytest.approx(y.sum(), rel=0.005)
    assert estimate.min() >= 0 and estimate.max() <= y.max()
    assert mse(estimate, mean) < (0.002 + 100 / length) * mse(y, mean)
    assert np.mean((lower <= mean) & (mean <= upper)) > 0.75


@pytest.mark.parametrize("unit", [1e-150, 1e150])
@pytest.mark.parametrize("kind", ["rain", "zeros and ones"])
def test_a_model_of_skewed_data_has_gaps_and_units_and_is_saved(kind, unit, tmp_path):
    mean, y = skewed(kind, 4 * N)
    y[np.random.default_rng(1).random(y.size) < 0.1] = np.nan
    cgsws.Denoiser(effort="fast").fit(y * unit).save(tmp_path / "model.npz")
    estimate = cgsws.Denoiser.load(tmp_path / "model.npz").transform(y * unit) / unit
    assert mse(estimate, mean) < 0.01 * np.nanmean((y - mean) ** 2)


@pytest.mark.parametrize("width", [2, 5])
def test_a_digital_signal_is_no_noise(width):
    bits = np.repeat(np.random.default_rng(0).integers(2, size=N // width), width)
    assert "zeros and ones" not in repr(quietly(cgsws.fit, bits, effort="fast"))
