"""A refusal names the file, and each flag that it advises makes the command succeed."""

import re
from pathlib import Path

import numpy as np
import pytest

VALUES = np.random.default_rng(0).normal(size=40).round(2)
ROWS = [f"{k},{value}\n" for k, value in enumerate(VALUES)]
BODY = "".join(ROWS)
CLEAN = "time,flow\n" + BODY


def with_row(row):
    return "".join(["time,flow\n", *ROWS[:5], row + "\n", *ROWS[5:]])


REFUSED = {
    "word": with_row("4.5,over range"),
    "dashes": with_row("4.5,--"),
    "infinity": with_row("4.5,-inf"),
    "short row": with_row("4.5"),
    "long row": with_row("4.5,1,2"),
    "open quote": with_row('4.5,"1'),
    "stray quote": with_row('4.5,"1"2'),
    "total": CLEAN + "Total,12\n",
    "total under labels": "site,flow\n" + re.sub(r"(?m)^\d+", "north", BODY) + "Mean,0.1\n",
    "two tables": f"{CLEAN}\ntime,level\n{BODY}",
    "two bare tables": f"{BODY}\nsecond scan\n{BODY}",
    "two shapes": CLEAN + "\nn,a,b\n" + "".join(f"{k},{v},{-v}\n" for k, v in enumerate(VALUES)),
    "thousands": "n;v\n" + "".join(f"{k};1,25{k % 7}\n" for k in range(40)),
    "one number or two": "".join(f"{k * 7 % 5 + 1},{k % 9 + 1}\n" for k in range(40)),
    "too few names": CLEAN.replace("\n", ",1,2\n").replace("flow,1,2", "flow").replace(".", ""),
    "other mark": CLEAN.replace(",", ";").replace(".", ",") + "40;3.5\n41;1,5\n",
    "only axes": "time,index\n" + "".join(f"{k},{k}\n" for k in range(40)),
}


@pytest.mark.parametrize("name", REFUSED)
def test_the_advice_works(run, name):
    Path("in.csv").write_text(REFUSED[name])
    refusal = run("denoise in.csv")
    assert refusal.status == 1
    assert "in.csv: " in refusal.err
    advice = re.findall(r"(?:--[a-z]+[ =](?:'[^']*'|[^\s,]+) ?)+", refusal.err.partition("give")[2])
    assert advice
    for flags in advice:
        assert run(f"denoise in.csv {flags}").status == 0, flags


def test_too_few_samples_name_the_file_and_the_column(run):
    Path("few.csv").write_text("time,flow\n" + "".join(ROWS[:5]))
    assert "few.csv: column flow has 5 samples" in run("denoise few.csv").err
