"""From the arguments of `run_study` to the config that a command line would compose.

Each argument gets its JSON: a stable identity, with a label for the tables.
"""

import ast
import inspect
import json
import os
import re
from collections.abc import Iterable, Iterator, KeysView, Mapping, ValuesView
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kbqd.errors import InputError
from kbqd.model.cells import LABEL, digest
from kbqd.study.config.compose import config_of_groups
from kbqd.study.grids import GRID_KEYS, MAX_VALUES_OF_A_KEY
from kbqd.study.objects import key_of
from kbqd.study.usercode.fingerprints import Objects
from kbqd.study.usercode.loading import Code, Function, name_of, path_of
from kbqd.study.usercode.modules import Modules
from kbqd.validation import as_meant, mapping
from kbqd.wording import shown

_OF_METHODS = ("tests", "estimators", "metrics", "methods")
_OF_THE_SCENARIO = ["name", "null_effect", "version", "distribution"]
_SCALARS = {type(None), bool, int, float, str, np.bool_, np.int64, np.float64, np.str_}
_UNFIT = re.compile(r" at 0x|\n")  # an address differs between processes
_LONGEST_LABEL, _LONGEST_RECIPE = 80, 2000  # characters


def call_config(
    scenario: Any,
    groups: Mapping[str, Any],
    config_dir: Path | None,
    keys: Mapping[str, Any],
) -> tuple[dict[str, Any], Code]:
    """The config and the code of a call. `groups` names its study and its profile."""
    arguments = _Arguments()
    given = {key: _as_config(key, v) for key, v in arguments.of(keys).items() if v is not None}
    functions: dict[str, Function] = {}
    values = {key: value for key, value in given.items() if key not in _OF_THE_SCENARIO}
    methods = _methods(given.get("methods", {}), functions)
    for key, kind in (("tests", "function"), ("estimators", "estimator"), ("metrics", "metric")):
        if key in values:
            values[key], more = _names(values[key], key)
            methods |= _methods(more, functions, kind)
    if "truth" in values:
        values["truth"] = _truth(values["truth"], "truth", functions)
    values["methods"] = methods

    declared = {key: given[key] for key in _OF_THE_SCENARIO if key in given}

    def declaration(one: Any, name: Any) -> dict[str, Any]:
        if callable(one):
            return {"name": name, "function": _hand_over(one, name, functions)}
        named = config_of_groups([_choice("scenario", one)], {}, config_dir)["scenario"]
        return {"distribution": named["name"]} | dict(named) | {"name": name}

    if callable(scenario):
        values["scenario"] = (
            declaration(scenario, declared.get("name", name_of(scenario))) | declared
        )
    elif isinstance(scenario, Mapping | list | tuple):
        if "name" in declared or groups["study"] is not None or not scenario:
            raise InputError("several scenarios need no name and no study, and at least one entry")
        names, known = _names(
            dict(scenario) if isinstance(scenario, Mapping) else list(scenario), "scenarios"
        )
        values["grids"] = {
            name: {"scenario": declaration(known.get(name, name), name) | declared}
            for name in names
        }
    elif scenario is None and declared:
        raise InputError(f"{next(iter(declared))} belongs to a scenario, and none is given")
    else:
        groups = {**groups, "scenario": scenario}
        values |= {"scenario": declared} if declared else {}

    code = replace(
        Code.beside(config_dir), functions=functions, given=arguments.given, long_lived=True
    )
    overrides = [_choice(group, name) for group, name in groups.items() if name is not None]
    return config_of_groups(overrides, values, config_dir), code


