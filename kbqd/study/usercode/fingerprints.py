"""Fingerprints of users' code, which keep the results of different code apart.

A function's dotted name goes in, and a digest of all that it uses comes out. What is in a file
counts by its source. What lives only in memory, such as a notebook's functions and the values that
they use, counts by its content.
"""

import dis
import hashlib
import inspect
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import can_be_imported, digest
from kbqd.model.plugins import is_a_key, plug_ins
from kbqd.results.store.code_versions import code_of
from kbqd.study.usercode.loading import locate
from kbqd.study.usercode.modules import Modules, can_be_read, library_versions
from kbqd.study.usercode.objects import GLOBAL_GENERATORS
from kbqd.study.usercode.staleness import check_code
from kbqd.study.usercode.syntax import code_outline, nested, parse

_PLAIN = set(map(id, (type(None), bool, int, float, complex, str)))
_DEEPEST = 250  # objects within objects, short of Python's limit on recursion
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__"),
    *("__annotate_func__", "__annotations_cache__", "__dataclass_fields__", "_abc_impl"),
}


@dataclass
class Fingerprints:
    """Takes each fingerprint once, before the function can change what it closes over."""

    long_lived: bool = False
    """Whether this process may have imported a module before its file's last edit."""
    known: dict[str, str] = field(default_factory=dict)

    def of(self, path: str) -> str:
        """Twelve digits for the code, then each library's version. Empty for kbqd's own."""
        if is_a_key(path) or (path.startswith("kbqd.") and can_be_imported(path)):
            return ""
        if path not in self.known:
            function, modules = locate(path), Modules(self.long_lived)
            home, _, name = path.rpartition(".")
            if can_be_imported(path) and can_be_read(sys.modules.get(home)):
                modules.add(home, {name})
            else:
                name = Objects(modules).digest(function)
            code = digest([name, sorted(modules.outlines)], 12)
            self.known[path] = " ".join([code, *sorted(modules.libraries)])
        return self.known[path]

    def check(self, expected: dict[str, str]) -> None:
        """Raise if a function has changed since the run began. Workers import the code anew."""
        for path, fingerprint in expected.items():
            if (found := self.of(path)) != fingerprint:
                raise InputError(
                    f"{path} is not what it was when the run began ({change(fingerprint, found)}): "
                    "start the run again"
                )


def change(before: str, after: str) -> str:
    (old_code, *old), (new_code, *new) = code_of(before).split() or [""], after.split()
    if old_code != new_code:
        return "its code has changed"
    return f"it uses {', '.join(sorted(set(new) - set(old))) or 'other libraries'} now"


