import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import cgsws
from cases import noisy, white

matplotlib.use("Agg")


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
