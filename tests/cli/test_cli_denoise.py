import csv
import io
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cgsws


def columns(text, delimiter=","):
    rows = csv.reader(io.StringIO(text), delimiter=delimiter)
    return {name: cells for name, *cells in zip(*rows, strict=True)}


def numbers(text, name):
    return np.array(columns(text)[name], dtype=float)


def test_no_flags(run, noisy):
    result = run("denoise in.csv")
    posterior = cgsws.fit(noisy)
    assert result.status == 0
    kept = [line.rsplit(",", 2)[0] for line in result.out.splitlines()]
    assert kept == Path("in.csv").read_text().splitlines()
    assert_array_equal([numbers(result.out, f"{c}_denoised") for c in "ab"], posterior.mean)
    assert [line.partition("; by ")[0] for line in result.err.splitlines()] == [
        "read in.csv: 128 rows",
        f"denoised a: σ = {posterior.sigma[0]:.4g}, white noise",
        f"denoised b: σ = {posterior.sigma[1]:.4g}, white noise",
        "left unchanged: time (time), note (text)",
        "wrote standard output",
    ]


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--method cmws --no-invariant", {"method": "cmws", "invariant": False}),
        ("--wavelet haar --boundary periodic", {"wavelet": "haar", "boundary": "periodic"}),
        ("--sigma 0.1,0.3 --coarsest 2", {"sigma": [0.1, 0.3], "coarsest": 2}),
        ("--noise correlated --seed 3 --threads 1", {"noise": "correlated", "seed": 3}),
        (
            "--paper --sweeps 50 --burn-in 0 --chains 2",
            cgsws.PAPER | {"sweeps": 50, "burn_in": 0, "chains": 2},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")
def test_flags_reach_the_library(run, noisy, flags, keywords):
    output = run(f"denoise in.csv {flags}").out
    assert_array_equal(numbers(output, "b_denoised"), cgsws.denoise(noisy, **keywords)[1])


def test_interval(run, noisy):
    output = run("denoise in.csv --column ' A' --interval 0.8").out
    assert list(columns(output))[4:] == ["a_denoised", "a_lower", "a_upper"]
    band = [numbers(output, "a_lower"), numbers(output, "a_upper")]
    assert_allclose(band, cgsws.fit(noisy[0]).interval(0.8))


def test_decimal_commas_come_back_as_they_went_in(run, noisy):
    Path("eu.csv").write_text(Path("in.csv").read_text().replace(",", ";").replace(".", ","))
    expected = run("denoise in.csv").out.replace(",", ";").replace(".", ",")
    assert run("denoise eu.csv").out == expected


def test_a_column_that_is_nearly_all_gaps_is_named(run, noisy):
    rows = [f"{value},{'' if i else 1}\n" for i, value in enumerate(noisy[0])]
    Path("gaps.csv").write_text("full,sparse\n" + "".join(rows))
    result = run("denoise gaps.csv")
    assert "cgsws: warning: sparse: " in result.err
    assert set(columns(result.out)["sparse_denoised"]) == {""}


def test_an_array_keeps_its_shape_and_type(run, noisy):
    array = noisy.T.astype(np.float32)
    np.save("in.npy", array)
    assert run("denoise in.npy -o out.npy").status == 0
    assert_array_equal(np.load("out.npy"), cgsws.denoise(array, axis=0), strict=True)


def test_sound_to_and_from_a_table(run, noisy):
    soundfile = pytest.importorskip("soundfile")
    assert "wrote out.wav at 100 Hz" in run("denoise in.csv -o out.wav").err
    assert_allclose(soundfile.read("out.wav")[0].T, cgsws.denoise(noisy), atol=1e-6)
    assert_allclose(numbers(run("denoise out.wav").out, "time"), np.arange(128) / 100)


def test_a_workbook_gives_the_same_numbers(run, noisy):
    pytest.importorskip("openpyxl")
    assert run("denoise in.csv --column a -o out.xlsx").status == 0
    output = run("denoise out.xlsx --column a").out
    assert_allclose(numbers(output, "a_denoised"), cgsws.denoise(noisy[0]))
    assert_allclose(numbers(output, "a_denoised_2"), cgsws.denoise(noisy[0]))


def test_the_picture_has_the_time_axis_and_the_names(run, noisy):
    matplotlib = pytest.importorskip("matplotlib")
    Path("in.csv").write_text(
        Path("in.csv").read_text().replace("a,b", "$_a$,b").replace("\n", "\ns,mV,mV,\n", 1)
    )
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert run("denoise in.csv -o out.csv --plot out.svg").status == 0
    picture = Path("out.svg").read_text(encoding="utf-8")
    assert ">time (s)<" in picture
    assert "$_a$ (mV)" in picture


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required"),
        ("denoise absent.csv", "cannot read absent.csv"),
        ("denoise in.csv --column c", "the columns are time, a, b, note"),
        ("denoise in.csv --wavelet db4", "db4"),
        ("denoise in.csv --sweeps 10 --burn-in 10", "burn"),
        ("denoise in.csv --sweeps many", "--sweeps"),
        ("denoise in.csv --sigma 1,2,3", "--sigma has 3 values"),
        ("denoise in.csv --interval 95", "between 0 and 1"),
        ("denoise in.csv --interval 0.9 --method cmws", "no band"),
        ("denoise in.csv --interval 0.9 -o out.npy", "estimates alone"),
        ("denoise in.csv --encoding klingon", "unknown encoding"),
        ("denoise in.csv -o ./in.csv", "is the input"),
        ("denoise in.csv -o out.json", "unknown extension .json"),
        ("denoise in.csv -o absent/out.csv", "cannot write"),
        ("denoise in.csv -o out.csv --plot out.gif", ".png"),
        ("denoise short.csv -o out.csv", "8"),
        ("study -o absent/out.csv", "cannot write"),
        ("study -o out.npy", "cannot hold a table"),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(run, noisy, line, cause):
    Path("short.csv").write_text("time,a\n0,1\n1,3\n5,2\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = run(line)
    assert result.status in (1, 2)
    assert (result.out, result.err.count("\n")) == ("", 1)
    assert cause in result.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("module", "flags", "extra"),
    [
        ("openpyxl", "-o out.xlsx", "xlsx"),
        ("soundfile", "-o out.wav", "wav"),
        ("matplotlib", "--plot out.png", "plot"),
    ],
)
def test_a_missing_extra_is_named(run, noisy, monkeypatch, module, flags, extra):
    monkeypatch.setitem(sys.modules, module, None)
    result = run(f"denoise in.csv {flags}")
    assert (result.status, result.err.count("\n")) == (1, 1)
    assert f'pip install ".[{extra}]"' in result.err


@pytest.mark.parametrize(
    ("name", "signals"),
    [
        ("ipd", ["flow"]),
        ("baby-heart-rate", ["heart_rate"]),
        ("ecg-two-leads", ["mlii", "v5"]),
        ("bedside-monitor", ["ecg", "pleth", "resp"]),
        ("blood-pressure", ["pressure"]),
    ],
)
def test_real_recordings(run, shared, name, signals):
    result = run(f"denoise '{shared / 'data' / name}.csv' --effort fast")
    made = [column for column in columns(result.out) if column.endswith("_denoised")]
    assert made == [f"{signal}_denoised" for signal in signals]
    assert all(np.isfinite(numbers(result.out, column)).all() for column in made)
    assert "--no-" not in result.err


def test_the_report_says_when_nothing_was_removed(run):
    Path("flat.csv").write_text("v\n" + "1.5\n" * 20)
    assert "σ = 0, but nothing was removed" in run("denoise flat.csv").err
