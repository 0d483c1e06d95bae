import csv
import re
from pathlib import Path

import pytest

import cgsws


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
    cells = {("blocks", 256, 3): (0.5, 0.6, 0.7), ("doppler", 128, 5): (0.8, 0.9, 1.0)}
    monkeypatch.setattr("cgsws._cli.study.AMSE", cells)  # the whole table takes minutes
    lines = run("study --replications 3 --seed 2 --threads 1 -o study.csv").out.splitlines()
    rows = list(csv.DictReader(Path("study.csv").read_text().splitlines()))
    assert [row["method"] for row in rows] == ["cgsws", "cmws", "ceb", "default"] * 2
    assert [float(row["published"]) for row in rows[:4]] == [0.5, 0.6, 0.7, 0.5]
    assert all(0 < float(row["standard_error"]) < float(row["amse"]) < 2 for row in rows)
    assert "3 replications" in lines[0] and lines[-1].startswith("default over cgsws")
    assert lines[4].split()[:4] == ["doppler", "128", "5", f"{float(rows[4]['amse']):.4f}"]
