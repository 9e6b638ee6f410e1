"""The library's errors."""

import importlib
from typing import Any


class InvalidInputError(ValueError):
    """Bad input. The message names the argument or file, the place and the cure."""


def import_extra(module: str, extra: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which is not installed: "
            f'run pip install "gapkopt[{extra}]", or pip install ".[{extra}]" in a clone'
        ) from error
