"""What scikit-learn expects of a transformer, without importing it."""

import copy
import sys
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._inputs.from_arrow import is_table, signal_names
from .._setup.checks import check_choice
from .._setup.extras import require
from .._setup.types import Array

Self = TypeVar("Self", bound="Transformer")
_METADATA = ("sigma", "weights", "time")  # what `fit` and `transform` take beside X


class Transformer:
    """Keeps each parameter, unchanged, as the attribute of its name, and the model as `_learnt`."""

    _defaults: ClassVar[dict[str, Any]]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in sorted(self._defaults)}

    def set_params(self: Self, **params: Any) -> Self:
        for name in params.keys() - self._defaults.keys():
            raise ValueError(
                f"Invalid parameter {name!r} for {type(self).__name__}; "
                f"the parameters are {', '.join(self._defaults)}"
            )
        vars(self).update(params)
        return self

    def set_output(self: Self, *, transform: str | None = None) -> Self:
        """Make `transform` give a "pandas" or "polars" table. "default" keeps X's container."""
        if transform is not None:
            choice = check_choice("transform", transform, ("default", "pandas", "polars"))
            self._sklearn_output_config = {"transform": choice}  # `clone` copies it by this name
        return self

    def set_fit_request(self: Self, **requests: bool | str | None) -> Self:
        """Ask a pipeline to route `sigma`, `weights` or `time` to `fit`."""
        return self._set_request("fit", requests)

    def set_transform_request(self: Self, **requests: bool | str | None) -> Self:
        """Ask a pipeline to route `sigma`, `weights` or `time` to `transform`."""
        return self._set_request("transform", requests)

    def get_metadata_routing(self) -> Any:
        if hasattr(self, "_metadata_request"):
            return copy.deepcopy(self._metadata_request)
        routing = require("sklearn.utils.metadata_routing").MetadataRequest(type(self).__name__)
        for name in _METADATA:
            routing.fit.add_request(param=name, alias=None)
            routing.transform.add_request(param=name, alias=None)
        return routing

    def _set_request(self: Self, method: str, requests: dict[str, Any]) -> Self:
        if not require("sklearn").get_config()["enable_metadata_routing"]:
            raise RuntimeError("first call sklearn.set_config(enable_metadata_routing=True)")
        routing = self.get_metadata_routing()
        for name, alias in requests.items():
            if name not in _METADATA:
                raise TypeError(f"{method} takes {', '.join(_METADATA)}; got {name!r}")
            getattr(routing, method).add_request(param=name, alias=alias)
        self._metadata_request: Any = routing  # `clone` copies it by this name
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Each column of the output is the same column of the input."""
        self._check_fitted()
        known = getattr(self, "feature_names_in_", None)
        if input_features is None:
            count = getattr(self, "n_features_in_", 0)
            return np.array([f"x{i}" for i in range(count)] if known is None else known, object)
        names = np.array(input_features, object)
        if known is not None and not np.array_equal(names, known):
            raise ValueError("input_features is not equal to feature_names_in_")
        if len(names) != getattr(self, "n_features_in_", len(names)):
            raise ValueError("input_features should have length equal to number of features")
        return names

    def __repr__(self) -> str:
        given = self.get_params()
        shown = (f"{n}={v!r}" for n, v in given.items() if repr(v) != repr(self._defaults[n]))
        return f"{type(self).__name__}({', '.join(shown)})"

    def __sklearn_is_fitted__(self) -> bool:
        return "_learnt" in vars(self)

    def __sklearn_tags__(self) -> Any:
        utils = sys.modules["sklearn.utils"]
        return utils.Tags(
            estimator_type=None,
            target_tags=utils.TargetTags(required=False),
            transformer_tags=utils.TransformerTags(preserves_dtype=["float64", "float32"]),
            input_tags=utils.InputTags(allow_nan=True, three_d_array=True),
        )

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            error = getattr(sys.modules.get("sklearn.exceptions"), "NotFittedError", ValueError)
            raise error(f"this {type(self).__name__} is not fitted yet; call fit first")

    def _note_features(self, X: Any, shape: tuple[int, ...]) -> None:
        self.n_features_in_ = shape[-1] if len(shape) > 1 else 1  # one signal is one column
        vars(self).pop("feature_names_in_", None)
        names = _column_names(X)
        if names and all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, object)

    def _as_output(self, result: Any, X: Any) -> Any:
        sklearn = sys.modules.get("sklearn")
        usual = sklearn.get_config().get("transform_output", "default") if sklearn else "default"
        kind = getattr(self, "_sklearn_output_config", {}).get("transform", usual)
        if kind == "default":
            return result
        values = np.asarray(result)
        values = values[:, None] if values.ndim == 1 else values
        known = getattr(self, "feature_names_in_", ())
        names = _column_names(X) or list(known)
        if len(names) != values.shape[1] or not all(isinstance(name, str) for name in names):
            names = [f"x{i}" for i in range(values.shape[1])]
        if kind == "polars":
            return require("polars").DataFrame(values, schema=names, orient="row")
        index = getattr(result, "index", None)
        return require("pandas").DataFrame(values, index=index, columns=names)


def _column_names(X: Any) -> list[Any]:
    return signal_names(X) if is_table(X) else list(getattr(X, "columns", ()))
