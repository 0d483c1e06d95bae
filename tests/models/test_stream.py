"""Denoising samples as they arrive."""

import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import cgsws
from cases import beats, mse, quietly, white
from noises import error_bars


def streamed(denoiser, y, delay, cuts=()):
    stream = denoiser.stream(delay)
    pieces = [stream.push(piece) for piece in np.split(y, cuts, axis=-1)]
    return np.concatenate([*pieces, stream.flush()], axis=-1)


def banded(denoiser, y, delay, cuts=()):
    """The mean and its sd."""
    stream = denoiser.stream(delay)
    pieces = [stream.push(piece, return_sd=True) for piece in np.split(y, cuts, axis=-1)]
    return np.concatenate([*pieces, stream.flush(return_sd=True)], axis=-1)


@pytest.mark.parametrize(
    ("delay", "length"), [(0, 150), (5, 300), (32, 1300), (256, 3000), (999, 500)]
)
def test_the_cuts_change_nothing(denoiser, new, delay, length):
    y = new[1][:length]
    y[60:64] = np.nan
    cuts = np.sort(np.random.default_rng(delay).integers(length, size=40))
    whole = streamed(denoiser, y, delay)
    np.testing.assert_array_equal(streamed(denoiser, y, delay, cuts), whole)
    assert whole.shape == y.shape and np.isfinite(whole).all()
    both = banded(denoiser, y, delay, cuts)
    np.testing.assert_array_equal(both, [whole, banded(denoiser, y, delay)[1]])


def test_the_band_may_be_asked_for_at_any_push(denoiser, new):
    y, stream = new[1][:2000], denoiser.stream(256)
    done = stream.push(y[:1500]).size
    later = stream.push(y[1500:], return_sd=True)
    np.testing.assert_array_equal(later, banded(denoiser, y, 256)[:, done:-256])


@pytest.mark.parametrize("delay", [0, 3, 40])
def test_each_estimate_comes_exactly_when_it_is_due(denoiser, new, delay):
    stream = denoiser.stream(delay)
    sizes = [stream.push([sample]).size for sample in new[1][:90]]
    assert sizes == [0] * delay + [1] * (90 - delay) and stream.flush().size == delay


@pytest.mark.parametrize("delay", [0, 32])
def test_nothing_later_than_the_delay_matters(denoiser, new, delay):
    y = new[1][:260]
    first, second = (streamed(denoiser, np.r_[y[:200], y[200:] + step], delay) for step in (0, 9))
    np.testing.assert_array_equal(first[: 200 - delay], second[: 200 - delay])
    assert not np.array_equal(first[:201], second[:201])


def test_a_longer_delay_comes_nearer_to_the_whole(denoiser, new):
    truth, y = new
    none, short, long = (mse(streamed(denoiser, y, delay), truth) for delay in (0, 32, 256))
    assert none > short > long
    assert long < 1.5 * mse(denoiser.transform(y), truth)


@pytest.fixture(scope="module")
def plain():
    """It knows no season, so a stream with no delay goes through the causal filter."""
    return cgsws.Denoiser(noise="white").fit(cgsws.signals.doppler(1024, 5) + white(1024))


@pytest.mark.parametrize("gaps", [[], [1030], [1, 2, *range(780, 803), 1024, 1029]])
def test_with_no_delay_the_cuts_change_nothing_past_the_history(plain, new, gaps):
    y = new[1][:1040]
    y[gaps] = np.nan
    whole = streamed(plain, y, 0)
    cuts = [1, 31, 32, 33, 500, 799, 800, 801, 1029, 1030, 1031]
    np.testing.assert_array_equal(streamed(plain, y, 0, cuts), whole)
    assert np.isfinite(whole).all()


@pytest.mark.parametrize(
    ("truth", "most"),
    [
        (np.arange(2000) / 10, 0.15),
        (5 * np.sin(0.9 * np.arange(2000)), 0.2),
        (np.repeat([0, 8, -1e9, 3], 500), 0.15),
    ],
    ids=["slope", "tone", "steps"],
)
def test_with_no_delay_the_past_still_removes_most_noise(plain, truth, most):
    assert mse(streamed(plain, truth + white(truth.size, 2), 0), truth) < most


