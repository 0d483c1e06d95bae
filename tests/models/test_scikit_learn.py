"""A Denoiser as a scikit-learn transformer."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import cgsws
from cases import beats, quietly, white


def spectra(count=24):
    heights = np.linspace(0.5, 2, count)
    return heights[:, None] * beats(128) + white((count, 128)), heights


def test_it_is_not_a_dependency():
    script = "import sys, cgsws; cgsws.Denoiser().fit_transform([1, 5, 2, 7, 3, 3, 9, 0] * 3)"
    subprocess.run(
        [sys.executable, "-c", f"{script}; assert 'sklearn' not in sys.modules"], check=True
    )


def test_a_search_over_a_pipeline():
    grid = {"denoiser__effort": ["fast", "full"]}
    search = GridSearchCV(make_pipeline(cgsws.Denoiser(), Ridge()), grid, cv=2, error_score="raise")
    X, heights = spectra()
    order = np.random.default_rng(0).permutation(len(X))
    assert search.fit(X[order], heights[order]).best_score_ > 0.9


def test_a_clone_has_the_options_and_no_model():
    prior = cgsws.Prior(w=20)
    copy = clone(cgsws.Denoiser(effort="fast", prior=prior).fit(spectra()[0]))
    assert repr(copy) == f"Denoiser(effort='fast', prior={prior!r})"
    with pytest.raises(ValueError, match="not fitted"):
        copy.transform(spectra()[0])


def test_set_output():
    X = pd.DataFrame(spectra()[0], range(5, 29), [f"at {k}" for k in range(128)])
    pipeline = clone(make_pipeline(cgsws.Denoiser()).set_output(transform="pandas"))
    table = pipeline.fit_transform(X)
    assert table.index.equals(X.index) and list(pipeline.get_feature_names_out()) == list(X)
    assert list(pipeline.transform(X.to_numpy())) == list(X)
    polar = pipeline.set_output(transform="polars").transform(X)
    assert isinstance(polar, pl.DataFrame) and np.array_equal(polar.to_numpy(), table)


class Widened(cgsws.Denoiser):
    """The checks' rows have a few numbers, and a signal needs eight."""

    def fit(self, X, y=None):
        super().fit(widened(X))
        self._note_features(X, np.asarray(X).shape)
        return self

    def transform(self, X):
        return super().transform(widened(X))[..., : np.asarray(X).shape[-1]]

    def fit_transform(self, X, y=None):
        return self.fit(X).transform(X)


def widened(X):
    if np.asarray(X).dtype.kind not in "fiu":
        return X
    wide = np.tile(np.asarray(X), 16)
    return wide + white(wide.shape[-1]).astype(wide.dtype)


CANNOT_APPLY = {
    "check_n_features_in_after_fitting": "a model serves any length",
    "check_transformer_general": "a model serves any length",
    "check_fit1d": "a 1-D array is one signal",
    "check_fit2d_predict1d": "a 1-D array is one signal",
    "check_complex_data": "complex samples are denoised",
    "check_dtype_object": "the refusal has other words",
    "check_estimators_empty_data_messages": "the refusal has other words",
}


@pytest.mark.filterwarnings("ignore:Estimator Widened does not inherit")
def test_the_estimator_checks():
    results = quietly(check_estimator, Widened(effort="fast"), on_fail=None, on_skip=None)
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert failed.keys() <= CANNOT_APPLY.keys(), "\n".join(
        f"{k} {v}"[:200] for k, v in failed.items()
    )
    assert sum(result["status"] == "passed" for result in results) > 25


def test_a_pipeline_routes_sigma_to_a_clone():
    X = spectra()[0]
    with sklearn.config_context(enable_metadata_routing=True):
        step = cgsws.Denoiser(effort="fast").set_fit_request(sigma="level")
        pipeline = clone(make_pipeline(step.set_transform_request(sigma="level")))
        assert pipeline.fit(X, level=1.25)[0].sigma_ == pytest.approx(1.25)
        with pytest.raises(TypeError, match="sigma, weights, time"):
            step.set_fit_request(groups=True)


def test_the_names_out_are_those_of_the_output():
    X, names = spectra()[0], [f"at {k}" for k in range(128)]
    step = cgsws.Denoiser(effort="fast").set_output(transform="pandas")
    for data, expected in ((pa.table(list(X.T), names), names), (X[0], ["x0"])):
        assert list(step.fit_transform(data)) == list(step.get_feature_names_out()) == expected
