"""The account that the command gives of its work."""

import argparse
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._files import Recording, Table, format_of, listing, source_name, target_name
from .._setup.console import counted
from .._setup.types import Array
from .messages import say

MOST_SIGNALS_LISTED = 256


class Account(NamedTuple):
    """What became of one series."""

    line: str
    sigma: float


def word_outcome(name: str, how: str, samples: Array, estimate: Array) -> str:
    if np.isnan(estimate).all():
        return f"could not denoise {name}"
    missing = np.isnan(samples).sum()
    filled = f"; {counted(missing, 'missing sample')} filled"
    return f"denoised {name}: {how}{filled if missing else ''}"


def report(
    arguments: argparse.Namespace,
    recording: Recording,
    accounts: Sequence[Account],
    remarks: Sequence[str],
    written: Table,
) -> None:
    report_reading(arguments.file, recording)
    for remark in remarks:
        say(remark)
    for account in accounts[:MOST_SIGNALS_LISTED]:
        say(account.line)
    if rest := accounts[MOST_SIGNALS_LISTED:]:
        sigmas = [account.sigma for account in rest if not np.isnan(account.sigma)]
        levels = f": σ from {min(sigmas):.4g} to {max(sigmas):.4g}" if sigmas else ""
        say(f"and {len(rest):,} more{levels}")

    output = format_of(arguments.output)
    report_kept(recording, "left unchanged" if output.holds_tables else "left out")
    detail = f" at {round(written.rate or 0)} Hz" * output.is_sound
    say(f"wrote {target_name(arguments.output)}{detail}")
    if arguments.plot:
        say(f"wrote {arguments.plot}")


def report_reading(path: str, recording: Recording, *, whole: bool = True) -> None:
    table = recording.table
    size = f"{len(table):,} rows" if whole else "row by row"
    if table.turn:
        size = f"{len(table.turn.source):,} rows of {len(table):,} samples"
    if recording.groups:
        size += f" in {counted(len(recording.groups), 'group')}"
    notes = [size, *table.notes, *["decimal commas"] * (table.decimal == ",")]
    say(f"read {source_name(path)}: {'; '.join(notes)}")


def report_kept(recording: Recording, verb: str) -> None:
    if recording.kept:
        kept = [f"{column.title or 'no name'} ({why})" for column, why in recording.kept.items()]
        say(f"{verb}: {listing(kept)}")


def word_model(path: str, samples: Array, estimate: Array) -> str:
    """A saved model has no findings to tell."""
    is_idle = np.all((samples == estimate) | np.isnan(samples))
    return f"by {path}" + ", but nothing was removed" * bool(is_idle)
