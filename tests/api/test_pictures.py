"""The drawing itself, from arrays whose right picture is known."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from scipy.signal import welch

import cgsws
from cases import autoregressive, white
from cgsws._reports.plots import Curves, plot_curves, plot_inclusion, plot_noise

matplotlib.use("Agg")

LENGTH = 20_000
SAMPLES = np.arange(LENGTH), "sample"
MEAN = 5 * np.sin(SAMPLES[0] / 100)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def curves(data=None, outliers=False):
    return Curves("y", MEAN + white(LENGTH) if data is None else data, MEAN, 0.5, 1.0, outliers)


def draw(channel, time=SAMPLES, ax=None, zoom=None):
    return plot_curves([channel], [time], 0.95, "", ax, zoom)


def labelled(ax, label):
    return next(each for each in (*ax.lines, *ax.collections) if each.get_label() == label)


def test_a_long_signal_gets_a_close_view_of_single_samples():
    channel = curves()
    axes = draw(channel)
    whole, _, close, below = axes[0, 0].figure.axes
    assert axes.shape == (1, 2) and axes[0, 0] is whole and whole.get_xlim()[1] > 0.99 * LENGTH
    times, dots = labelled(close, "data").get_data()
    assert 40 <= times.size <= 400
    np.testing.assert_array_equal(dots, channel.data[times])
    np.testing.assert_array_equal(labelled(below, "data").get_ydata(), dots - MEAN[times])
    assert len(draw(channel[:300], (np.arange(300), ""))[0, 0].figure.axes) == 2


def test_the_close_view_is_where_the_band_can_be_seen():
    mean = np.where(SAMPLES[0] < 12_000, 1e4, 1) * MEAN
    data = np.where(SAMPLES[0] > 18_000, np.nan, mean)
    close = draw(Curves("", data, mean, 0.5, 1.0))[0, 0].figure.axes[2]
    assert 12_000 <= close.get_xlim()[0] < 18_000


def test_zoom_chooses_the_stretch_and_draws_only_into_given_axes():
    close = draw(curves(), zoom=(700, 900))[0, 0].figure.axes[2]
    assert close.get_xlim() == (700, 899)
    figure, ax = pyplot.subplots()
    assert draw(curves(), ax=ax, zoom=(-50, None)) is ax and figure.axes == [ax]
    np.testing.assert_array_equal(labelled(ax, "estimate").get_ydata(), MEAN[-50:])


@pytest.mark.parametrize("zoom", [(5, 5), (9, 2), (LENGTH, None), (0.5, 9), 7, (1, 2, 3)])
def test_a_bad_zoom_leaves_no_figure(zoom):
    with pytest.raises((TypeError, ValueError), match="zoom must"):
        draw(curves(), zoom=zoom)
    assert not pyplot.get_fignums()


def test_a_lone_gap_and_a_lone_outlier_are_marked():
    data = MEAN.copy()
    data[[1234, 7777]] = np.nan, 99
    whole, residual = draw(curves(data, data == 99))[0]
    (gap,) = labelled(whole, "gap").get_segments()
    assert gap[0, 0] == pytest.approx(1234, abs=10)
    assert labelled(whole, "outlier").get_offsets().tolist() == [[7777, 99]]
    assert residual.get_ylim()[1] < 3


def test_times_are_sorted_and_no_line_crosses_a_pause():
    order = np.random.default_rng(0).permutation(100)
    times = np.r_[:50, 5000:5050]
    whole = draw(curves()[order], (times[order], "t"))[0, 0]
    drawn = labelled(whole, "estimate").get_ydata()
    np.testing.assert_array_equal(drawn, np.insert(MEAN[:100], 50, np.nan))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_the_residual_meets_the_noise_that_was_rightly_assumed(scale):
    noise = 2 * autoregressive(LENGTH, 0.8)
    frequencies, power = welch(autoregressive(50 * LENGTH, 0.8, 1), nperseg=256, detrend=False)
    channel = Curves("", scale * (MEAN + noise), scale * MEAN, 0.0, 2 * scale)
    for ax in plot_noise([channel], SAMPLES, (frequencies[1:-1], power[1:-1] / 2), None):
        ratios = labelled(ax, "residual").get_ydata() / labelled(ax, "assumed noise").get_ydata()
        assert ratios.mean() == pytest.approx(1, abs=0.05) and ratios.std() < 0.2


def test_a_posterior_shows_the_colour_that_it_assumed():
    y, sample = MEAN + autoregressive(LENGTH, 0.8), autoregressive(LENGTH, 0.8, 1)
    ax = cgsws.fit(y, noise_sample=sample, effort="fast").plot_noise()[0]
    assumed = labelled(ax, "assumed noise").get_ydata()
    assert (assumed[0], assumed[-1]) == pytest.approx((3, 1 / 3), rel=0.15)


@pytest.mark.parametrize("order", [np.arange(500), white(500).argsort()], ids=["even", "shuffled"])
def test_angles_are_drawn_without_a_jump_at_the_seam(order):
    bearings = (8 * MEAN[:500] + 3 * white(500)) % 360
    whole = cgsws.fit(bearings[order], time=order, effort="fast").plot()[0, 0]
    for label in ("data", "estimate"):
        assert np.abs(np.diff(labelled(whole, label).get_ydata())).max() < 30


def test_gaps_do_not_lower_the_residual():
    data = np.where(white(LENGTH, 1) > 0, np.nan, MEAN + white(LENGTH))
    for ax in plot_noise([curves(data)], SAMPLES, None, None):
        assert labelled(ax, "residual").get_ydata().mean() == pytest.approx(1, abs=0.05)


def test_inclusion_shows_a_lone_event_but_does_not_saturate():
    lone, many = np.zeros(LENGTH // 2), np.arange(LENGTH // 4) % 3 == 0
    lone[4321] = 1
    finest, coarser = plot_inclusion([1.0 * many, lone], "haar", SAMPLES, None).collections
    assert finest.get_array().max() > 0.3 and coarser.get_array().max() < 0.5
    zoomed = plot_inclusion([lone], "haar", SAMPLES, None, zoom=(8641, 8647)).collections[0]
    assert zoomed.get_array().ravel().tolist() == [0, 1, 0, 0]
