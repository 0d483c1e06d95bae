"""The file of a saved `Denoiser`. docs/models.md describes its format."""

import dataclasses
import io
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._joint.model import JOINT_MARK, JointLearnt
from .._pipeline.learnt import Learnt
from .._setup.atomic import replacing
from .._setup.checks import check_integer, make_generator
from .._setup.options import DEFAULTS
from .._setup.prior import Prior
from .._setup.settings import resolve_settings
from .._setup.timing import SPANS, as_duration, check_timing
from .._setup.types import Array
from .migration import migrate

FORMAT = "cgsws.Denoiser"
VERSION = 3
LARGEST_FILE = 1 << 26  # bytes, packed or unpacked; one channel's model has under a hundredth
HEADER = 512  # bytes for each array, at most
MODEL = "model/"
MOST_AXES = 64  # of a NumPy array

# The others concern a machine, or data that the model has taken in.
FIRST_OPTIONS = (
    *("axis", "dim", "effort", "noise", "sigma", "outliers", "method", "wavelet", "invariant"),
    *("boundary", "coarsest", "sweeps", "burn_in", "chains", "prior", "seed"),
)
SAVED_OPTIONS = (*FIRST_OPTIONS, "rate", "hum", "period", "timescale", "derivative", "joint")
LATER_OPTIONS = ("wrap", "weights")  # which an older file may lack


@dataclasses.dataclass(frozen=True)
class Found:
    """What `fit` saw of its input, and expects again."""

    axis: int | None = None
    wrap: float | None = None
    channels: list[str] = dataclasses.field(default_factory=list)  # the names of joint ones


def save(
    path: "str | os.PathLike[str]", options: Mapping[str, Any], learnt: Learnt, found: Found
) -> None:
    kept = {name: options[name] for name in (*SAVED_OPTIONS, *LATER_OPTIONS)}
    kept["seed"] = kept["seed"] if isinstance(kept["seed"], int | np.integer) else None
    if np.ndim(kept["period"]):
        kept["period"] = list(kept["period"])  # an array of durations would lose its unit
    kept["sigma"] = _plain_sigma(kept["sigma"], learnt)
    content = io.BytesIO()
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
    np.savez_compressed(content, **arrays)
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device is not replaced
        with open(path, "wb") as stream:
            stream.write(content.getvalue())
        return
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
        raise ValueError(
            f"{path} has the format version {version}, but this cgsws reads up to {VERSION}; "
            "upgrade cgsws"
        )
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
    stored = json.loads(arrays["options"].item())
    names = FIRST_OPTIONS if version == 1 else SAVED_OPTIONS
    options = {name: stored[name] for name in names} | {n: stored.get(n) for n in LATER_OPTIONS}
    found = Found(**json.loads(arrays["found"].item())) if "found" in arrays else Found()
    _check_options(options, found)
    for name in SPANS:
        options[name] = _span_from_json(options.get(name))
    if options["prior"] is not None:
        options["prior"] = Prior(**options["prior"])
    check_timing(DEFAULTS | options)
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
    for axis in (options["axis"], found.axis):
        check_integer("axis", 0 if axis is None else axis, -MOST_AXES, MOST_AXES)
    if not all(isinstance(name, str | int) for name in (options["dim"] or "", *found.channels)):
        raise ValueError("a dimension or a channel has no proper name")
    for name, numbers in (("sigma", options["sigma"]), ("wrap", found.wrap)):
        if numbers is not None and np.asarray(numbers).dtype.kind not in "iuf":
            raise ValueError(f"{name} must hold numbers; got {numbers!r}")
        if numbers is not None and not np.any(np.greater(numbers, 0)):
            raise ValueError(f"{name} must be positive; got {numbers!r}")


def _plain_sigma(sigma: Any, learnt: Learnt) -> Any:
    if sigma is None or type(sigma) in (list, tuple, np.ndarray):
        return sigma
    if np.ndim(sigma) > 0:
        raise ValueError(
            "a sigma with labels or units for each channel cannot be saved; "
            "pass it to fit and transform instead"
        )
    return learnt.sigma  # the same number, in the units of the data


def _span_from_json(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_span_from_json, value))
    return np.timedelta64(value["count"], value["unit"]) if isinstance(value, dict) else value


def _to_json(value: Any) -> Any:
    if (duration := as_duration(value)) is not None:
        unit, multiple = np.datetime_data(duration.dtype)
        return {"count": multiple * int(duration.astype(np.int64)), "unit": unit}
    return dataclasses.asdict(value) if isinstance(value, Prior) else np.asarray(value).tolist()
