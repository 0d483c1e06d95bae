"""Optional packages, imported when first used."""

import importlib
from types import ModuleType


def require(module: str, extra: str | None = None) -> ModuleType:
    """Import `module`, or raise an ImportError that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]  # each has the same name for pip
        advice = f"this needs {package}: run pip install {package}"
        if extra:
            advice += f', or pip install ".[{extra}]" if you have the source folder of cgsws'
        raise ImportError(advice) from error
