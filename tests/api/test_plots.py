import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import cgsws
from cases import autoregressive, noisy, white

LENGTH = 8000
MEAN = 5 * np.sin(np.arange(LENGTH) ** 1.2 / 500)
Y = MEAN + white(LENGTH)


def fast(y, **options):
    return cgsws.fit(y, effort="fast", **options)


def labelled(ax, label):
    return next(each for each in (*ax.lines, *ax.collections) if each.get_label() == label)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_data_estimate_band_and_residual_on_the_real_time_axis():
    series = pd.Series(
        noisy()[1], pd.date_range("2024", periods=512, freq="h", name="when"), name="flow"
    )
    posterior = cgsws.fit(series)
    ((main, residual),) = posterior.plot()
    main.figure.canvas.draw()
    data, estimate = main.lines
    np.testing.assert_array_equal(data.get_xdata(), series.index)
    np.testing.assert_array_equal(estimate.get_ydata(), posterior.mean)
    np.testing.assert_array_equal(residual.lines[0].get_ydata(), series - posterior.mean)
    band = main.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == posterior.interval()[1].max()
    assert (main.get_ylabel(), residual.get_xlabel()) == ("flow", "when")


def test_given_axes_are_used_and_returned():
    posterior = cgsws.fit(noisy()[1])
    _, (first, second) = pyplot.subplots(2)
    assert posterior.plot(ax=second) is second
    assert len(second.lines) == 2 and not first.lines and len(pyplot.get_fignums()) == 1


def test_a_long_signal_is_drawn_with_few_points_and_keeps_its_spike():
    _, y = noisy(length=200_000)
    y[123_456] = 99
    for line in cgsws.fit(y).plot()[0, 0].lines:
        assert line.get_ydata().size <= 4000 and line.get_ydata().max() > 90


def test_many_channels():
    posterior = cgsws.fit(noisy(length=64, batch=(9,))[1])
    axes = posterior.plot()
    assert axes.shape == (6, 2) and "6 of 9" in axes[0, 0].get_title("left")
    assert posterior.plot(channels=[8])[0, 0].get_ylabel() == "8"
    with pytest.raises(ValueError, match="ax must hold 2"):
        posterior.plot(pyplot.subplots(3)[1], channels=[0, 1])


def test_inclusion_and_chains():
    posterior = cgsws.fit(noisy()[1])
    meshes = posterior.plot_inclusion(wavelet="cdb3").collections
    levels = posterior.inclusion(wavelet="cdb3")
    np.testing.assert_array_equal(meshes[0].get_array().ravel(), levels[-1])
    top, bottom = posterior.plot_chains()
    assert top.lines[0].get_ydata().mean() == pytest.approx(posterior.sigma)
    assert len(bottom.get_legend().texts) == len(levels) == len(meshes)


def test_the_times_of_the_fit_are_the_axis_of_every_picture():
    seconds = np.random.default_rng(0).integers(0, 10**6, 700)
    times = np.datetime64("2024-03-01") + seconds.astype("m8[s]")
    y = 5 * np.sin(seconds / 1e5) + white(700)
    posterior = cgsws.fit(y, time=times)
    whole = posterior.plot(zoom=(10, 60))[0, 0]
    close = whole.figure.axes[2]
    np.testing.assert_array_equal(close.lines[0].get_ydata(), y[np.argsort(times)][10:60])
    for ax in (posterior.plot_noise()[1], posterior.plot_inclusion()):
        np.testing.assert_allclose(ax.get_xlim(), whole.get_xlim(), rtol=0, atol=0.02)
    np.testing.assert_allclose(
        posterior.plot_inclusion(zoom=(10, 60)).get_xlim(), close.get_xlim(), rtol=0, atol=0.02
    )


def test_a_complex_channel_has_a_row_for_each_part():
    z = 9 * np.exp(0.3j * np.arange(256)) + white(256) + 1j * white(256, 1)
    posterior = cgsws.fit(z)
    for ax, part in zip(posterior.plot()[:, 0], (np.real, np.imag), strict=True):
        np.testing.assert_array_equal(ax.lines[0].get_ydata(), part(z))
        np.testing.assert_array_equal(ax.lines[1].get_ydata(), part(posterior.mean))


@pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")
def test_channels_without_noise_or_samples():
    posterior = cgsws.fit([np.ones(700), np.full(700, np.nan)])
    posterior.plot()[0, 0].figure.canvas.draw()
    assert not posterior.plot_noise()[1].lines[0].get_ydata().any()
    with pytest.raises(ValueError, match="no estimate"):
        posterior.plot_noise(channel=1)


