"""Finding the functions that a config names."""

import importlib
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

from kbqd.errors import InputError
from kbqd.model.cells import Method, Scenario, can_be_imported
from kbqd.model.plugins import PlugIn, is_a_key, plug_ins, register
from kbqd.study.usercode.data_files import noting_files
from kbqd.study.usercode.objects import GIVEN, Given

Function = Callable[..., Any]

_handed_over: ContextVar[Mapping[str, Function]] = ContextVar("handed_over")


@dataclass(frozen=True)
class Code:
    """The user's code that a run may call."""

    folders: tuple[str, ...] = ()
    functions: Mapping[str, Function] = field(default_factory=dict)
    """The functions that were passed as objects, by their dotted names in the config."""
    given: Given = field(default_factory=dict)
    """The values that were passed for their parameters."""
    long_lived: bool = False
    """Whether the process may have imported a module before its file's last edit."""
    fingerprints: dict[str, str] = field(default_factory=dict)
    """The fingerprints that a worker must find when it imports the functions."""
    plug_ins: tuple[PlugIn, ...] = field(default_factory=plug_ins)

    @classmethod
    def beside(cls, config_dir: Path | None) -> "Code":
        if config_dir and not config_dir.is_dir():
            raise InputError(f"the config folder {config_dir} is not a folder")
        folders = (str(folder.resolve()) for folder in (config_dir, Path.cwd()) if folder)
        return cls(tuple(dict.fromkeys(folders)))

    @contextmanager
    def available(self) -> Iterator[None]:
        """Let `locate` find this code. Its folders come last on the path, and hide no package."""
        for plug_in in self.plug_ins:
            register(plug_in)
        added = [folder for folder in self.folders if folder not in sys.path]
        sys.path.extend(added)
        token, of_values = _handed_over.set(self.functions), GIVEN.set(self.given)
        try:
            yield
        finally:
            _handed_over.reset(token)
            GIVEN.reset(of_values)
            sys.path[:] = [folder for folder in sys.path if folder not in added]


def locate(path: str) -> Any:
    """The object that a dotted name stands for."""
    if path in _handed_over.get({}):
        return _handed_over.get()[path]
    module, _, name = path.rpartition(".")
    if not module:
        raise InputError(f"{path!r} must have the form module.function")
    try:
        with nullcontext() if module in sys.modules else noting_files(module):
            return getattr(importlib.import_module(module), name)
    except (Exception, SystemExit) as error:  # importing runs the user's code
        raise InputError(f"cannot load {path}: {type(error).__name__}: {error}") from error


def function_at(path: str) -> Function:
    if not callable(function := locate(path)):
        raise InputError(f"{path} is not a function")
    return cast(Function, function)


def is_builtin(path: str) -> bool:
    """Whether a path names a plug-in's test, or one of kbqd's functions. It imports no other."""
    return is_a_key(path) or _is_own_function(path)


@cache
def _is_own_function(path: str) -> bool:
    if not path.startswith("kbqd.") or not can_be_imported(path):
        return False
    try:
        found = locate(path)
    except InputError:
        return False
    if str(getattr(found, "__module__", "")).startswith("kbqd.replications."):
        return True
    return any(found is own for plug_in in plug_ins() for own in plug_in.functions())


def is_users_code(item: Scenario | Method) -> bool:
    return not (item.is_shipped if isinstance(item, Method) else is_builtin(item.function))


def name_of(function: Function) -> str:
    return str(_named(function).__name__)


def path_of(function: Function, label: str) -> str:
    """The function's dotted name, with `<local>` in it if it cannot be imported."""
    named = _named(function)
    module, name = str(getattr(named, "__module__", None) or "__main__"), name_of(function)
    parts = module.split(".")
    # A library's functions go by their public names: scipy.stats, not scipy.stats._stats_py.
    is_internal = parts[0] == "kbqd" or any(part.startswith("_") for part in parts[1:])
    for depth in range(1 if is_internal else len(parts), len(parts) + 1):
        home = ".".join(parts[:depth])
        if getattr(sys.modules.get(home), name, None) is function:
            return f"{home}.{name}"
    return f"{module}.<local>.{label}"


def _named(function: Any) -> Any:
    while isinstance(function, partial) and not hasattr(function, "__name__"):
        function = function.func
    with suppress(Exception):  # an object may run any code when it is looked at
        if isinstance(function.__name__, str):
            return function
    return type(function)
