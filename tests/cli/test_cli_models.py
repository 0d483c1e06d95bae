"""`cgsws learn`, `--model`, and the pipe of `--delay`."""

import io
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cgsws

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")

NOISE = np.random.default_rng(0).standard_normal((2, 1024))
SIGNALS = (3 * np.sin(np.arange(1024) / 15) + 0.5 * NOISE).round(3)
ROWS = [f"{k / 4},{a},{b}\n" for k, (a, b) in enumerate(SIGNALS.T)]
NAMES = "time,a,b\n"


@pytest.fixture
def model(run):
    Path("past.csv").write_text(NAMES + "".join(ROWS))
    assert run("learn past.csv -o model.npz").status == 0
    return cgsws.Denoiser.load("model.npz")


@pytest.fixture
def pipe(run, model, monkeypatch):
    """Run the pipe on text that arrives so many bytes at a time."""

    def run_on(text, flags="--delay 16", size=2**16):
        source = io.BytesIO(text.encode())
        stdin = SimpleNamespace(buffer=SimpleNamespace(read1=lambda _: source.read(size)))
        stdin.fileno = source.fileno
        monkeypatch.setattr(sys, "stdin", stdin)
        return run(f"denoise - --model model.npz {flags}")

    return run_on


def estimates(result):
    assert result.status == 0, result.err
    return np.genfromtxt(io.StringIO(result.out), delimiter=",", skip_header=1).T[-2:]


def streamed(model, samples, delay):
    stream = model.stream(delay=delay)
    return np.concatenate([stream.push(samples), stream.flush()], axis=1)


def test_a_model_is_the_librarys(run, model):
    expected = cgsws.Denoiser().fit(SIGNALS).transform(SIGNALS)
    assert_array_equal(estimates(run("denoise past.csv --model model.npz")), expected)
    delayed = run("denoise past.csv --model model.npz --delay 9")
    assert_array_equal(estimates(delayed), streamed(model, SIGNALS, 9))


def test_files_of_unlike_length_make_one_model(run, model):
    Path("short.csv").write_text(NAMES + "".join(ROWS[:100]))
    assert run("learn short.csv past.csv --effort fast -o both.npz").status == 0
    error = estimates(run("denoise past.csv --model both.npz")) - (SIGNALS - 0.5 * NOISE)
    assert np.mean(error**2) < 0.25 / 4


@pytest.mark.parametrize("size", [7, 2**16])
@pytest.mark.parametrize("delay", [0, 16, 2000])
def test_the_pipe_is_the_librarys_stream(pipe, model, delay, size):
    rows, samples = ROWS[:100], SIGNALS[:, :100].copy()
    rows[50], samples[0, 50] = f"12.5,,{samples[1, 50]}\n# a remark\n\n", np.nan
    result = pipe("Bench 4\n" + NAMES + "".join(rows), f"--delay {delay}", size)
    assert_array_equal(estimates(result), streamed(model, samples, delay))
    assert result.out.startswith(f"time,a,b,a_denoised,b_denoised\n{ROWS[0].strip()},")


def test_the_pipe_keeps_decimal_commas(pipe):
    text = NAMES + "".join(ROWS[:60])
    european = pipe(text.replace(",", ";").replace(".", ",")).out
    assert european == pipe(text).out.replace(",", ";").replace(".", ",")


def test_a_bad_row_ends_the_pipe_unless_it_is_last(pipe):
    text = NAMES + "".join(ROWS[:60]) + "15,oops,1\n"
    last = pipe(text)
    assert (last.status, last.out.count("\n")) == (0, 61)
    assert "warning" in last.err and "line 62" in last.err
    amid = pipe(text + ROWS[61])
    assert (amid.status, amid.out.count("\n")) == (1, 45)
    assert "standard input: line 62 has 'oops'" in amid.err
    assert pipe(text + ROWS[61], "--delay 16 --gap oops").out.count("\n") == 63


def test_rows_come_out_while_the_pipe_is_open(model):
    command = [
        sys.executable,
        "-m",
        "cgsws",
        "denoise",
        "-",
        "--model",
        "model.npz",
        "--delay",
        "4",
    ]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:
        watchdog = threading.Timer(60, child.kill)
        watchdog.start()
        print(NAMES, *ROWS[:8], sep="", end="", file=child.stdin, flush=True)
        assert [child.stdout.readline()[:4] for _ in range(5)][-1] == "0.75"
        for k in range(8, 12):
            print(ROWS[k], end="", file=child.stdin, flush=True)
            assert child.stdout.readline().startswith(ROWS[k - 4].strip())
        watchdog.cancel()
        assert child.communicate()[0].count("\n") == 4


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("learn past.csv -o past.csv", ".npz"),
        ("denoise past.csv --model past.csv", "past.csv"),
        ("denoise past.csv --model absent.npz", "absent.npz"),
        ("denoise past.csv --model model.npz --effort fast", "--effort is settled by the model"),
        ("denoise past.csv --model model.npz --seed 0", "--seed is settled by the model"),
        ("denoise - --model model.npz --delay 3 -o out.npy", "row by row"),
    ],
)
def test_mistakes_are_named(run, model, line, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = run(line)
    assert (result.status, result.out, result.err.count("\n")) == (1, "", 1)
    assert cause in result.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_marker_that_comes_late_in_a_pipe_is_a_gap(run, model, monkeypatch):
    outputs = []
    for cell in ("-999", ""):
        text = NAMES + "".join([*ROWS[:80], f"20.0,{cell},1\n", *ROWS[81:160]])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        outputs.append(run("denoise - --model model.npz --delay 32"))
    assert outputs[0].out.replace(",-999,", ",,") == outputs[1].out
    assert "-999 was taken as a gap" in outputs[0].err
