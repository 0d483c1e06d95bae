"""From the flags and the files that they name to the series that the library takes."""

import argparse
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._files import Group, ReadOptions, Recording, listing, read_recording, source_name
from .._setup.checks import MIN_SAMPLES
from .._setup.types import Array
from .._setup.warnings import warn
from . import options, timing

_RATE_TOLERANCE = 0.02  # stamps are rounded, and clocks differ


class Series(NamedTuple):
    """A whole recording, or one of its groups."""

    recording: Recording
    names: list[str]  # of its signals
    keywords: dict[str, Any]  # those whose values depend on it
    usable: Array  # for each signal, whether it has the samples that denoising needs
    group: Group | None = None


def read_signals(path: str, arguments: argparse.Namespace) -> Recording:
    recording = read_recording(path, options.read_options(arguments))
    if (rows := len(recording.table)) < MIN_SAMPLES:
        cause = f"has {rows} samples, and denoising needs at least {MIN_SAMPLES}"
        table = recording.table
        if len(table.columns) >= MIN_SAMPLES and arguments.axis is None and not table.is_array:
            cause += "; if the series run along the rows, give --axis 1"
        raise ValueError(f"{source_name(path)}: {table.series_word} {_names(recording)} {cause}")
    return recording


def series_of(recording: Recording, arguments: argparse.Namespace, fate: str) -> list[Series]:
    """`fate` says what becomes of a signal that is too short in its group."""
    names, noise = recording.names, _noise(recording, arguments)
    if not recording.groups:
        keywords = _keywords(recording, arguments, noise)
        return [Series(recording, names, keywords, np.ones(len(names), bool))]
    span, series, too_short = arguments.noise_rows or range(0), [], list[str]()
    quiet = [own[(own + 1 >= span.start) & (own + 1 < span.stop)] for _, own in recording.groups]
    # Quiet rows of one group serve all. Those of several serve each its own.
    several = sum(rows.size > 0 for rows in quiet) > 1
    for group, rows in zip(recording.groups, quiet, strict=True):
        part, titles = recording.only(group.rows), [f"{name} ({group.name})" for name in names]
        too_short += compress(titles, ~(usable := _long_enough(part)))
        if usable.any():
            keywords = _keywords(part, arguments, recording.samples[:, rows] if several else noise)
            series.append(Series(part, titles, keywords, usable, group))
    if too_short:
        warn(f"{listing(too_short, limit=100)}: fewer than {MIN_SAMPLES} samples, so {fate}")
    if not series:
        raise ValueError(f"no group has the {MIN_SAMPLES} samples needed; see --by and --no-by")
    return series


def _long_enough(recording: Recording) -> Array:
    known, times = ~np.isnan(recording.samples), recording.placing[0]
    counts = known.sum(axis=1) if times is None else [np.unique(times[own]).size for own in known]
    return np.greater_equal(counts, MIN_SAMPLES)


def _keywords(recording: Recording, arguments: argparse.Namespace, noise: Any) -> dict[str, Any]:
    keywords = timing.time_keywords(recording, arguments) | {"noise_sample": noise}
    if sigma := arguments.sigma:
        if len(sigma) not in (1, len(recording.signals)):
            cause = f"--sigma has {len(sigma)} values"
            raise ValueError(f"{cause}, but the columns to denoise are {_names(recording)}")
        keywords["sigma"] = sigma if sigma[1:] else sigma[0]
    if recording.error_bars is not None:
        name = "weights" if arguments.weights else "sigma"
        keywords[name] = np.broadcast_to(recording.error_bars, recording.samples.shape)
    return keywords


def _names(recording: Recording) -> str:
    return listing([signal.title for signal in recording.signals], limit=8)


def _noise(recording: Recording, arguments: argparse.Namespace) -> Array | None:
    if not (rows := arguments.noise_rows):
        return _noise_sample(arguments, recording) if arguments.noise_sample else None
    if rows[0] > (length := len(recording.table)) or length < rows[-1] < options.OPEN_END:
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
