"""Columns that inform each other."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cgsws
from cases import mse, white
from channels import mixture

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")

TRUTH = mixture(4, 256)


def write(name, seed, count=4):
    y = (TRUTH + white(TRUTH.shape, seed)).round(6)[:count]
    np.savetxt(name, y.T, "%.6f", ",", header=",".join("abcd"[:count]), comments="")
    return y


def estimates(result):
    assert result.status == 0, result.err
    table = np.genfromtxt(io.StringIO(result.out), delimiter=",", names=True)
    return np.array([table[f"{name}_denoised"] for name in "abcd"])


def test_it_gives_what_the_library_gives(run):
    y, result = write("in.csv", 0), run("denoise in.csv --joint")
    assert_allclose(estimates(result), cgsws.denoise(y, joint=True), atol=1e-4)
    assert "joint: 2 components" in result.err


def test_files_are_recordings_of_the_same_channels(run):
    write("first.csv", 0), write("second.csv", 1), write("fewer.csv", 2, 3)
    y = write("new.csv", 3)
    assert run("learn first.csv second.csv --joint --sigma 1,1,1,1 -o model.npz").status == 0
    found = estimates(run("denoise new.csv --model model.npz"))
    assert mse(found, TRUTH) < 0.8 * mse(cgsws.denoise(y), TRUTH)
    assert "4 channels and serves that number" in run("denoise fewer.csv --model model.npz").err
    assert "same channels" in run("learn first.csv fewer.csv --joint -o m.npz").err