def test_a_long_signal_gets_a_close_view_of_single_samples():
    posterior = fast(Y)
    axes = posterior.plot()
    whole, _, close, below = axes[0, 0].figure.axes
    assert axes.shape == (1, 2) and axes[0, 0] is whole and whole.get_xlim()[1] > 0.99 * LENGTH
    times, dots = labelled(close, "data").get_data()
    assert 40 <= times.size <= 400
    np.testing.assert_array_equal(dots, Y[times])
    np.testing.assert_array_equal(labelled(below, "data").get_ydata(), dots - posterior.mean[times])
    assert len(fast(Y[:300]).plot()[0, 0].figure.axes) == 2


def test_the_close_view_is_where_the_band_can_be_seen():
    y = Y + 1e3 * MEAN * (np.arange(LENGTH) < 5000)
    y[7000:] = np.nan
    assert 5000 <= fast(y).plot()[0, 0].figure.axes[2].get_xlim()[0] < 7000


def test_zoom_chooses_the_stretch_and_draws_only_into_given_axes():
    posterior = fast(Y)
    for zoom in (5, 5), (9, 2), (LENGTH, None), (0.5, 9), 7, (1, 2, 3):
        with pytest.raises((TypeError, ValueError), match="zoom must"):
            posterior.plot(zoom=zoom)
    assert not pyplot.get_fignums()
    assert posterior.plot(zoom=(700, 900))[0, 0].figure.axes[2].get_xlim() == (700, 899)
    figure, ax = pyplot.subplots()
    assert posterior.plot(ax, zoom=(-50, None)) is ax and figure.axes == [ax]
    np.testing.assert_array_equal(labelled(ax, "estimate").get_ydata(), posterior.mean[-50:])


def test_a_lone_gap_and_a_lone_outlier_are_marked():
    y = Y.copy()
    y[[1234, 7777]] = np.nan, 99
    whole, residual = fast(y, outliers=True).plot()[0]
    (gap,) = labelled(whole, "gap").get_segments()
    assert gap[0, 0] == pytest.approx(1234, abs=10)
    assert [7777, 99] in labelled(whole, "outlier").get_offsets().tolist()
    assert residual.get_ylim()[1] < 6


def test_times_are_sorted_and_no_line_crosses_a_pause():
    order = np.random.default_rng(0).permutation(100)
    posterior = fast(Y[order], time=np.r_[:50, 5000:5050][order], sigma=1)
    drawn = labelled(posterior.plot()[0, 0], "estimate").get_ydata()
    np.testing.assert_array_equal(drawn, np.insert(posterior.mean[order.argsort()], 50, np.nan))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_residual_meets_the_noise_that_was_rightly_assumed(scale):
    noise, sample = (scale * autoregressive(20_000, 0.8, seed) for seed in (0, 1))
    axes = fast(noise, noise_sample=sample).plot_noise()
    for ax in axes:
        ratios = labelled(ax, "residual").get_ydata() / labelled(ax, "assumed noise").get_ydata()
        assert ratios.mean() == pytest.approx(1, abs=0.05) and ratios.std() < 0.2
    assumed = labelled(axes[0], "assumed noise").get_ydata() / scale
    assert (assumed[0], assumed[-1]) == pytest.approx((3, 1 / 3), rel=0.15)


def test_gaps_do_not_lower_the_residual():
    for ax in fast(np.where(white(LENGTH, 1) > 0, np.nan, white(LENGTH)), sigma=1).plot_noise():
        assert labelled(ax, "residual").get_ydata().mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("order", [np.arange(500), white(500).argsort()], ids=["even", "shuffled"])
def test_angles_are_drawn_without_a_jump_at_the_seam(order):
    bearings = (40 * np.sin(np.arange(500) / 100) + 3 * white(500)) % 360
    whole = fast(bearings[order], time=order).plot()[0, 0]
    for label in ("data", "estimate"):
        assert np.abs(np.diff(labelled(whole, label).get_ydata())).max() < 30


def test_inclusion_shows_a_lone_event_but_does_not_saturate():
    posterior = cgsws.fit(white(LENGTH) + 30 * (np.arange(LENGTH) == 4321), wavelet="haar")
    assert 0.3 < posterior.plot_inclusion().collections[0].get_array().max() < 0.5
    zoomed = posterior.plot_inclusion(zoom=(4319, 4325)).collections[0]
    assert zoomed.get_array().ravel().round().tolist() == [0, 1, 0, 0]
