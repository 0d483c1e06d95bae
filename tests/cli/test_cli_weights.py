"""--weight-column, and the sides of --outliers."""

import numpy as np
import pytest

import cgsws


def test_a_column_of_weights(run):
    weights = np.resize([1, 0, 0.1, 1, 3], 200)
    noise = np.random.default_rng(0).standard_normal(200) / np.sqrt(weights.clip(0.01))
    y = (5 * np.sin(np.arange(200) / 9) + noise).round(4)
    np.savetxt("in.csv", np.c_[y, weights], "%.4f", ",", header="y,w", comments="")
    assert run("learn in.csv --weight-column w -o model.npz").status == 0
    for model in ("", "--model model.npz"):
        assert run(f"denoise in.csv --weight-column w {model} -o out.npy").status == 0
        expected = cgsws.denoise(y, weights=weights)
        np.testing.assert_allclose(np.load("out.npy").ravel(), expected, atol=0.1)
    assert "not allowed with" in run("denoise in.csv --weight-column w --sigma 1 -o out.csv").err


@pytest.mark.parametrize(("word", "outliers"), [("", True), ("above", "above"), ("below", "below")])
def test_outliers_may_name_a_side_before_the_file(run, noisy, word, outliers):
    assert run(f"denoise --outliers {word} in.csv --timescale 1 -o out.npy").status == 0
    expected = cgsws.denoise(noisy, timescale=100, outliers=outliers)
    np.testing.assert_allclose(np.load("out.npy").T, expected, atol=1e-4)
