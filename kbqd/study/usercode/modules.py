"""The modules behind a function: the source of the user's own, and the version of a library.

Their source stands for their values, which may hold a path or a host's name.
"""

import ast
import hashlib
import importlib.util
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import ModuleType

from kbqd.model.cells import digest
from kbqd.study.usercode.staleness import check_loaded
from kbqd.study.usercode.syntax import outline, parse

# kbqd's methods have versions of their own, and NumPy's streams are checked by what they give.
_UNVERSIONED = {"kbqd", "numpy", "__main__", *sys.stdlib_module_names}
_REACH_EVERYTHING = {"globals", "vars", "eval", "exec"}
_Import = ast.Import | ast.ImportFrom


@dataclass
class Modules:
    long_lived: bool
    outlines: set[str] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)
    _seen: set[tuple[str, frozenset[str]]] = field(default_factory=set)

    def add(self, name: str, roots: set[str] | None = None) -> None:
        """A module and all that it imports. With `roots`, less what those names cannot reach."""
        if (key := (name, frozenset(roots or ()))) in self._seen:
            return
        self._seen.add(key)
        if (versions := library_versions(name)) is not None:
            self.libraries.update(versions)
        elif (spec := _find(name)) and spec.has_location and spec.origin:
            content = Path(spec.origin).read_bytes()
            try:
                tree = parse(content)
            except (SyntaxError, ValueError):  # compiled, or an optional import that would fail
                self.outlines.add(hashlib.sha256(content).hexdigest())
                return
            statements = _needed(tree, roots, spec.parent or "")
            if (
                self.long_lived
                and can_be_read(sys.modules.get(name))
                and may_be_edited(spec.origin, name)
            ):
                check_loaded(sys.modules[name], tree, statements)
            self._add_statements(statements, spec)

    def _add_statements(self, statements: list[ast.stmt], spec: ModuleSpec) -> None:
        # Sorting and grouping imports is formatting.
        imports = sorted(digest(outline(s), 16) for s in statements if isinstance(s, _Import))
        rest = outline([s for s in statements if not isinstance(s, _Import)])
        self.outlines.add(digest([spec.name, imports, rest], 32))
        for node in (node for statement in statements for node in ast.walk(statement)):
            for imported in _imported(node, spec.parent or ""):
                self.add(imported)


def can_be_read(module: ModuleType | None) -> bool:
    """Whether it is a library, or what a plain import of its file gives. A script is neither."""
    if module is None or module.__name__ == "__main__":
        return False
    is_ordinary = type(getattr(module.__spec__, "loader", None)) is SourceFileLoader
    return is_ordinary or library_versions(module.__name__) is not None


def is_users_file(module: object) -> bool:
    """Whether it is a module of the user's own that was imported from its source."""
    if type(module) is not ModuleType:
        return False
    if (
        not (spec := vars(module).get("__spec__"))
        or spec.name != module.__name__
        or not str(spec.origin).endswith(".py")
    ):
        return False
    is_installed = "site-packages" in spec.origin or "dist-packages" in spec.origin
    is_library = is_installed or library_versions(spec.name) is not None
    return not is_library and may_be_edited(spec.origin, spec.name)


def may_be_edited(origin: str, name: str) -> bool:
    """False for a library that an installer has put outside site-packages, beside its record."""
    depth = name.count(".") + (Path(origin).stem == "__init__")
    records = Path(origin).parents[depth].glob("*.dist-info/RECORD")
    return not any(
        f"\n{name.partition('.')[0]}/" in f"\n{path.read_text('utf-8')}" for path in records
    )


def library_versions(name: str) -> list[str] | None:
    """None for the user's own module, even if installed from a folder or a repository."""
    top = name.partition(".")[0]
    if top in _UNVERSIONED:
        return []
    spec = _find(top)
    places = [spec.origin or "", *(spec.submodule_search_locations or ())] if spec else []
    if not any({"site-packages", "dist-packages"} & set(Path(place).parts) for place in places):
        return None
    return _released(top, tuple(sys.path))


@cache
def _released(top: str, path: tuple[str, ...]) -> list[str] | None:
    try:
        found = [metadata.distribution(top)]
    except metadata.PackageNotFoundError:  # such as sklearn, and far slower
        found = list(map(metadata.distribution, metadata.packages_distributions().get(top, ())))
    is_by_conda = any(
        "conda" in (distribution.read_text("INSTALLER") or "") for distribution in found
    )
    if not found or (
        any(distribution.read_text("direct_url.json") for distribution in found) and not is_by_conda
    ):
        return None
    return [f"{distribution.name.lower()}=={distribution.version}" for distribution in found]


def _find(name: str) -> ModuleSpec | None:
    try:
        return importlib.util.find_spec(name)
    except Exception:  # it imports the packages above, which may raise anything
        return None


def _imported(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        for alias in node.names:
            yield from {alias.name, alias.name.partition(".")[0]}
    elif isinstance(node, ast.ImportFrom) and (package or not node.level):
        above = package.split(".")[: package.count(".") + 2 - node.level] if node.level else []
        base = ".".join([*above, *filter(None, [node.module])])
        yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _needed(tree: ast.Module, roots: set[str] | None, package: str) -> list[ast.stmt]:
    """The statements that `roots` depend on. An edit to any other keeps the fingerprint."""
    statements = [part for whole in tree.body if not _is_main(whole) for part in _split(whole)]
    defined = {statement: _merely_defines(statement, package) for statement in statements}
    kept: set[ast.stmt] = set()
    names = set(roots or _REACH_EVERYTHING)

    def is_needed(statement: ast.stmt) -> bool:
        is_used = defined[statement] & names or names & _REACH_EVERYTHING
        return bool(is_used) or not defined[statement]

    while more := set(filter(is_needed, set(statements) - kept)):
        kept |= more
        names |= {
            n.id for statement in more for n in ast.walk(statement) if isinstance(n, ast.Name)
        }
    return [statement for statement in statements if statement in kept]


def _is_main(statement: ast.stmt) -> bool:
    is_guard = isinstance(statement, ast.If) and not statement.orelse
    return is_guard and ast.unparse(statement).startswith("if __name__ == '__main__':")


def _split(statement: ast.stmt) -> list[ast.stmt]:
    if isinstance(statement, ast.Import):
        return [ast.Import([alias]) for alias in statement.names]
    if isinstance(statement, ast.ImportFrom):
        return [ast.ImportFrom(statement.module, [a], statement.level) for a in statement.names]
    return [statement]


def _merely_defines(statement: ast.stmt, package: str) -> set[str]:
    """The names that a statement binds, if it does nothing else."""
    if isinstance(statement, ast.FunctionDef) and not statement.decorator_list:
        return {statement.name}
    if isinstance(statement, _Import):
        (alias,) = statement.names
        is_library = all(library_versions(m) is not None for m in _imported(statement, package))
        return {alias.asname or alias.name.partition(".")[0]} - {"*"} if is_library else set()
    if isinstance(statement, ast.Assign) and not any(
        isinstance(node, ast.Call) for node in ast.walk(statement)
    ):
        names = [target.id for target in statement.targets if isinstance(target, ast.Name)]
        return set(names) if len(names) == len(statement.targets) else set()
    return set()
