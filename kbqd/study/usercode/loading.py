"""Finding the functions that a config names."""

import importlib
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

from kbqd import competitors, scenarios
from kbqd.competitors.base import Competitor
from kbqd.errors import InputError
from kbqd.model.cells import Method, Scenario, can_be_imported
from kbqd.study.methods.base import Procedure
from kbqd.study.methods.builtin import CompetitorMethod
from kbqd.study.methods.user_defined import KINDS
from kbqd.study.objects import GIVEN, Given

Function = Callable[..., Any]

# Released configs and stored results name functions in modules that now live elsewhere.
_MOVED = {"kbqd.study.penguins": "kbqd.paper.penguins", "kbqd.study.timing": "kbqd.paper.timing"}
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

    @classmethod
    def beside(cls, config_dir: Path | None) -> "Code":
        if config_dir and not config_dir.is_dir():
            raise InputError(f"the config folder {config_dir} is not a folder")
        folders = (str(folder.resolve()) for folder in (config_dir, Path.cwd()) if folder)
        return cls(tuple(dict.fromkeys(folders)))

    @contextmanager
    def available(self) -> Iterator[None]:
        """Let `locate` find this code. Its folders come last on the path, and hide no package."""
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
    module, _, name = current_path(path).rpartition(".")
    if not module:
        raise InputError(f"{path!r} must have the form module.function")
    try:
        return getattr(importlib.import_module(module), name)
    except (Exception, SystemExit) as error:  # importing runs the user's code
        raise InputError(f"cannot load {path}: {type(error).__name__}: {error}") from error


@cache
def is_builtin(path: str) -> bool:
    """Whether a path names one of kbqd's tests or scenarios. It imports no other package."""
    if not path.startswith("kbqd.") or not can_be_imported(path):
        return False
    try:
        found = locate(path)
    except InputError:
        return False
    if str(getattr(found, "__module__", "")).startswith("kbqd.replications."):
        return True
    exported = (getattr(home, name) for home in (scenarios, competitors) for name in home.__all__)
    return isinstance(found, Procedure | Competitor) or any(found is public for public in exported)


def is_users_code(item: Scenario | Method) -> bool:
    return not (item.is_shipped if isinstance(item, Method) else is_builtin(item.function))


def load_procedure(name: str, path: str, kind: str = "function") -> Procedure:
    found = locate(path)
    if isinstance(found, Procedure | Competitor) and kind in ("function", "shipped"):
        return found if isinstance(found, Procedure) else CompetitorMethod(name, found)
    if not callable(found):
        raise InputError(f"{path} is not a function")
    return KINDS[kind](found)


def procedure_of(method: Method) -> Procedure:
    return load_procedure(method.name, method.function, method.kind)


def current_path(path: str) -> str:
    module, dot, name = path.rpartition(".")
    return _MOVED.get(module, module) + dot + name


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
