import shlex
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

from cgsws import _core
from cgsws._cli import entry, main

SHARED = Path(__file__).resolve().parents[2] / "shared"
ONE_PARSER = cache(entry.build_parser)  # building it takes as long as a short run


@pytest.fixture
def shared():
    """The folder of real recordings and reference results, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the folder of real recordings is not beside the project")
    return SHARED


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(entry, "build_parser", ONE_PARSER)

    def run_line(line):
        status = main(shlex.split(line))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run_line


@pytest.fixture(params=_core.supported_simd())
def simd(request):
    """Runs a test on every instruction set that this CPU has."""
    usual = _core.active_simd()
    _core.select_simd(request.param)
    yield request.param
    _core.select_simd(usual)
