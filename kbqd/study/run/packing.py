"""Pickles the user's code for other processes."""

import io
import pickle
import sys
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from importlib.machinery import PathFinder
from types import ModuleType
from typing import Any, cast

import cloudpickle
import numpy as np
from scipy import special

from kbqd.errors import InputError
from kbqd.study.usercode.loading import Code
from kbqd.study.usercode.objects import GLOBAL_GENERATORS

_CACHED: Any = type(cache(print))
_HOW_TO_FIX = "Define it in a module, or set n_jobs=1"


class _Pickler(cloudpickle.Pickler):
    """A function that holds a global generator gets the worker's, and not a copy of ours."""

    @cached_property
    def by_value(self) -> set[str]:
        """The modules in which a worker could not look a cached function up."""
        return {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def reducer_override(self, value: Any) -> Any:
        for place, generator in enumerate(GLOBAL_GENERATORS):
            if value is generator:
                return _global_generator, (place,)
        if isinstance(value, np.ufunc) and hasattr(special, name := value.__name__):
            # Pickle may find it in the user's script first.
            return (getattr, (special, name)) if getattr(special, name) is value else NotImplemented
        if isinstance(value, _CACHED) and value.__module__ in self.by_value:
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def _global_generator(place: int) -> Any:
    return GLOBAL_GENERATORS[place]


def pack(code: Code, by_value: Sequence[ModuleType] = ()) -> bytes:
    """With the content of these modules, and of any that a worker could not import."""
    objects = [*code.functions.values(), *code.given.values()]
    homes = {sys.modules.get(getattr(f, "__module__", "")) for f in objects}
    by_value = list(
        {*by_value, *(module for module in homes if module and _is_off_the_path(module))}
    )
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(pickled := io.BytesIO()).dump(code)
        return pickled.getvalue()
    except Exception as error:  # pickling runs the user's code, which may raise anything
        raise InputError(
            f"a function or its argument cannot be sent to the worker processes ({error}). "
            f"{_HOW_TO_FIX}"
        ) from error
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)


def _is_off_the_path(module: ModuleType) -> bool:
    """Whether a worker would fail to import the module by its name."""
    top = module.__name__.partition(".")[0]
    if top == "__main__" or not hasattr(module, "__file__"):
        return top not in ("__main__", *sys.builtin_module_names)
    return PathFinder.find_spec(top) is None


def unpack(pickled_code: bytes) -> Code:
    try:
        return cast(Code, pickle.loads(pickled_code))
    except Exception as error:
        raise InputError(
            f"a worker process cannot load a function ({error}). {_HOW_TO_FIX}"
        ) from error
