"""Users' objects: a copy of one, and the numbers in one for its checksum.

A config and the stored results hold JSON. Any other value of a parameter is there as a *stand-in*,
which says how to make it again or has a digest of it. The value itself travels with the run's code.
"""

import ast
import json
import pickle
import random
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from contextvars import ContextVar
from copy import deepcopy
from inspect import isroutine
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from kbqd.arrays import Floats
from kbqd.errors import InputError
from kbqd.model.cells import LABEL

GLOBAL_GENERATORS: tuple[Any, Any] = np.random.rand.__self__, random.random.__self__  # type: ignore[attr-defined]
"""Those behind the functions of `numpy.random` and `random`."""
Given = Mapping[tuple[str, str], Any]
"""By a parameter's name, and the JSON that stands for its value."""
GIVEN: ContextVar[Given] = ContextVar("given")


def copied(value: Any, shared: Iterable[Any] = ()) -> Any:
    """A deep copy, but for the objects in it that are to be `shared`."""
    try:
        if type(value) is np.ndarray and value.dtype != object:
            return value.copy("K")
        # The "deep" copy of a frame would share the lists in its cells.
        if type(value) is pd.DataFrame and object in value.dtypes.tolist():
            return pickle.loads(pickle.dumps(value))
        # SciPy's distributions hold NumPy's global generator, and a copy would repeat its numbers.
        return deepcopy(value, {id(each): each for each in (*GLOBAL_GENERATORS, *shared)})
    except (TypeError, AttributeError, pickle.PicklingError) as error:
        raise InputError(
            f"each call needs its own copy of a {type(value).__name__}, and that has none "
            f"({error}). Pass what it is made from, or let the function hold it"
        ) from error


def numbers_in(value: Any) -> Floats:
    """With a number for each text. They are NaN if some part cannot be looked into."""
    try:
        return without_gaps(np.concatenate([[], *_parts(value, {})], axis=None))
    except Exception:  # an object may run any code when it is looked at
        return np.full(1, np.nan)


def without_gaps(values: Any) -> Floats:
    """A missing or infinite value is data here, and must not swallow the rest of a sum."""
    values = np.asarray(values, float)
    is_whole = np.isfinite(values).all()
    return values if is_whole else np.nan_to_num(values, nan=0.577, posinf=1e300, neginf=-1e300)


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[Any]:
    if isinstance(value, pd.DataFrame):
        is_numeric = all(isinstance(t, np.dtype) and t.kind in "iuf" for t in value.dtypes.tolist())
        for column in [value.to_numpy()] if is_numeric else (c for _, c in value.items()):
            yield from _parts(column, seen)
    elif isinstance(value, pd.Series | pd.Index):
        is_coded = isinstance(value.dtype, pd.CategoricalDtype)
        yield from _parts(value.array.codes if is_coded else value.to_numpy(), seen)
    elif isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        yield np.ma.filled(value, 0) if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
    elif isinstance(value, np.ndarray):
        yield from _parts(value.ravel().tolist(), seen)
    elif isinstance(value, Real):
        yield float(value)
    elif isinstance(value, str | bytes | complex | np.generic) or value is None or value is pd.NA:
        yield zlib.crc32(repr(value).encode(errors="replace")) / 2**32
    elif isinstance(value, Mapping | list | tuple):
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _parts(item, seen)
    elif isinstance(value, set | frozenset):  # whose order differs between processes
        yield sorted(np.sum(np.cos(numbers_in(item))) for item in value)
    elif hasattr(type(value), "to_pydict") or hasattr(type(value), "to_dicts"):  # Arrow, Polars
        yield from _parts(value.to_pydict() if hasattr(value, "to_pydict") else value.rows(), seen)
    elif id(value) not in seen and not (isinstance(value, type) or isroutine(value)):
        seen[id(value)] = value  # holding it keeps its id from being reused
        reduced = value.__reduce_ex__(4)  # what would be pickled of it
        states = () if isinstance(reduced, str) else reduced[1:]
        yield from _parts([list(s) if isinstance(s, Iterator) else s for s in states], seen)


def key_of(name: str, stand_in: Any) -> tuple[str, str]:
    return name, json.dumps(stand_in, sort_keys=True)


def arguments_of(parameters: str) -> dict[str, Any]:
    return {name: value_of(name, stand_in) for name, stand_in in json.loads(parameters).items()}


def holds_objects(parameters: str) -> bool:
    """Whether some value cannot be made again from its stand-in."""
    stand_ins = json.loads(parameters).values() if LABEL in parameters else ()
    return any(isinstance(each, dict) and {LABEL, "digest"} <= each.keys() for each in stand_ins)


def is_at_hand(parameters: str) -> bool:
    """False for stored results whose objects this run was not given."""
    with suppress(InputError):
        return not holds_objects(parameters) or bool(arguments_of(parameters))
    return False


def value_of(name: str, stand_in: Any) -> Any:
    """The caller's own object, or one that is made again."""
    if (key := key_of(name, stand_in)) in GIVEN.get({}):
        return GIVEN.get()[key]
    if not isinstance(stand_in, dict) or LABEL not in stand_in:
        return stand_in
    if "literal" in stand_in:
        return ast.literal_eval(stand_in["literal"])
    if "dtype" in stand_in:
        return np.array(stand_in["values"], stand_in["dtype"])
    raise InputError(f"{name} = {stand_in[LABEL]} was an object, which results do not keep")
