"""The file of a saved `Denoiser`. docs/models.md describes its format."""

import dataclasses
import io
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._inputs.clock import Clock
from .._inputs.times import as_duration
from .._inputs.timing import SPANS, span_length, spans_of
from .._joint.model import JOINT_MARK, JointLearnt
from .._pipeline.learnt import Learnt
from .._setup.atomic import replacing
from .._setup.checks import check_integer, make_generator
from .._setup.options import DEFAULTS
from .._setup.prior import Prior
from .._setup.settings import resolve_settings
from .._setup.types import Array
from .migration import migrate

FORMAT = "cgsws.Denoiser"
VERSION = 3
LARGEST_FILE = 1 << 26  # bytes, packed or unpacked; one channel's model has under a hundredth
HEADER = 512  # bytes for each array, at most
MODEL = "model/"
MOST_AXES = 64  # of a NumPy array

# Those that are left out concern a machine, or data that the model has taken in.
SAVED_OPTIONS = [n for n in DEFAULTS if n not in ("time", "noise_sample", "threads", "progress")]
# Which an older file may lack.
LATER_OPTIONS = ("rate", "hum", "period", "timescale", "derivative", "joint", "wrap", "weights")


@dataclasses.dataclass(frozen=True)
class Found:
    """What `fit` saw of its input, and expects again."""

    axis: int | None = None
    wrap: float | None = None
    channels: list[str] = dataclasses.field(default_factory=list)  # the names of joint ones


def save(
    path: "str | os.PathLike[str]", options: Mapping[str, Any], learnt: Learnt, found: Found
) -> None:
    kept = {name: options[name] for name in SAVED_OPTIONS}
    kept["seed"] = kept["seed"] if isinstance(kept["seed"], int | np.integer) else None
    if np.ndim(kept["period"]):
        kept["period"] = list(kept["period"])  # an array of durations would lose its unit
    kept["sigma"] = _plain_sigma(kept["sigma"], learnt)
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "options": json.dumps(kept, default=_to_json),
        "found": json.dumps(dataclasses.asdict(found)),
        "key": np.uint64(learnt.key),
        **{MODEL + name: values for name, values in learnt.arrays.items()},
    }
    if sum(np.asarray(values).nbytes + HEADER for values in arrays.values()) > LARGEST_FILE:
        raise ValueError(
            f"the model needs more than the {LARGEST_FILE >> 20} MiB that a file may hold; "
            "fit it on fewer channels, or pickle it"
        )
    np.savez_compressed(content := io.BytesIO(), **arrays)  # a pipe could not seek
    with replacing(path) as draft:
        draft.write(content.getvalue())


def load(path: "str | os.PathLike[str]") -> tuple[dict[str, Any], Learnt, Found]:
    with open(path, "rb") as stream:
        content = stream.read(LARGEST_FILE + 1)
    try:
        arrays = _unpack(content)
    except Exception as error:  # zip, zlib and NumPy have many ways to refuse
        raise ValueError(f"{path} is damaged, or is no saved Denoiser: {error}") from None
    if "format" not in arrays or arrays["format"].tolist() != FORMAT:
        raise ValueError(f"{path} is no saved Denoiser: it lacks the mark {FORMAT!r}")
    version = arrays["version"].tolist() if "version" in arrays else None
    if type(version) is int and version > VERSION:
        raise ValueError(f"{path} has the format version {version}, past {VERSION}; upgrade cgsws")
    try:
        if type(version) is not int or version < 1:
            raise ValueError(f"its format version is {version!r}")
        return _interpret(arrays, version)
    except (TypeError, ValueError, KeyError, OverflowError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is inconsistent: {cause}") from None


def _unpack(content: bytes) -> dict[str, Array]:
    import zipfile

    too_large = ValueError(f"it holds more than {LARGEST_FILE >> 20} MiB")
    if len(content) > LARGEST_FILE:
        raise too_large
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
            raise too_large
        # Reading a member whole checks its checksum.
        members = {name: io.BytesIO(archive.read(name)) for name in archive.namelist()}
    return {
        name.removesuffix(".npy"): np.lib.format.read_array(member, allow_pickle=False)
        for name, member in members.items()
    }


def _interpret(arrays: Mapping[str, Array], version: int) -> tuple[dict[str, Any], Learnt, Found]:
    stored = {name: DEFAULTS[name] for name in LATER_OPTIONS} | json.loads(arrays["options"].item())
    options = {name: _from_json(name, stored[name]) for name in SAVED_OPTIONS}
    if options["dim"] is not None:  # older files have the default axis of their time beside it
        options["axis"] = None
    found = Found(**json.loads(arrays["found"].item())) if "found" in arrays else Found()
    _check_options(options, found)
    settings, key = resolve_settings(DEFAULTS | options), arrays["key"]
    if settings.samples_coefficients or key.dtype.kind != "u":
        raise ValueError("its options or its key cannot be a Denoiser's")
    model = {name[len(MODEL) :]: a for name, a in arrays.items() if name.startswith(MODEL)}
    for name, values in model.items():
        if values.dtype.kind != "f" or values.ndim != 1:
            raise ValueError(f"the array {name!r} is not a row of real numbers")
    is_joint = settings.joint and JOINT_MARK in model
    learnt = (JointLearnt if is_joint else Learnt)(settings, key.item(), migrate(model, version))
    learnt.check()
    if not learnt.sigma > 0:
        raise ValueError("its model has no noise")
    return options, learnt, found


def _check_options(options: Mapping[str, Any], found: Found) -> None:
    """Those that are otherwise checked only beside the data."""
    make_generator(options["seed"])
    Clock.at_rate(options["rate"])
    for name in ("hum", *SPANS):
        for span in spans_of(name, options[name]):
            span_length(name, span)
    for axis in (options["axis"], found.axis):
        check_integer("axis", 0 if axis is None else axis, -MOST_AXES, MOST_AXES)
    if not all(isinstance(name, str | int) for name in (options["dim"] or "", *found.channels)):
        raise ValueError("a dimension or a channel has no proper name")
    for name, numbers in (("sigma", options["sigma"]), ("wrap", found.wrap)):
        if numbers is not None and not np.any(np.greater(numbers, 0)):
            raise ValueError(f"{name} must hold positive numbers; got {numbers!r}")


def _plain_sigma(sigma: Any, learnt: Learnt) -> Any:
    if sigma is None or type(sigma) in (list, tuple, np.ndarray):
        return sigma
    if np.ndim(sigma) > 0:
        raise ValueError(
            "a sigma with labels or units for each channel cannot be saved; "
            "pass it to fit and transform instead"
        )
    return learnt.sigma  # the same number, in the units of the data


def _from_json(name: str, value: Any) -> Any:
    if name in SPANS and isinstance(value, list):
        return tuple(_from_json(name, each) for each in value)
    if name in SPANS and isinstance(value, dict):
        return np.timedelta64(value["count"], value["unit"])
    return Prior(**value) if name == "prior" and value is not None else value


def _to_json(value: Any) -> Any:
    if (duration := as_duration(value)) is not None:
        unit, multiple = np.datetime_data(duration.dtype)
        return {"count": multiple * int(duration.astype(np.int64)), "unit": unit}
    return dataclasses.asdict(value) if isinstance(value, Prior) else np.asarray(value).tolist()
