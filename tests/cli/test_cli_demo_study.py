import csv
import re
from pathlib import Path

import pytest

import cgsws
from cgsws._cli import simulation as _study


def test_version(run):
    assert run("--version").out == f"cgsws {cgsws.__version__}\n"


def test_the_demo_removes_most_of_the_noise(run):
    sigma, _, before, after, coverage = map(float, re.findall(r"\d+\.\d+", run("demo").out))
    assert sigma == pytest.approx(1, abs=0.1)
    assert after < 0.15 * before
    assert coverage > 85


def test_the_demo_draws(run):
    pytest.importorskip("matplotlib")
    assert run("demo --plot demo.png").status == 0
    assert Path("demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_study_is_printed_and_saved(run, monkeypatch):
    class Study:
        header = ("signal", "n", "amse")
        rows = (("blocks", 256, 0.25), ("bumps", 512, float("nan")))

        def __init__(self, **keywords):
            self.text = lambda: str(keywords)

    monkeypatch.setattr(_study, "run", Study)
    result = run("study --replications 3 --seed 2 --threads 1 -o study.csv")
    assert result.out == "{'replications': 3, 'seed': 2, 'threads': 1, 'progress': False}\n"
    assert list(csv.reader(Path("study.csv").read_text().splitlines())) == [
        ["signal", "n", "amse"],
        ["blocks", "256", "0.25"],
        ["bumps", "512", ""],
    ]