@pytest.mark.parametrize("delay", [0, 16, 256])
def test_the_band_covers_the_truth(plain, delay):
    truth = cgsws.signals.doppler(2048, 5)
    y = truth + white(2048, 3)
    y[250::500] = np.nan
    mean, sd = banded(plain, y, delay)
    assert np.mean(abs(mean - truth) < 1.96 * sd) > 0.9
    assert mse(sd, 0) < 3 * mse(mean, truth)


def test_gaps_cost_a_stream_with_no_delay_little(plain):
    truth = beats(3000)
    y = truth + white(3000, 2)
    holed = np.where(np.arange(3000) % 100 == 99, np.nan, y)
    errors = [(streamed(plain, own, 0) - truth)[~np.isnan(holed)] for own in (y, holed)]
    assert mse(errors[1], 0) < 1.15 * mse(errors[0], 0)


def test_channels_and_types(denoiser, new):
    pair = new[1][:1200].reshape(2, -1)
    both = streamed(denoiser, pair, 64, [100])
    np.testing.assert_array_equal(both[1], streamed(denoiser, pair[1], 64))
    np.testing.assert_array_equal(streamed(denoiser, pair[0] + 1j * pair[1], 64).imag, both[1])
    assert streamed(denoiser, np.float32(pair), 64, [0, 9]).dtype == np.float32
    stream = denoiser.stream(64)
    assert stream.noise_sd == denoiser.sigma_
    mean, sd = stream.push(pair + 1j * pair[::-1], return_sd=True)
    assert mean.shape == sd.shape and sd.dtype == float and stream.noise_sd.shape == (2,)


def test_memory_does_not_grow():
    y = beats(4096) + white(4096)
    stream, sizes = cgsws.Denoiser(effort="fast").fit(y).stream(), []
    tracemalloc.start()
    for _ in range(30):
        stream.push(y)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(sizes[10:]) < max(sizes[:10]) + y.nbytes


def test_other_noise_is_pointed_out_once_each_time_that_it_comes(denoiser):
    stream = denoiser.stream()
    with pytest.warns(cgsws.DenoiseWarning, match="learnt") as caught:
        for seed, level in enumerate([3, 3, 1, 3]):
            stream.push(level * white(4096, seed))
    assert len(caught) == 2


@pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")
@pytest.mark.parametrize("delay", [0, 64])
@pytest.mark.parametrize("level", [0.2, 5])
def test_the_level_is_followed_unless_it_was_given(delay, level):
    truth = 20 * np.sin(np.arange(3000) / 90)
    past, y = truth + white(3000), truth + np.repeat([1, level], [1000, 2000]) * white(3000, 1)
    stream = cgsws.Denoiser().fit(past).stream(delay)
    estimate = np.r_[stream.push(y), stream.flush()]
    assert stream.noise_sd == pytest.approx(level, rel=0.25)
    assert mse(estimate[2000:], truth[2000:]) < 0.3 * level**2
    stated = cgsws.Denoiser(sigma=1).fit(past).stream(delay)
    stated.push(y)
    assert stated.noise_sd == pytest.approx(1)
    stated.push(y[:9], sigma=2)
    assert stated.noise_sd == pytest.approx(2)


@pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")
def test_a_channel_whose_noise_stays_louder_is_learnt_anew():
    truth = 3 * beats(16_000)
    y = truth + np.where(np.arange(truth.size) > [[500], [truth.size]], 8, 1) * white((2, 16_000))
    denoiser = cgsws.Denoiser().fit(truth[:8000] + white(8000, 1))
    estimate = streamed(denoiser, y, 256)
    errors = estimate[0] - truth
    assert mse(errors[5200:], 0) < 0.7 * mse(errors[1000:4800], 0)
    np.testing.assert_array_equal(estimate[1], streamed(denoiser, y[1], 256))
    stream = denoiser.stream(256)
    pieces = [stream.push(piece) for piece in np.split(y[:, :7000], [999, 5120, 5121], axis=1)]
    pieces.append(pickle.loads(pickle.dumps(stream)).push(y[:, 7000:], return_sd=True)[0])
    np.testing.assert_array_equal(np.hstack(pieces), estimate[:, :-256])


