"""From the arguments of `run_study` to the keys of a study, and the code that those name.

Hydra is needed only for a study that is named, and for a folder of the user's own configs.
"""

import re
from collections.abc import Iterable, Iterator, KeysView, Mapping, ValuesView
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from kbqd.configuration import CONFIG_FOLDER
from kbqd.errors import InputError
from kbqd.model.plugins import known_settings
from kbqd.study.design.defaults import usual_config
from kbqd.study.design.grids import GRID_KEYS, Layer
from kbqd.study.design.stand_ins import OF_METHODS, as_plain, check_length, stand_in
from kbqd.study.usercode.loading import Code, Function, name_of, path_of
from kbqd.study.usercode.objects import key_of
from kbqd.validation import as_meant, mapping

_OF_THE_SCENARIO = ["name", "null_effect", "version", "distribution", "batched"]


def call_config(
    scenario: Any,
    groups: Mapping[str, Any],
    config_dir: Path | None,
    keys: Mapping[str, Any],
) -> tuple[Layer, Code]:
    """The keys and the code of a call. `groups` names its study and its profile."""
    arguments, functions = _Arguments(), dict[str, Function]()
    given = {key: as_plain(key, v) for key, v in arguments.of(keys).items() if v is not None}
    declared = {key: given.pop(key) for key in _OF_THE_SCENARIO if key in given}
    values = _with_names_for_functions(given, functions)

    if isinstance(scenario, Mapping | list | tuple):
        if "name" in declared or groups["study"] is not None or not scenario:
            raise InputError("several scenarios need no name and no study, and at least one entry")
        several = _several_scenarios(scenario, config_dir, functions)
        values["grids"] = {name: {"scenario": each | declared} for name, each in several.items()}
    elif callable(scenario):
        name = declared.get("name", name_of(scenario))
        path = _hand_over(scenario, name, functions)
        values["scenario"] = {"name": name, "function": path} | declared
    elif scenario is None and declared:
        raise InputError(f"{next(iter(declared))} belongs to a scenario, and none is given")
    else:
        groups = {**groups, "scenario": scenario}
        values |= {"scenario": declared} if declared else {}

    code = replace(
        Code.beside(config_dir), functions=functions, given=arguments.given, long_lived=True
    )
    return _config(groups, values, config_dir), code


def _config(groups: Mapping[str, Any], values: Layer, config_dir: Path | None) -> Layer:
    """The values, on top of the configs that `groups` names."""
    named = {group: name for group, name in groups.items() if name is not None}
    choices = [_choice(group, name) for group, name in named.items()]
    files = {group: CONFIG_FOLDER / group / f"{name}.yaml" for group, name in named.items()}
    if config_dir or "study" in named or not all(path.is_file() for path in files.values()):
        from kbqd.study.design.compose import config_with

        return config_with(choices, values, config_dir)

    # A shipped scenario or profile stands alone, so there is nothing to compose.
    config = usual_config()
    for group, path in files.items():
        config[group] = yaml.safe_load(path.read_bytes())
        config[group].pop("defaults", None)
    config["out"] = f"experiments/{config['profile']['name']}"
    if "scenario" in files:
        values = values | {"scenario": config["scenario"] | values.get("scenario", {})}
    return config | values


def _with_names_for_functions(given: Layer, functions: dict[str, Function]) -> Layer:
    """The keys as YAML would give them. Their functions are added to `functions`."""
    values = dict(given)
    values["methods"] = _methods(given.get("methods", {}), functions)
    for key, kind in (("tests", "function"), ("estimators", "estimator"), ("metrics", "metric")):
        if key in given:
            values[key], declared = _names(given[key], key)
            values["methods"] |= _methods(declared, functions, kind)
    if "truth" in given:
        values["truth"] = _truth(given["truth"], "truth", functions)
    return values


def _several_scenarios(
    scenarios: Any, config_dir: Path | None, functions: dict[str, Function]
) -> dict[str, Layer]:
    """The declaration of each, by its name."""
    given = dict(scenarios) if isinstance(scenarios, Mapping) else list(scenarios)
    names, known = _names(given, "scenarios")
    declarations = {}
    for name in names:
        if callable(scenario := known.get(name, name)):
            declared = {"function": _hand_over(scenario, name, functions)}
        else:
            named = _config({"scenario": scenario}, {}, config_dir)["scenario"]
            declared = {"distribution": named["name"]} | named
        declarations[name] = declared | {"name": name}
    return declarations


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
            elif key in OF_METHODS and isinstance(value, Mapping):
                found[key] = {name: self.of(declared) for name, declared in value.items()}
            elif key in known_settings() and value is not None:  # a function may name it
                found[key] = self._levels(key, value)
        return found

    def _case(self, row: Any) -> Any:
        if not isinstance(row, Mapping):
            return row
        found = dict(row)
        for name, value in row.items():
            if name == "parameters" and isinstance(value, Mapping):
                found[name] = {k: self._value(k, v, is_a_level=True) for k, v in value.items()}
            elif name not in (*GRID_KEYS, "sizes"):
                found[name] = self._value(name, value, is_a_level=True)
        return found

    def _levels(self, name: str, levels: Any) -> list[Any]:
        check_length(name if name in known_settings() else "vary", levels)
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
    declared: dict[str, Layer] = {}
    for name, method in mapping("methods", methods).items():
        if method == name:  # a shipped test, among functions that needed names
            continue
        entry = method if isinstance(method, dict) else {kind: method}
        declared[name] = {}
        for key, value in entry.items():
            if callable(value):
                value = _hand_over(value, name, functions)
            declared[name][kind if key == "function" else key] = value
    return declared


def _hand_over(function: Function, name: str, functions: dict[str, Function]) -> str:
    path = path_of(function, name)
    if functions.setdefault(path, function) is not function:
        raise InputError(f"two functions are both called {name!r}: rename one")
    return path
