"""Gives each argument from Python its JSON: a stable identity, with a label for the tables."""

import ast
import inspect
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from typing import Any

import numpy as np

from kbqd.results.store.cells import LABEL, digest
from kbqd.study.usercode.fingerprints import Objects
from kbqd.study.usercode.modules import Modules
from kbqd.wording import shown

_SCALARS = {type(None), bool, int, float, str, np.bool_, np.int64, np.float64, np.str_}
_UNFIT = re.compile(r" at 0x|\n")  # an address differs between processes
_LONGEST_LABEL, _LONGEST_RECIPE = 80, 2000  # characters


def stand_in(value: Any) -> Any:
    """A plain value is its own."""
    if _is_plain(value):
        return _as_json(value)
    modules = Modules(long_lived=False)
    identity = digest([Objects(modules).digest(value), sorted(modules.outlines)], 16)
    label = f"{type(value).__name__} #{identity[:6]}"
    with suppress(Exception):  # an object may run any code when it is looked at
        if len(str(short := _label(value))) <= _LONGEST_LABEL and not _UNFIT.search(str(short)):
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
