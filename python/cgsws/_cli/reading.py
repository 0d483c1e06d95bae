"""From the flags and the files that they name to a recording and the library's keywords."""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._files import STANDARD_STREAM, ReadOptions, Recording, listing, read_recording, source_name
from .._setup.checks import MIN_SAMPLES
from .._setup.types import Array
from . import options, timing

_RATE_TOLERANCE = 0.02  # stamps are rounded, and clocks differ


def check_noise_flags(arguments: argparse.Namespace, files: list[str]) -> None:
    flags = {"sigma": "--sigma", "error_bars": "--sigma-column", "weights": "--weight-column"}
    flags |= {"noise_sample": "--noise-sample", "noise_rows": "--noise-rows"}
    given = [flag for name, flag in flags.items() if getattr(arguments, name)]
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} each give the noise's level; give only one")
    if [*files, arguments.noise_sample].count(STANDARD_STREAM) > 1:
        raise ValueError("standard input can be read only once")


def read_signals(path: str, arguments: argparse.Namespace) -> Recording:
    recording = read_recording(path, options.read_options(arguments))
    if (rows := len(recording.table)) < MIN_SAMPLES:
        cause = f"has {rows} samples, and denoising needs at least {MIN_SAMPLES}"
        table = recording.table
        if len(table.columns) >= MIN_SAMPLES and arguments.axis is None and not table.is_array:
            cause += "; if the series run along the rows, give --axis 1"
        raise ValueError(f"{source_name(path)}: {table.series_word} {_names(recording)} {cause}")
    return recording


def long_enough(recording: Recording) -> Array:
    """For each signal, whether it has the samples that denoising needs."""
    known, times = ~np.isnan(recording.samples), recording.placing[0]
    if times is not None:
        return np.array([np.unique(times[each]).size >= MIN_SAMPLES for each in known])
    return np.asarray(known.sum(axis=1) >= MIN_SAMPLES)


def data_keywords(recording: Recording, arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords whose values depend on the recording."""
    return _own_keywords(recording, arguments) | _noise_keywords(recording, arguments)


def parts_with_keywords(
    recording: Recording, arguments: argparse.Namespace
) -> Iterator[tuple[Recording, dict[str, Any]]]:
    """Each group with its `data_keywords`, or else the whole recording."""
    if not recording.groups:
        yield recording, data_keywords(recording, arguments)
        return
    shared, span = _noise_keywords(recording, arguments), arguments.noise_rows or range(0)
    quiet = [
        rows[(rows + 1 >= span.start) & (rows + 1 < span.stop)] for _, rows in recording.groups
    ]
    # Quiet rows of one group serve all. Those of several serve each its own.
    several = sum(rows.size > 0 for rows in quiet) > 1
    for group, rows in zip(recording.groups, quiet, strict=True):
        part = recording.only(group.rows)
        noise = {"noise_sample": recording.samples[:, rows]} if several else shared
        is_used = long_enough(part).any()
        yield part, (_own_keywords(part, arguments) | noise) if is_used else {}


def _own_keywords(recording: Recording, arguments: argparse.Namespace) -> dict[str, Any]:
    keywords = timing.time_keywords(recording, arguments)
    if arguments.sigma:
        keywords["sigma"] = _sigma_per_signal(arguments.sigma, recording)
    if recording.error_bars is not None:
        name = "weights" if arguments.weights else "sigma"
        keywords[name] = np.broadcast_to(recording.error_bars, recording.samples.shape)
    return keywords


def _noise_keywords(recording: Recording, arguments: argparse.Namespace) -> dict[str, Any]:
    if arguments.noise_rows:
        return {"noise_sample": _quiet_rows(arguments.noise_rows, recording)}
    return {"noise_sample": _noise_sample(arguments, recording)} if arguments.noise_sample else {}


def _names(recording: Recording) -> str:
    return listing([signal.title for signal in recording.signals], limit=8)


def _sigma_per_signal(given: list[float], recording: Recording) -> float | list[float]:
    if len(given) not in (1, len(recording.signals)):
        names = _names(recording)
        raise ValueError(f"--sigma has {len(given)} values, but the columns to denoise are {names}")
    return given if len(given) > 1 else given[0]


def _quiet_rows(rows: range, recording: Recording) -> Array:
    length = len(recording.table)
    if rows[0] > length or length < rows[-1] < options.OPEN_END:
        raise ValueError(f"--noise-rows goes past the last of the {length:,} data rows")
    return recording.samples[:, rows[0] - 1 : rows[-1]]


def _noise_sample(arguments: argparse.Namespace, recording: Recording) -> Array:
    """Each signal's column of the same name; failing that one for all, or one each in order."""
    shared = {name: getattr(arguments, name) for name in ("encoding", "decimal", "gaps", "no_gap")}
    alike = ReadOptions(**shared, uneven=False, axis=1 if recording.table.turn else None)
    noise = read_recording(arguments.noise_sample, alike, own_flags=False)
    name = source_name(arguments.noise_sample)
    ours, theirs = recording.table, noise.table
    # A table's time may be in any unit, so only sound is sure to tell its rate.
    both_sound = ours.sample_format and theirs.sample_format
    if both_sound and abs((theirs.rate or 1) / (ours.rate or 1) - 1) > _RATE_TOLERANCE:
        raise ValueError(f"{name} is at {theirs.rate} Hz, but the signal is at {ours.rate} Hz")
    titles = [column.title for column in noise.signals]
    wanted = [column.title for column in recording.signals]
    if set(wanted) <= set(titles) and len(set(titles)) == len(titles):
        return noise.samples[[titles.index(title) for title in wanted]]
    if len(titles) not in (1, len(wanted)):
        raise ValueError(
            f"{name} has the columns {_names(noise)}; --noise-sample needs one column, "
            f"or one for each of {_names(recording)}"
        )
    return noise.samples if len(titles) > 1 else noise.samples.reshape(-1)
