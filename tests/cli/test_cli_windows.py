"""What Windows does differently, simulated so that it runs anywhere."""

import contextlib
import errno
import io
import os
import shutil
import sys
from pathlib import Path

import pytest

import cgsws


@pytest.mark.parametrize("encoding", ["cp1252", "cp932", "ascii"])
def test_a_stream_that_lacks_greek_letters(run, noisy, monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    posterior = cgsws.fit(noisy, effort="fast")
    print(posterior, posterior.summary())
    shutil.copy("in.csv", "поток.csv")
    for line in ("denoise поток.csv -o out.csv", "denoise --help", "learn --help"):
        assert run(line).status == 0
    text = stream.buffer.getvalue().decode(encoding)
    assert text.count("σ = " if encoding == "cp932" else "sigma = ") == 4


def test_wildcards_that_the_shell_left(run, noisy):
    for name in ("day[1].csv", "day[2].csv"):
        shutil.copy("in.csv", name)
    report = run("learn 'day[?].csv' 'i*.csv' -o model.npz").err
    assert [line.split(":")[0] for line in report.splitlines()[:3]] == [
        f"read {name}.csv" for name in ("day[1]", "day[2]", "in")
    ]
    assert run("denoise 'i*.csv' --model '*.npz'").status == 0
    assert "matches 2 files" in run("denoise 'day*'").err
    assert "is the input" in run("denoise 'i*.csv' -o in.csv").err
    assert "cannot read z*.csv" in run("denoise 'z*.csv'").err


class ClosedPipe(io.RawIOBase):
    def writable(self):
        return True

    def write(self, data):
        raise OSError(errno.EINVAL, "Invalid argument")


@pytest.mark.parametrize("line", ["denoise in.csv", "denoise --help", "demo"])
def test_a_closed_pipe_that_says_invalid_argument(run, noisy, line):
    with contextlib.redirect_stdout(io.TextIOWrapper(ClosedPipe())):
        result = run(line)
    assert (result.status, result.err) == (141, "")


@pytest.mark.parametrize("locked", ["open", "replace"])
@pytest.mark.parametrize("line", ["denoise in.csv -o out.csv", "learn in.csv -o out.npz"])
def test_an_output_that_another_program_holds_open(run, noisy, monkeypatch, locked, line):
    """A spreadsheet lets no one else open the file. Other programs only keep it in its place."""
    target = Path(line.split()[-1])
    target.write_text("earlier")
    before = set(Path().iterdir())

    def refusing(call):
        def refuse(*arguments, **keywords):
            if any(str(each).endswith(target.name) for each in arguments):
                raise PermissionError(errno.EACCES, "Access is denied")
            return call(*arguments, **keywords)

        return refuse

    owner = os if locked == "open" else Path
    monkeypatch.setattr(owner, locked, refusing(getattr(owner, locked)))
    result = run(line)
    assert result.status == 1 and "open in another program" in result.err
    assert (target.read_text(), set(Path().iterdir())) == ("earlier", before)
