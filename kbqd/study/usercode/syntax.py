"""Code without its comments, docstrings and formatting."""

import __future__

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any

_NO_MATTER = ("ctx", "kind", "type_comment")


def outline(node: Any) -> Any:
    """A syntax tree as nested lists. Unlike `ast.dump`, it is the same in every Python."""
    if isinstance(node, list):
        return [outline(item) for item in node if not _does_nothing(item)]
    if isinstance(node, ast.Constant):
        return repr(node.value)
    if isinstance(node, ast.JoinedStr):  # some versions leave empty pieces in an f-string
        return ["f", *(outline(part) for part in node.values if getattr(part, "value", 0) != "")]
    if not isinstance(node, ast.AST):
        return node
    fields = {name: outline(v) for name, v in ast.iter_fields(node) if name not in _NO_MATTER}
    return [type(node).__name__, {name: v for name, v in fields.items() if v not in (None, [])}]


@lru_cache(maxsize=32)
def parse(source: str | bytes) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):  # importing it has given them already
        return ast.parse(source)


def code_outline(code: CodeType) -> Any:
    """From the source if that is still what was compiled, and else from the bytecode."""
    linecache.checkcache(code.co_filename)
    try:
        tree = parse("".join(linecache.getlines(code.co_filename)))
    except SyntaxError:
        return bytecode(code)
    # A notebook compiles each statement on its own, which may give other bytecode.
    units = [tree, *(ast.Module([statement], []) for statement in tree.body)]
    wanted = bytecode(code), code.co_firstlineno
    defining = (unit for unit in units if any(_defines(node, code) for node in ast.walk(unit)))
    candidates = (found for unit in defining for found in compiled(unit, code.co_flags))
    is_there = any((bytecode(found), found.co_firstlineno) == wanted for found in candidates)
    nodes = [node for node in ast.walk(tree) if _defines(node, code)]
    return outline(nodes) if is_there and nodes else bytecode(code)


@lru_cache(maxsize=32)
def compiled(tree: ast.Module, flags: int = 0) -> list[CodeType]:
    flags = flags & __future__.annotations.compiler_flag | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    with warnings.catch_warnings(action="ignore"):
        return list(nested(compile(tree, "", "exec", flags, dont_inherit=True)))


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def bytecode(value: Any) -> Any:
    if isinstance(value, CodeType):
        names = value.co_names, value.co_varnames, value.co_freevars
        counts = value.co_argcount, value.co_kwonlyargcount
        return [value.co_code.hex(), names, counts, list(map(bytecode, value.co_consts))]
    return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)


def _does_nothing(node: Any) -> bool:
    return isinstance(node, ast.Pass) or (
        isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    )


def _defines(node: ast.AST, code: CodeType) -> bool:
    if isinstance(node, ast.FunctionDef):
        first = min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
        return (node.name, first) == (code.co_name, code.co_firstlineno)
    if not isinstance(node, ast.Lambda) or code.co_name != "<lambda>":
        return False
    if node.lineno != code.co_firstlineno:
        return False
    # Several lambdas may share a line.
    start, end = (node.lineno, node.col_offset), (node.end_lineno or 0, node.end_col_offset or 0)
    places = [
        (line, left) for line, _, left, right in code.co_positions() if line and left and right
    ]
    return all(start <= place <= end for place in places)
