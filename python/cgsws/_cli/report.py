"""The account that the command gives of its work."""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._files import Recording, Table, format_of, listing, source_name, target_name
from .._pipeline.channel import Channel
from .._reports.findings import word_findings
from .messages import say

_MOST_SIGNALS_LISTED = 256


def report(
    arguments: argparse.Namespace,
    recording: Recording,
    estimate: NDArray[Any],
    channels: Sequence[Channel],
    written: Table,
) -> None:
    """`channels` is empty where a saved model was applied."""
    report_reading(arguments.file, recording)
    for i, column in enumerate(recording.signals[:_MOST_SIGNALS_LISTED]):
        if np.isnan(estimate[i]).all():
            say(f"could not denoise {column.title}")
            continue
        how = word_findings(channels[i]) if channels else f"by {arguments.model}"
        say(f"denoised {column.title}: {how}{_changes(recording.samples[i], estimate[i])}")
    if (rest := len(recording.signals) - _MOST_SIGNALS_LISTED) > 0:
        sigmas = [sigma for channel in channels[-rest:] if not np.isnan(sigma := channel.sigma)]
        levels = f": σ from {min(sigmas):.4g} to {max(sigmas):.4g}" if sigmas else ""
        say(f"and {rest:,} more{levels}")

    whole_table = format_of(arguments.output).holds_tables
    report_kept(recording, "left unchanged" if whole_table else "left out")
    detail = f" at {round(written.rate or 0)} Hz" * arguments.output.lower().endswith(".wav")
    say(f"wrote {target_name(arguments.output)}{detail}")
    if arguments.plot:
        say(f"wrote {arguments.plot}")


def report_reading(path: str, recording: Recording, *, whole: bool = True) -> None:
    table = recording.table
    size = f"{len(table):,} rows" if whole else "row by row"
    notes = [size, *table.notes, *["decimal commas"] * (table.decimal == ",")]
    say(f"read {source_name(path)}: {'; '.join(notes)}")


def report_kept(recording: Recording, verb: str) -> None:
    if recording.kept:
        kept = [f"{column.title or 'no name'} ({why})" for column, why in recording.kept.items()]
        say(f"{verb}: {listing(kept)}")


def _changes(samples: NDArray[Any], estimate: NDArray[Any]) -> str:
    gaps = np.isnan(samples)
    missing = gaps.sum()
    idle = ", but nothing was removed" if np.all((samples == estimate) | gaps) else ""
    filled = f"; {missing:,} missing sample{'' if missing == 1 else 's'} filled" if missing else ""
    return idle + filled
