"""The rate and the unit of time, and the flags that are measured by them."""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cgsws

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")

STEPS = np.arange(240)
NOISE = np.random.default_rng(4).standard_normal(240)
Y = (STEPS / 40 + np.sin(STEPS * np.pi / 12) + 0.2 * NOISE).round(3)
HOURS = pd.date_range("2023-03-01", periods=240, freq="h")
OFFICE_HOURS = pd.bdate_range("2023", periods=20).repeat(12) + pd.to_timedelta(STEPS % 12, "h")


@pytest.fixture
def through(run):
    def denoise(columns, flags):
        pd.DataFrame(columns | {"y": Y}).to_csv("in.csv", index=False)
        result = run(f"denoise in.csv {flags}")
        return pd.read_csv(io.StringIO(result.out)) if result.status == 0 else result.err

    return denoise


def assert_near(got, expected):
    assert_allclose(got, expected, atol=1e-3 * np.ptp(expected))


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"when": HOURS}, "1d"),
        ({"when": HOURS}, "86400"),
        ({"when": HOURS}, "24h --uneven"),
        ({"when": HOURS}, "24 --rate 1"),
        ({"when": HOURS.strftime("%H:%M")}, "1440min"),
        ({"when": OFFICE_HOURS}, "2d"),
        ({"time (ms)": 5 * STEPS}, "0.12s"),
        ({"time (ms)": 5 * STEPS}, "120"),
        ({"depth": STEPS / 8}, "3"),
        ({}, "24"),
        ({}, "2.4e2ms --rate 100"),
    ],
)
@pytest.mark.parametrize("name", ["period", "timescale"])
def test_a_span_is_in_the_unit_of_time_or_a_duration(through, columns, flags, name):
    assert_near(through(columns, f"--{name} {flags}").y_denoised, cgsws.denoise(Y, **{name: 24}))


@pytest.mark.parametrize(
    ("columns", "flags", "cause"),
    [
        ({}, "--period 30d", "30d is a duration, but the unit of time is one sample"),
        ({"pos_y": STEPS}, "--period 9y", "the unit of time is that of column pos_y"),
        ({"t": STEPS}, "--timescale 12h", "the unit of time is that of column t"),
        ({"when": HOURS}, "--period 24", "at least two samples.*one second; a duration such as"),
        ({"t": 9 * STEPS}, "--timescale 10", "^[^;]*is 18; got 10. The unit of time is that of"),
        ({}, "--hum 50", "--hum must be below half the rate.*one sample"),
        ({"t": -STEPS}, "--hum 0.7 --derivative 1", "--hum must be below half the rate"),
        ({}, "--period 3m", "may end in ns, us, ms, s, min, h, d, w, mo or y"),
        ({}, "--period=-3d", "a positive number"),
        ({}, "--derivative 3", "--derivative"),
    ],
)
def test_mistakes_are_named(through, columns, flags, cause):
    assert pd.Series([through(columns, flags)]).str.contains(cause).item()


@pytest.mark.parametrize("order", [1, 2])
def test_a_derivative_and_its_band_have_names_of_their_own(through, order):
    output = through({"time": STEPS / 50}, f"--derivative {order} --interval 0.9")
    assert list(output)[2:] == [f"y_d{order}{end}" for end in ("", "_lower", "_upper")]
    posterior = cgsws.fit(Y, rate=50, derivative=order)
    assert_near(output.iloc[:, 2:].T, [posterior.mean, *posterior.interval(0.9)])


def test_uneven_times_keep_their_unit(through):
    times = np.cumsum(1 + (STEPS % 7 == 0)) / 50
    expected = cgsws.denoise(Y, time=times, derivative=1)
    assert_near(through({"time": times}, "--derivative 1 --uneven").y_d1, expected)
    dates = HOURS[0] + pd.to_timedelta(times.round(2), "s").round("ms")
    assert_near(through({"when": dates}, "--derivative 1 --uneven").y_d1, expected)


def test_a_slope_along_a_falling_axis(through):
    axis = 4000 - 2 * STEPS
    expected = cgsws.denoise(Y, time=axis, derivative=1)
    assert_near(through({"wavenumber": axis}, "--derivative 1").y_d1, expected)


def test_a_sound_file_gives_the_rate(run):
    soundfile = pytest.importorskip("soundfile")
    soundfile.write("in.wav", Y / 8, 400, "DOUBLE")
    result = run("denoise in.wav --hum 50 --timescale 90ms -o out.npy")
    assert "the unit of time is one second, and samples are 0.0025 apart" in result.err
    assert_near(np.load("out.npy"), cgsws.denoise(Y / 8, rate=400, hum=50, timescale=0.09))


@pytest.mark.parametrize("step", [0.02, -0.5])
def test_a_model_gives_its_derivative_at_the_rate_of_the_file(run, through, monkeypatch, step):
    model = cgsws.Denoiser(rate=50, derivative=1).fit(Y)
    model.save("model.npz")
    expected = np.sign(step) * model.set_params(rate=1 / abs(step)).transform(Y)
    assert_near(through({"time": STEPS * step}, "--model model.npz").y_d1, expected)
    whole = run("denoise in.csv --model model.npz --delay 32").out
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("in.csv").read_bytes())))
    piped = run("denoise - --model model.npz --delay 32").out
    assert_near(*(pd.read_csv(io.StringIO(text)).y_d1 for text in (piped, whole)))


def test_a_pause_is_heeded_unasked_or_refused_where_it_cannot_be(run, through):
    times = STEPS + 100 * (STEPS >= 120)
    expected = cgsws.denoise(Y, time=times, derivative=1)
    assert_near(through({"time": times}, "--derivative 1").y_d1, expected)
    cgsws.Denoiser().fit(Y).save("model.npz")
    for flags in ("--model model.npz --delay 32", "-o out.wav"):
        assert "--no-uneven" in run(f"denoise in.csv {flags}").err


def test_sound_takes_its_rate_in_hertz_from_a_column_in_any_unit(run):
    soundfile = pytest.importorskip("soundfile")
    pd.DataFrame({"t [us]": 50 * STEPS, "y": Y / 8}).to_csv("in.csv", index=False)
    assert run("denoise in.csv -o out.wav").status == 0
    assert soundfile.info("out.wav").samplerate == 20_000


def test_the_parts_are_columns(through):
    table = through({"when": HOURS}, "--period 1d,5d --parts --interval 0.9")
    assert list(table)[2:] == [
        f"y_{end}" for end in ("denoised", "lower", "upper", "trend", "season")
    ]
    assert_allclose(table.y_season, np.sin(STEPS * np.pi / 12), atol=0.15)
    assert_near(table.y_trend + table.y_season, table.y_denoised)
    assert "--period" in through({"when": HOURS}, "--period 1d,1h")
    assert "--parts needs a table" in through({"when": HOURS}, "--parts -o out.npy")
