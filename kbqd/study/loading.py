"""Finding the functions that a config names."""

import importlib
import sys
from collections.abc import Sequence
from typing import Any

from kbqd.errors import InputError


def allow_imports_from(folders: Sequence[str]) -> None:
    """Last on the path, so that a user's file never hides an installed package."""
    sys.path.extend(folder for folder in folders if folder not in sys.path)


def locate(path: str) -> Any:
    module, _, name = path.rpartition(".")
    if not module:
        raise InputError(f"{path!r} must have the form module.function")
    try:
        return getattr(importlib.import_module(module), name)
    except Exception as error:  # importing runs the user's code, which may raise anything
        raise InputError(f"cannot load {path}: {type(error).__name__}: {error}") from error
