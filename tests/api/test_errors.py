"""Bad input gets an error that names the cause."""

import dataclasses
import inspect
import os
import subprocess
import sys

import numpy as np
import pytest

import cgsws
from cases import white


@pytest.mark.parametrize("function", [cgsws.denoise, cgsws.fit])
@pytest.mark.parametrize(
    ("y", "error", "message"),
    [
        ([], ValueError, "empty"),
        (np.ones((0, 100)), ValueError, "empty"),
        (3.0, ValueError, "single value"),
        (np.ones(7), ValueError, "minimum is 8"),
        ([[1] * 9, [1] * 10], ValueError, "rectangular"),
        ([0] * 11 + [np.inf, -np.inf], ValueError, "infinite.* index 11"),
        ([[0] * 9, [0] * 8 + [-np.inf]], ValueError, r"index \(1, 8\)"),
        (np.full(9, 1e305), ValueError, "beyond"),
        (["1"] * 9, TypeError, "text"),
        ("signal.csv", TypeError, "str"),
        ([None, 1, 2, "x", 4, 5, 6, 7], TypeError, "index 3"),
        (None, TypeError, "NoneType"),
    ],
)
def test_bad_data(function, y, error, message):
    with pytest.raises(error, match=message):
        function(y)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"wavelet": "db4"}, ValueError),
        ({"method": "sure"}, ValueError),
        ({"method": None}, TypeError),
        ({"boundary": "zero"}, ValueError),
        ({"noise": "pink"}, ValueError),
        ({"invariant": "no"}, TypeError),
        ({"axis": 1}, ValueError),
        ({"dim": "time"}, TypeError),
        ({"sigma": 0}, ValueError),
        ({"sigma": np.nan}, ValueError),
        ({"sigma": [1, 2]}, ValueError),
        ({"sigma": "1"}, TypeError),
        ({"coarsest": -1}, ValueError),
        ({"sweeps": 10, "burn_in": 10}, ValueError),
        ({"sweeps": 0}, ValueError),
        ({"sweeps": 10.5}, TypeError),
        ({"sweeps": 10**12}, ValueError),
        ({"chains": 10**6}, ValueError),
        ({"sweeps": 10**6, "chains": 60}, ValueError),
        ({"threads": 0}, ValueError),
        ({"threads": 10**6}, ValueError),
        ({"prior": {"a": 2}}, TypeError),
        ({"seed": -1}, ValueError),
        ({"seed": "abc"}, TypeError),
        ({"progress": "yes"}, TypeError),
    ],
    ids=str,
)
def test_bad_options_are_named(options, error):
    with pytest.raises(error, match=next(iter(options))):
        cgsws.denoise(white(64), **options)


@pytest.mark.parametrize(
    "fields", [{"a": 0}, {"w": 3}, {"floor": -1}, {"sigma_guess": "std"}], ids=str
)
def test_bad_priors_are_named(fields):
    with pytest.raises(ValueError, match=f"^{next(iter(fields))}"):
        cgsws.Prior(**fields)


@pytest.mark.parametrize("count", [-1, 10**7, 10**15])
def test_an_absurd_number_of_draws(count):
    with pytest.raises(ValueError, match="k must be"):
        cgsws.fit(white(64)).sample(count)


def test_settings_are_read_only():
    with pytest.raises(TypeError):
        cgsws.PAPER["sweeps"] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        cgsws.PAPER["prior"].a = 3


def test_dwt_refuses_gaps_and_changed_shapes():
    with pytest.raises(ValueError, match="missing samples"):
        cgsws.dwt([1, np.nan] * 8)
    coefficients = cgsws.dwt(white(64))
    with pytest.raises(ValueError, match="shape"):
        cgsws.idwt(dataclasses.replace(coefficients, scaling=coefficients.scaling[1:]))


@pytest.mark.parametrize(
    ("name", "expected"), [("baseline", "instructions: baseline"), ("mmx", "CGSWS_SIMD must")]
)
def test_forcing_a_code_path(name, expected):
    command = [sys.executable, "-c", "import cgsws; cgsws.show_config()"]
    done = subprocess.run(
        command, env=os.environ | {"CGSWS_SIMD": name}, capture_output=True, text=True
    )
    assert expected in done.stdout + done.stderr


def test_the_docstring_explains_every_option():
    lines = inspect.getdoc(cgsws.denoise).splitlines()
    assert set(inspect.signature(cgsws.denoise).parameters) <= set(lines)
