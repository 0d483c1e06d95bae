"""What the command says of the files that it has read."""

from .._files import Recording, listing, source_name
from .._setup.console import counted
from .messages import say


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
