"""Whether a loaded module is still what its file says. If not, workers would run other code."""

import ast
import inspect
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

from kbqd.errors import InputError
from kbqd.study.usercode.fingerprints.syntax import bytecode, compiled


def check_loaded(module: ModuleType, tree: ast.Module, statements: list[ast.stmt]) -> None:
    codes = [(code.co_qualname, bytecode(code)) for code in compiled(tree)]
    changes = Counter(name for node in ast.walk(tree) for name in _changed_by(node))
    for statement in statements:
        for name in _changed_by(_target(statement)):
            is_stale = False
            with suppress(Exception):  # an object may run any code when it is looked at
                is_stale = not _agrees(statement, vars(module).get(name), codes)
            if is_stale and changes[name] == 1:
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
    elif isinstance(node, ast.alias):
        yield node.asname or node.name
    elif (
        isinstance(node, ast.Attribute | ast.Subscript)
        and isinstance(node.value, ast.Name)
        and (isinstance(node, ast.Attribute) or not isinstance(node.ctx, ast.Load))
    ):
        yield node.value.id


def _agrees(statement: ast.stmt, loaded: Any, codes: list[Any]) -> bool:
    if isinstance(statement, ast.ClassDef):
        methods = (s for s in statement.body if isinstance(s, ast.FunctionDef))
        return all(_agrees(s, inspect.getattr_static(loaded, s.name, None), codes) for s in methods)
    if isinstance(statement, ast.FunctionDef):
        function = inspect.unwrap(loaded) if statement.decorator_list else loaded
        if not isinstance(function, FunctionType) or function.__code__.co_name != statement.name:
            return bool(statement.decorator_list)
        given = [*statement.args.defaults, *filter(None, statement.args.kw_defaults)]
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        return (
            (function.__code__.co_qualname, bytecode(function.__code__)) in codes
            and len(given) == len(defaults)
            and all(map(_may_be, given, defaults))
        )
    return _may_be(getattr(statement, "value", None), loaded)


def _may_be(expression: Any, value: Any) -> bool:
    """Whether a value could be the expression's. Only non-empty literals can be compared."""
    try:
        literal = ast.literal_eval(expression)
    except (ValueError, TypeError):
        return True
    return literal in ([], {}, set()) or (type(literal) is type(value) and literal == value)