@pytest.mark.parametrize("options", [{}, {"period": 7}], ids=["found", "named"])
def test_a_trend_is_free_of_the_season(options):
    days = np.arange(700)
    trend = 20 + 5 * np.sin(days / 60)
    y = trend + 6 * (days % 7 > 4) - 12 / 7 + 0.3 * white(days.size)
    newest = cgsws.Denoiser(timescale=30, **options).fit(y[:560]).stream(0).push(y[400:])[-70:]
    by_weekday = (newest - trend[-70:]).reshape(-1, 7).mean(axis=0)
    assert np.ptp(by_weekday) < 0.3


def test_a_refused_push_leaves_the_stream_as_it_was(denoiser, new):
    y, stream = new[1][:400], denoiser.stream(50)
    first = stream.push(y[:150])
    with pytest.raises(ValueError, match=r"infinite.* index 151"):
        stream.push([1, np.inf])
    with pytest.raises(ValueError, match="keep the shape"):
        stream.push(np.ones((2, 9)))
    joined = np.concatenate([first, stream.push(y[150:]), stream.flush()])
    np.testing.assert_array_equal(joined, streamed(denoiser, y, 50))
    with pytest.raises(ValueError, match="flushed"):
        stream.push(y)


@pytest.mark.parametrize(
    ("delay", "error"), [(-1, ValueError), (10**9, ValueError), (2.5, TypeError)]
)
def test_a_bad_delay(denoiser, delay, error):
    with pytest.raises(error, match="delay"):
        denoiser.stream(delay)


def test_a_pickled_stream_goes_on_as_it_would_have(denoiser, new):
    y, stream = new[1][:1500], denoiser.stream(40)
    first = stream.push(y[:1001])
    again = pickle.loads(pickle.dumps(stream))
    joined = np.concatenate([first, again.push(y[1001:]), again.flush()])
    np.testing.assert_array_equal(joined, streamed(denoiser, y, 40))


def test_a_stream_survives_a_restart(denoiser, new):
    stream = denoiser.stream(16)
    stream.push(new[1][:900], return_sd=True)
    script = (
        "import pickle, sys; stream, y = pickle.load(sys.stdin.buffer); "
        "pickle.dump(stream.push(y, return_sd=True), sys.stdout.buffer)"
    )
    state = pickle.dumps((stream, new[1][900:1200]))
    done = subprocess.run(
        [sys.executable, "-c", script], input=state, capture_output=True, check=True
    )
    expected = stream.push(new[1][900:1200], return_sd=True)
    np.testing.assert_array_equal(pickle.loads(done.stdout), expected)


def test_error_bars_are_weighed(denoiser):
    truth, bars = beats(2400), np.r_[np.ones(900), error_bars(1500)]
    y = truth + bars * white(2400, 2)

    def pushed(cuts):
        stream = denoiser.stream(128)
        pieces = [stream.push(y[:900])]
        for piece, own in zip(np.split(y[900:], cuts), np.split(bars[900:], cuts), strict=True):
            pieces.append(stream.push(piece, sigma=own))
        return np.concatenate([*pieces, stream.flush()])

    estimate = pushed([])
    np.testing.assert_array_equal(pushed([1, 2, 700]), estimate)
    assert mse(estimate, truth) < 2.5 * mse(denoiser.transform(y, sigma=bars), truth)
    assert mse(estimate, truth) < 0.2 * mse(quietly(streamed, denoiser, y, 128), truth)
    with pytest.raises(ValueError, match="sigma must be positive"):
        denoiser.stream().push(y, sigma=-bars)


def test_one_sigma_for_a_push(denoiser):
    truth, stream = beats(1500), denoiser.stream(128)
    y = truth + 3 * white(1500, 2)
    estimate = np.r_[stream.push(y, sigma=3), stream.flush()]
    assert mse(estimate, truth) < 0.18 * mse(y, truth)


@pytest.mark.parametrize("delay", [4, 8, 64])
def test_an_edge_is_no_outlier(delay):
    truth = 200.0 * (np.arange(1500) // 170 % 2)
    denoiser = cgsws.Denoiser(outliers=True, effort="fast").fit(truth + white(1500))
    assert mse(streamed(denoiser, truth + white(1500, 1), delay), truth) < 1