class Objects:
    """Digests any value by its content, and adds the modules that it uses to `modules`."""

    def __init__(self, modules: Modules) -> None:
        self._modules = modules
        self._seen: dict[int, tuple[Any, str]] = {}
        self._depth = 0
        self._fixed = {key: text for each in plug_ins() for key, text in each.digests().items()}

    def digest(self, value: Any) -> str:
        if id(type(value)) in _PLAIN and not (type(value) is int and value.bit_length() > 14_000):
            return repr(value)
        if id(value) in self._fixed:
            return self._fixed[id(value)]
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "itself"  # holding it keeps its id from being reused
            self._seen[id(value)] = value, self._of_content(value)
        return self._seen[id(value)][1]

    def _of_content(self, value: Any) -> str:
        """An object that cannot be looked into counts by its class. A replay finds its changes."""
        self._depth += 1
        try:
            return digest(self._describe(value), 32) if self._depth < _DEEPEST else "too deep"
        except InputError:
            raise
        except Exception:  # an object may run any code when it is looked at
            return type.__repr__(type(value))
        finally:
            self._depth -= 1

    def _describe(self, value: Any) -> Any:
        kind = type(value)
        if kind is int:  # too long for repr
            return hex(value)
        if kind in (list, tuple):
            return [kind.__name__, *map(self.digest, value)]
        if kind in (set, frozenset):
            return sorted(map(self.digest, value))
        if kind in (dict, MappingProxyType):
            return [list(map(self.digest, item)) for item in value.items()]
        if kind in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest()
        if kind is np.ndarray:
            content = value.tolist() if value.dtype.hasobject else value.tobytes()
            return [str(value.dtype), value.shape, self.digest(content)]
        if isinstance(value, ModuleType):
            self._modules.add(value.__name__)
            return value.__name__
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        return self._instance(value)

    def _function(self, function: FunctionType) -> Any:
        code, home = function.__code__, sys.modules.get(function.__globals__.get("__name__", ""))
        bound_values: list[Any] = [
            function.__defaults__,
            function.__kwdefaults__,
            *closed_over(function),
        ]
        if home is None or vars(home) is not function.__globals__ or not can_be_read(home):
            used = dict(self._globals(code, function.__globals__))
            return [code_outline(code), self.digest([*bound_values, vars(function), used])]

        root = code.co_qualname.partition(".")[0]
        self._modules.add(home.__name__, None if root.startswith("<") else {root})
        is_library = library_versions(home.__name__) is not None
        if not is_library and code.co_filename == home.__file__:
            check_code(home, parse(Path(code.co_filename).read_bytes()), code)
        if "<" not in code.co_qualname:
            return [home.__name__, code.co_qualname]
        which = code.co_qualname if is_library else code_outline(code)
        return [home.__name__, which, self.digest(bound_values)]

    def _globals(self, code: CodeType, scope: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        attributes = {name for part in nested(code) for name in part.co_names}
        steps = [step for part in nested(code) for step in dis.get_instructions(part)]
        for name in {step.argval for step in steps if step.opname == "IMPORT_NAME"}:
            for module in (name, *(f"{name}.{attribute}" for attribute in attributes)):
                self._modules.add(module)
        loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        for name in sorted(loaded & scope.keys()):
            self._add_submodules(scope[name], attributes)
            yield name, scope[name]

    def _add_submodules(self, value: Any, attributes: set[str]) -> None:
        """After `import mine.noise`, a function knows only `mine`."""
        if issubclass(type(value), ModuleType):
            for name in {f"{value.__name__}.{a}" for a in attributes} & sys.modules.keys():
                self._modules.add(name)
                if sys.modules[name].__name__ == name:
                    self._add_submodules(sys.modules[name], attributes)

    def _class(self, kind: type) -> Any:
        if can_be_read(sys.modules.get(kind.__module__)):
            self._modules.add(kind.__module__, {kind.__qualname__.partition(".")[0]})
            if "<" not in kind.__qualname__:
                return [kind.__module__, kind.__qualname__]
        members = {name: v for name, v in sorted(vars(kind).items()) if name not in _BOOKKEEPING}
        return [kind.__name__, self.digest([kind.__bases__, members])]

    def _instance(self, value: Any) -> Any:
        """By what would be pickled of it."""
        if value is GLOBAL_GENERATORS[0]:  # SciPy's distributions hold it, and it starts anywhere
            return "NumPy's global generator"
        if value is GLOBAL_GENERATORS[1]:
            return "the global generator of random"
        if isinstance(value, property):
            return self.digest([value.fget, value.fset])
        for wrapped in ("py_func", "__wrapped__", "__func__"):  # by Numba, a cache, or a class
            if inspect.getattr_static(value, wrapped, None) or inspect.ismethod(value):
                inner = getattr(value, wrapped, None)
                if inner is not None and not _is_more_than_a_wrapper(value):
                    return self.digest([inner, getattr(value, "__self__", None)])
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:  # a lock or an open file, whose class may raise anything
            return self.digest([type(value), getattr(value, "__dict__", None)])
        parts = [reduced] if isinstance(reduced, str) else reduced
        return self.digest(
            [type(value), *(list(p) if isinstance(p, Iterator) else p for p in parts)]
        )


def _is_more_than_a_wrapper(value: Any) -> bool:
    """A partial or an object of the user's own class has values beside the function it wraps."""
    home = type(value).__module__
    return isinstance(value, partial) or home == "__main__" or library_versions(home) is None


def closed_over(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not assigned yet
            yield None
