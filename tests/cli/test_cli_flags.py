"""The flags for noise, times and pictures, and the help."""

import inspect
import io
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cgsws

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")

RANDOM = np.random.default_rng(0)
TIME = np.arange(512.0)
BARS = RANDOM.uniform(0.1, 0.5, 512).round(3)
A, B = (np.sin(TIME / 20) * (TIME > 300) + BARS * RANDOM.normal(size=(2, 512))).round(3)
QUIET = (RANDOM.normal(size=(2, 600)) * [[0.2], [0.4]]).round(3)


def save(name, **columns):
    np.savetxt(
        name, np.transpose([*columns.values()]), "%.10g", ",", "\n", ",".join(columns), "", ""
    )


def denoised(result):
    assert result.status == 0, result.err
    table = np.genfromtxt(io.StringIO(result.out), delimiter=",", names=True)
    return [table[name] for name in table.dtype.names if name.endswith("_denoised")]


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--effort fast", {"effort": "fast"}),
        ("--noise white --outliers", {"noise": "white", "outliers": True}),
        ("--noise-rows 11:300", {"noise_sample": [A[10:300], B[10:300]]}),
        ("--noise-rows :300", {"noise_sample": [A[:300], B[:300]]}),
        ("--noise-sample named.csv", {"noise_sample": QUIET}),
        ("--noise-sample each.npy", {"noise_sample": QUIET}),
        ("--noise-sample one.csv", {"noise_sample": QUIET[0]}),
    ],
)
def test_flags_reach_the_library(run, flags, keywords):
    save("in.csv", time=TIME, a=A, b=B)
    save("named.csv", b=QUIET[1], other=-QUIET[1], a=QUIET[0])
    save("one.csv", quiet=QUIET[0])
    np.save("each.npy", QUIET)
    assert_array_equal(denoised(run(f"denoise in.csv {flags}")), cgsws.denoise([A, B], **keywords))


@pytest.mark.parametrize(("second", "bars"), [("", [BARS, BARS]), ("f", [BARS, 2 * BARS])])
def test_error_bars_are_used_and_not_denoised(run, second, bars):
    save("in.csv", a=A, e=BARS, b=B, **({"f": 2 * BARS} if second else {}))
    result = run("denoise in.csv --sigma-column e" + " --sigma-column f" * bool(second))
    assert_array_equal(denoised(result), cgsws.denoise([A, B], sigma=np.array(bars)))
    assert "e (error bars)" in result.err


def test_counts_of_zero_and_one_are_a_signal(run):
    rare, many = np.random.default_rng(1).poisson([[0.02], [30]], (2, 512))
    save("in.csv", rare=rare.clip(0, 1), many=many)
    expected = cgsws.denoise([rare.clip(0, 1), many], noise="poisson")
    assert_array_equal(denoised(run("denoise in.csv --noise poisson")), expected)


def test_uneven_times(run):
    times = np.random.default_rng(1).uniform(0, 512, 512).round(3)
    save("in.csv", time=times, a=A)
    for flags in ("", "--uneven"):
        result = run(f"denoise in.csv {flags}")
        assert_array_equal(denoised(result), [cgsws.denoise(A, time=times)])
        assert ("time is not sorted" in result.err) == (not flags)
    assert_array_equal(denoised(run("denoise in.csv --no-uneven")), [cgsws.denoise(A)])


def test_zoom_counts_rows_from_one(run):
    pytest.importorskip("matplotlib")
    save("in.csv", time=TIME, a=A)
    assert run("denoise in.csv -o out.csv --plot out.svg --zoom 101:200").status == 0
    assert "zoom=(100, 200)" in Path("out.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--effort slow", "invalid choice"),
        ("--sigma 1 --noise-rows 1:99", "--noise-rows: not allowed with argument --sigma"),
        ("--noise-rows 400:600", "512 data rows"),
        ("--noise-rows 9:3", "FIRST:LAST"),
        ("--noise-rows 1:3", "--noise-sample"),
        ("--noise-sample three.csv", "three.csv has the columns x, y, z"),
        ("--noise-sample three.csv -o three.csv", "is the input"),
        ("--sigma-column b", "in.csv: line 2, column b"),
        ("--uneven", "--time"),
        ("--zoom 1:50", "--plot"),
        ("--delay 5", "--model"),
    ],
)
def test_mistakes_are_named(run, flags, cause):
    save("in.csv", a=A, b=-abs(B))
    save("three.csv", x=A, y=B, z=A)
    before = Path("three.csv").read_bytes()
    result = run(f"denoise in.csv {flags}")
    assert (result.status > 0, result.out, result.err.count("\n")) == (True, "", 1)
    assert cause in result.err
    assert Path("three.csv").read_bytes() == before


def test_the_rate_comes_from_the_time_column(run):
    save("in.csv", time=TIME / 128, a=A)
    expected = cgsws.denoise(A, rate=128, hum=50, period=0.5)
    assert_array_equal(denoised(run("denoise in.csv --hum 50 --period 0.5")), [expected])
    assert "half the rate" in run("denoise in.csv --hum 50 --rate 100").err


def test_the_help_has_every_option_and_starts_with_the_everyday_ones(run):
    text = run("denoise --help").out
    for name in inspect.signature(cgsws.denoise).parameters.keys() - {
        "y",
        "dim",
        "prior",
        "progress",
        "weights",
    }:
        assert f"--{name.replace('_', '-')}" in text
    places = [text.index(f"  {flag}") for flag in ("--plot", "--noise ", "--header", "--sweeps")]
    assert places == sorted(places)


def test_a_circle_is_named_or_turned_off(run):
    hours, bearings = (A % 24).round(3), (30 * A % 360).round(3)
    save("in.csv", phase=hours, bearing=bearings)
    assert_array_equal(
        denoised(run("denoise in.csv --column phase --wrap 24")), [cgsws.denoise(hours, wrap=24)]
    )
    flat = denoised(run("denoise in.csv --column bearing --no-wrap"))
    assert_array_equal(flat, [cgsws.denoise(bearings, wrap=False)])
