"""Carries the caller's warning filters to a worker, as they decide which warnings are failures."""

import builtins
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

Work = Callable[[Any], Any]
_Filter = tuple[str, Any, str, Any, int]
"""As in `warnings.filters`, with the dotted name of the category."""


def with_our_filters(work: Work) -> Work:
    """The same work, under the filters and the `np.seterr` that hold here and now."""
    filters = []
    for action, message, given, module, line in warnings.filters:
        categories = given if isinstance(given, tuple) else [given]
        filters += [(action, message, _dotted_name(each), module, line) for each in categories]
    return partial(_under, filters, np.geterr(), work)


def _under(filters: list[_Filter], of_numpy: Any, work: Work, item: Any) -> Any:
    with warnings.catch_warnings(), np.errstate(**of_numpy):
        warnings.resetwarnings()
        in_force: Any = warnings.filters
        for action, message, name, module, line in filters:
            in_force.append((action, message, _category(name), module, line))
        return work(item)


class _ByName(type):
    """Of a category that matches by its name, so that a worker need not import the real one."""

    def __subclasscheck__(cls, category: type) -> bool:
        return any(_dotted_name(base) == cls.__name__ for base in category.__mro__)


@cache
def _category(dotted_name: str) -> Any:
    module, _, name = dotted_name.rpartition(".")
    if module == "builtins" and hasattr(builtins, name):
        return getattr(builtins, name)
    return _ByName(dotted_name, (Warning,), {})


def _dotted_name(category: type) -> str:
    return f"{category.__module__}.{category.__name__}"
