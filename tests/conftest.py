import os
import runpy
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from cgsws import _core

SHARED = Path(__file__).resolve().parents[2] / "shared"
os.environ["MPLBACKEND"] = "agg"  # pictures need no screen


@pytest.fixture
def shared():
    """The folder of real recordings and reference results, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the folder of real recordings is not beside the project")
    return SHARED


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run `python -m cgsws` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run_line(line):
        monkeypatch.setattr(sys, "argv", ["cgsws", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("cgsws", run_name="__main__")
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run_line


@pytest.fixture(params=_core.supported_simd())
def simd(request):
    """Runs a test on every instruction set that this CPU has."""
    usual = _core.active_simd()
    _core.select_simd(request.param)
    yield request.param
    _core.select_simd(usual)
