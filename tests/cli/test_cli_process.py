"""What only a real process shows: its standard streams."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

DENOISE = [sys.executable, "-m", "cgsws", "denoise"]


def denoise(*arguments, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run([*DENOISE, *arguments], check=False, timeout=60, **streams)


def test_standard_input_under_an_ascii_locale(run, noisy):
    content = Path("in.csv").read_text().replace("ok", "ök")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = denoise("-", input=content.encode("utf-16"), env=environment)
    assert result.stdout.decode() == run("denoise in.csv").out.replace("ok", "ök")


def test_a_closed_pipe_is_quiet(noisy):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        result = denoise("in.csv", stdout=pipe)
    assert (result.returncode, result.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("arguments", "stream", "mode"),
    [(["-", "-o", "in.csv"], "stdin", "rb"), (["in.csv"], "stdout", "ab")],
)
def test_the_input_is_recognised_behind_a_redirection(noisy, arguments, stream, mode):
    before = Path("in.csv").read_bytes()
    with Path("in.csv").open(mode) as file:
        result = denoise(*arguments, **{stream: file})
    assert b"is the input" in result.stderr
    assert Path("in.csv").read_bytes() == before


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdout")
def test_a_log_behind_dev_stdout_is_appended_to(run, noisy):
    Path("log").write_text("earlier\n")
    with Path("log").open("ab") as log:
        assert denoise("in.csv", "-o", "/dev/stdout", stdout=log).returncode == 0
    assert Path("log").read_text() == "earlier\n" + run("denoise in.csv").out


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
@pytest.mark.parametrize(
    ("end", "extra"),
    [("npy", "numpy"), ("wav", "soundfile"), ("parquet", "pyarrow"), ("xlsx", "openpyxl")],
)
def test_binary_formats_pass_through_named_pipes(run, noisy, end, extra):
    pytest.importorskip(extra)
    os.mkfifo(f"pipe.{end}")
    with subprocess.Popen([*DENOISE, "in.csv", "-o", f"pipe.{end}"]) as writer:
        piped = run(f"denoise pipe.{end}")
    run(f"denoise in.csv -o file.{end}")
    assert (writer.returncode, piped.status) == (0, 0)
    assert piped.out == run(f"denoise file.{end}").out
