"""The `cgsws` command. Each subcommand is a module with `SUMMARY`, `add_flags` and `run`."""

from .entry import main as main
