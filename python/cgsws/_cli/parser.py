"""An argument parser whose errors are one line."""

import argparse
from typing import Any, NoReturn

from .messages import say, show

MISUSED = 2


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(f"cgsws: error: {message} (see {self.prog} --help)")
        raise SystemExit(MISUSED)

    def print_help(self, file: Any = None) -> None:
        show(self.format_help().removesuffix("\n"))