class _Arguments:
    """Puts JSON in the place of each of the user's values, and keeps the value as `given`."""

    def __init__(self) -> None:
        self.given: dict[tuple[str, str], Any] = {}

    def of(self, keys: Any) -> Any:
        """The keys of a call or of a declaration. What has the wrong form is refused later."""
        if not isinstance(keys, Mapping):
            return keys
        found = dict(keys)
        for key, value in keys.items():
            if key == "cases" and isinstance(value, pd.DataFrame):
                # An empty cell leaves its argument out.
                rows = zip(value.to_dict("records"), value.isna().to_numpy())
                value = [dict(compress(row.items(), ~is_empty)) for row, is_empty in rows]
            if key == "cases" and isinstance(value, Iterable) and not isinstance(value, Mapping):
                found[key] = list(map(self._case, value))
            elif key == "parameters" and isinstance(value, Mapping):
                found[key] = {name: self._value(name, item) for name, item in value.items()}
            elif key == "vary" and isinstance(value, Mapping):
                found[key] = {name: self._levels(name, item) for name, item in value.items()}
            elif key in _OF_METHODS and isinstance(value, Mapping):
                found[key] = {name: self.of(declared) for name, declared in value.items()}
        return found

    def _case(self, row: Any) -> Any:
        if not isinstance(row, Mapping):
            return row
        found = dict(row)
        for name, value in row.items():
            if name == "parameters":
                found[name] = self._case(value)
            elif name not in (*GRID_KEYS, "sizes"):
                found[name] = self._value(name, value, is_a_level=True)
        return found

    def _levels(self, name: str, levels: Any) -> list[Any]:
        _check_length("vary", levels)
        if isinstance(levels, np.ndarray) and levels.ndim < 2:
            levels = levels.tolist()
        is_one = isinstance(levels, str | bytes | Mapping | pd.DataFrame)
        levels = levels if isinstance(levels, Iterable) and not is_one else [levels]
        return [self._value(name, level, is_a_level=True) for level in levels]

    def _value(self, name: str, value: Any, *, is_a_level: bool = False) -> Any:
        if isinstance(value, Iterator | KeysView | ValuesView):  # no second call could use it
            value = list(value)
        found = stand_in(value)
        found = as_meant(found) if is_a_level and isinstance(found, float) else found
        self.given.setdefault(key_of(name, found), value)
        return found


def _check_length(key: str, value: Any) -> None:
    if isinstance(value, range) and value[MAX_VALUES_OF_A_KEY:]:
        raise InputError(f"{key} has more values than the limit of {MAX_VALUES_OF_A_KEY:,}")


def _choice(group: str, names: Any) -> str:
    several = group == "study" and isinstance(names, list | tuple)
    for name in names if several else [names]:
        if not isinstance(name, str) or not re.fullmatch(r"[^'\\$]+", name):
            wanted = "a function or a name" if group == "scenario" else "a name"
            raise InputError(f"{group} must be {wanted}, not {name!r}")
    return f"{group}=[{','.join(map(repr, names))}]" if several else f"{group}='{names}'"


def _names(given: Any, key: str) -> tuple[list[Any], dict[str, Any]]:
    """The names of some tests or the like, and the functions among them by name."""
    if isinstance(given, dict):
        return list(given), given
    given = given if isinstance(given, list) else [given]
    names = [name_of(each) if callable(each) else each for each in given]
    for name, each in zip(names, given):
        if given[names.index(name)] != each:
            raise InputError(
                f"two {key} are called {name!r}: name them, as in {{'a': one, 'b': other}}"
            )
    return names, {name: each for name, each in zip(names, given) if callable(each)}


def _truth(truth: Any, name: str, functions: dict[str, Function]) -> Any:
    if isinstance(truth, dict):
        return {key: _truth(each, f"{name}[{key}]", functions) for key, each in truth.items()}
    return _hand_over(truth, name, functions) if callable(truth) else truth


def _methods(
    methods: Any, functions: dict[str, Function], kind: str = "function"
) -> dict[str, Any]:
    """The key `methods` as YAML would give it. Its functions are added to `functions`."""
    declared = {}
    for name, method in mapping("methods", methods).items():
        if method == name:  # a shipped test, among functions that needed names
            continue
        method = method if isinstance(method, dict) else {kind: method}
        declared[name] = {
            kind if key == "function" else key: _hand_over(value, name, functions)
            if callable(value)
            else value
            for key, value in method.items()
        }
    return declared


def _hand_over(function: Function, name: str, functions: dict[str, Function]) -> str:
    path = path_of(function, name)
    if functions.setdefault(path, function) is not function:
        raise InputError(f"two functions are both called {name!r}: rename one")
    return path


def _as_config(key: str, value: Any) -> Any:
    """NumPy's values, tuples, ranges and paths, as the plain values that a config holds."""
    _check_length(key, value)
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
        return {_as_config(key, name): _as_config(key, item) for name, item in value.items()}
    if callable(value) and key in (*_OF_METHODS, "truth"):
        return value
    if (
        isinstance(value, Iterable)
        and not isinstance(value, bytes)
        and not hasattr(value, "columns")
    ):
        return [_as_config(key, item) for item in value]
    raise InputError(f"{key} takes numbers, text and lists of them, not {type(value).__name__}")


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
