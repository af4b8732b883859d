"""Python's values as JSON: a key's as plain numbers and text, and a parameter's as a stand-in.

A stand-in is a stable identity for any object, with a label for the tables.
"""

import ast
import inspect
import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from kbqd.errors import InputError
from kbqd.model.cells import LABEL, digest
from kbqd.study.design.grids import MAX_VALUES_OF_A_KEY
from kbqd.study.usercode.fingerprints import Objects
from kbqd.study.usercode.modules import Modules
from kbqd.wording import shown

OF_METHODS = ("tests", "estimators", "metrics", "methods")
_SCALARS = {type(None), bool, int, float, str, np.bool_, np.int64, np.float64, np.str_}
_UNFIT = re.compile(r" at 0x|\n")  # an address differs between processes
_LONGEST_LABEL, _LONGEST_RECIPE = 80, 2000  # characters


def check_length(key: str, value: Any) -> None:
    if isinstance(value, range) and value[MAX_VALUES_OF_A_KEY:]:
        raise InputError(f"{key} has more values than the limit of {MAX_VALUES_OF_A_KEY:,}")


def as_plain(key: str, value: Any) -> Any:
    """NumPy's values, tuples, ranges and paths, as the plain values that a config holds."""
    check_length(key, value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None:
        return None
    for plain in (bool, int, float, str):
        if isinstance(value, plain):
            return plain(value.value if isinstance(value, Enum) else value)
    if isinstance(value, Mapping) or (key == "truth" and isinstance(value, pd.Series)):
        if odd := [name for name in dict(value) if not isinstance(name, str | int | float)]:
            raise InputError(f"{key} takes text and numbers as the keys of a dict, not {odd[0]!r}")
        return {as_plain(key, name): as_plain(key, item) for name, item in value.items()}
    if callable(value) and key in (*OF_METHODS, "truth"):
        return value
    if (
        isinstance(value, Iterable)
        and not isinstance(value, bytes)
        and not hasattr(value, "columns")
    ):
        return [as_plain(key, item) for item in value]
    raise InputError(f"{key} takes numbers, text and lists of them, not {type(value).__name__}")


def stand_in(value: Any) -> Any:
    """A plain value is its own."""
    if _is_plain(value):
        return _as_json(value)
    modules = Modules(long_lived=False)
    identity = digest([Objects(modules).digest(value), sorted(modules.outlines)], 16)
    label = f"{type(value).__name__} #{identity[:6]}"
    with suppress(Exception):  # an object may run any code when it is looked at
        short = _label(value)
        if len(str(short)) <= _LONGEST_LABEL and not _UNFIT.search(str(short)):
            label = short
    return {LABEL: label} | (_recipe(value) or {"digest": identity})


def _is_plain(value: Any) -> bool:
    if type(value) is dict:
        return all(type(key) is str and _is_plain(item) for key, item in value.items())
    return all(map(_is_plain, value)) if type(value) is list else type(value) in _SCALARS


def _recipe(value: Any) -> dict[str, Any] | None:
    """How to make a small array or literal again, so that its results can be verified."""
    if type(value) is np.ndarray and value.dtype.kind in "biuf" and value.itemsize <= 8:
        is_small = 0 < value.size <= _LONGEST_RECIPE // 20
        return {"values": value.tolist(), "dtype": value.dtype.name} if is_small else None
    if type(value) in (tuple, list, dict):
        with suppress(Exception):
            tree = ast.parse(text := repr(value), mode="eval")
            # The order of a set differs between processes.
            has_a_set = any(isinstance(node, ast.Set) for node in ast.walk(tree))
            again = ast.literal_eval(tree)
            is_same = Objects(Modules(False)).digest(again) == Objects(Modules(False)).digest(value)
            if is_same and not has_a_set and len(text) <= _LONGEST_RECIPE:
                return {"literal": text}
    return None


def _label(value: Any) -> Any:
    if inspect.isroutine(value) or isinstance(value, type | np.ufunc):
        return value.__name__ if value.__name__.isidentifier() else repr(value)
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen distribution of SciPy's
        words = [*map(shown, value.args), *(f"{key}={shown(v)}" for key, v in value.kwds.items())]
        return f"{value.dist.name}({', '.join(words)})"
    return json.loads(json.dumps(_as_json(value)))


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Enum):
        return value.value if isinstance(value, int | float | str) else value.name
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {_as_json(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(_as_json, value), key=str)
    if isinstance(value, list | tuple | range) or type(value).__name__ in ("Series", "Index"):
        return list(map(_as_json, value[:_LONGEST_LABEL] if type(value) is range else value))
    return repr(value)
