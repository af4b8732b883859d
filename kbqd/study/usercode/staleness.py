"""Whether a loaded module is still what its file says. If not, workers would run other code.

Only what is certain counts: where a value cannot be found or compared, the run goes on.
"""

import ast
import inspect
import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

from kbqd.errors import InputError
from kbqd.study.usercode.syntax import bytecode, compiled

_STARTED = time.time() - 2  # file systems round their times


def check_loaded(module: ModuleType, tree: ast.Module, statements: list[ast.stmt]) -> None:
    codes = [(code.co_qualname, bytecode(code)) for code in compiled(tree)]
    changes = Counter(name for node in ast.walk(tree) for name in _changed_by(node))
    # Other code may have set a value, so only a file that is newer than this process tells.
    is_recent = os.stat(module.__file__ or "").st_mtime > _STARTED and not changes["*"]
    for statement in statements:
        for name in _changed_by(_target(statement)):
            is_stale = False
            with suppress(Exception):  # an object may run any code when it is looked at
                loaded = vars(module)[name]
                own = [code for code in _codes_of(loaded) if code.co_filename == module.__file__]
                is_stale = any((code.co_qualname, bytecode(code)) not in codes for code in own)
                if not is_stale and is_recent and changes[name] == 1:
                    is_stale = not _has_its_values(statement, loaded)
            if is_stale:
                raise stale(module, name)


def check_code(module: ModuleType, tree: ast.Module, code: CodeType) -> None:
    if bytecode(code) not in map(bytecode, compiled(tree)):
        raise stale(module, code.co_name)


def stale(module: ModuleType, name: str) -> InputError:
    return InputError(
        f"{module.__name__}.{name} is no longer what its file says. After an edit, reload the "
        "module and import from it again, or restart Python. To vary a value, make it a parameter"
    )


def _target(statement: ast.stmt) -> ast.AST:
    if isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Name):
        return statement.targets[0]
    return statement.target if isinstance(statement, ast.AnnAssign) else statement


def _changed_by(node: ast.AST) -> Iterator[str]:
    """A name that its own module binds twice, or may alter in place, cannot be compared."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        yield node.name
    elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
        yield node.id
    elif isinstance(node, ast.Name) and node.id in ("globals", "setattr", "exec"):
        yield "*"  # any name, as after `import *`
    elif isinstance(node, ast.alias):
        yield node.asname or node.name
    elif (
        isinstance(node, ast.Attribute | ast.Subscript)
        and isinstance(node.value, ast.Name)
        and (isinstance(node, ast.Attribute) or not isinstance(node.ctx, ast.Load))
    ):
        yield node.value.id


def _codes_of(value: Any) -> Iterator[CodeType]:
    """Of a function or of a class's methods, under any decorators."""
    member: Any
    for member in vars(value).values() if isinstance(value, type) else [value]:
        member = member.fget if isinstance(member, property) else member
        if isinstance(function := inspect.unwrap(member), FunctionType):
            yield function.__code__


def _has_its_values(statement: ast.stmt, loaded: Any) -> bool:
    """A constant, or the defaults of plain functions."""
    if isinstance(statement, ast.ClassDef):
        methods = {s.name: s for s in statement.body if isinstance(s, ast.FunctionDef)}
        return all(_has_its_values(s, vars(loaded).get(name)) for name, s in methods.items())
    if isinstance(statement, ast.FunctionDef):
        function = inspect.unwrap(loaded)
        if not isinstance(function, FunctionType) or function.__code__.co_name != statement.name:
            return True
        given = [*statement.args.defaults, *filter(None, statement.args.kw_defaults)]
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        return len(given) == len(defaults) and all(map(_may_be, given, defaults))
    return _may_be(getattr(statement, "value", None), loaded)


def _may_be(expression: Any, value: Any) -> bool:
    """Whether a value could be the expression's. Only non-empty literals can be compared."""
    try:
        literal = ast.literal_eval(expression)
    except (ValueError, TypeError):
        return True
    return literal in ([], {}, set()) or (type(literal) is type(value) and literal == value)
