"""From what a user's function returns to named values, and from those to a row of a block."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from kbqd.arrays import Floats
from kbqd.errors import FatalInputError, InputError
from kbqd.estimate import Estimate
from kbqd.model.cells import BESIDE_AN_ESTIMATE, ESTIMATING, Method, Output
from kbqd.results.store.blocks import FAILED, NAMED

Named = dict[str, dict[str, Any]]
"""By the name of each output, its values: {"slope": {"estimate": 1.2, "se": 0.3}}.

A bare result has the name "". In a batch, each value is an array.
"""
MOST_OUTPUTS = 10_000
# The value that each kind of test gives, and what a message calls it.
_OF_TESTS = {
    "function": ("pvalue", "p-value"),
    "statistic": ("statistic", "statistic"),
    "decision": ("reject", "decision"),
}


class SomeFailed(Exception):
    """Some of a call's outputs have no valid value. The others stand in `row`."""

    def __init__(self, error: ValueError, row: Floats) -> None:
        self.error, self.row = error, row


class Columns:
    """The outputs of one step: those that were asked for, and then those that it has returned."""

    def __init__(self, outputs: Sequence[Output]) -> None:
        self._asked, self.found = outputs, list[Output]()
        self._places = {(at, "", output.value): at for at, output in enumerate(outputs)}
        self._names: set[str] = set()

    def row(self, results: Sequence[Named], check: Callable[[dict[str, Any]], None]) -> Floats:
        """From the result for each output that was asked for. `check` raises for invalid values."""
        errors: dict[int, ValueError] = {}
        for name, values in (item for named in results for item in named.items()):
            try:
                check(values)
            except ValueError as error:
                if list(results[0]) == [""] or isinstance(error, InputError):
                    raise
                errors.setdefault(id(values), ValueError(f"in the output {name}, {error}"))
        row = self.rows(results, (), errors)
        if errors:
            row[: len(self._asked)] = FAILED
            raise SomeFailed(next(iter(errors.values())), row)
        return row

    def rows(self, results: Sequence[Named], shape: tuple[int, ...], failed: Any = ()) -> Floats:
        found: dict[int, Any] = {}
        for at, (output, named) in enumerate(zip(self._asked, results)):
            found[at] = NAMED
            for name, values in named.items():
                if id(values) in failed:
                    found[self._place(at, name, output.value)] = FAILED
                    continue
                found[self._place(at, name, output.value)] = output.pick(values)
                for key in (key for key in values if key in BESIDE_AN_ESTIMATE):
                    found[self._place(at, name, key)] = values[key]
        rows = np.full((len(self._places), *shape), np.nan)
        for place, value in found.items():
            rows[place] = value
        return rows.T

    def _place(self, at: int, name: str, value: str) -> int:
        if (at, name, value) not in self._places:
            self._names.add(name)
            if len(self._names) > MOST_OUTPUTS:
                method = self._asked[at].method
                raise FatalInputError(
                    f"the {method.noun} {method.name} has over {MOST_OUTPUTS:,} outputs, which is "
                    "the limit. Each key of its dict or Series is one"
                )
            self._places[at, name, value] = len(self._places)
            self.found.append(self._asked[at]._replace(name=name, value=value))
        return self._places[at, name, value]


def of_one_set(method: Method, width: int, result: Any) -> Named:
    """`width` is the number of columns of the samples."""
    if method.kind in ESTIMATING:
        return {
            name: {key: _number(value, key, name) for key, value in fields.items()}
            for name, fields in _estimates(result, (Mapping, pd.Series))
        }
    key = _OF_TESTS[method.kind][0]
    if isinstance(found := getattr(result, key, result), float):
        return {"": {key: float(found)}}
    named = {
        name: {key: _one_value(getattr(value, key, value), method, width)}
        for name, value in _by_name(found, (Mapping, pd.Series))
    }
    # A Series of one is a bare value, but may be what a selection has left of several.
    is_lone = isinstance(found, pd.Series) and len(found) == 1
    return named | {"": next(iter(named.values()))} if is_lone else named


def of_many_sets(method: Method, count: int, result: Any) -> Named:
    def column(value: Any, key: str) -> Any:
        values = _unmasked(value)
        if not values.ndim and key in BESIDE_AN_ESTIMATE:  # such as the degrees of freedom
            return np.full(count, values)
        if values.shape[:1] != (count,) or values.size != count:
            raise ValueError(f"a result of shape {values.shape} for {count} sets of samples")
        return values.ravel()

    if method.kind in ESTIMATING:
        parts = _estimates(result, (Mapping,))
    else:
        key = _OF_TESTS[method.kind][0]
        found = _by_name(getattr(result, key, result), (Mapping,))
        parts = ((name, {key: getattr(value, key, value)}) for name, value in found)
    return {name: {key: column(v, key) for key, v in fields.items()} for name, fields in parts}


def _by_name(result: Any, kinds: tuple[type, ...]) -> list[tuple[str, Any]]:
    if not isinstance(result, kinds):
        return [("", result)]
    items = [(str(name), value) for name, value in result.items()]  # type: ignore[attr-defined]
    if len({name for name, _ in items} - {""}) < len(items):
        raise InputError("each of its outputs needs a name of its own")
    return items


def _estimates(result: Any, kinds: tuple[type, ...]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Several outputs come as a dict of estimates, or as one estimate whose fields are dicts."""
    if not isinstance(result, Estimate):
        for name, value in _by_name(result, kinds):
            yield name, _fields(value) if isinstance(value, Estimate) else {"estimate": value}
        return
    fields = {key: dict(_by_name(value, kinds)) for key, value in _fields(result).items()}
    for name in fields["estimate"]:
        if lacking := [key for key, values in fields.items() if not values.keys() & {name, ""}]:
            raise InputError(f"its {lacking[0]} and its value have different outputs")
        yield name, {key: values.get(name, values.get("")) for key, values in fields.items()}


def _fields(found: Estimate) -> dict[str, Any]:
    fields = {"se": found.se, "df": found.df, "truth": found.truth}
    if (ends := found.interval) is not None:
        if isinstance(ends, pd.DataFrame):  # as statsmodels gives them
            ends = [column for _, column in ends.items()]
        fields["low"], fields["high"] = _ends(ends, found.value)
    return {"estimate": found.value} | {key: v for key, v in fields.items() if v is not None}


def _ends(interval: Any, estimate: Any) -> tuple[Any, Any]:
    """A dict or a Series with the keys of the estimates has an interval for each output."""
    by_output = (Mapping, pd.Series)
    has_outputs = isinstance(interval, by_output) and isinstance(estimate, by_output)
    if has_outputs and set(interval.keys()) & set(estimate.keys()):
        pairs = {name: _ends(each, None) for name, each in interval.items()}
        lows = {name: low for name, (low, _) in pairs.items()}
        highs = {name: high for name, (_, high) in pairs.items()}
        return lows, highs
    if not isinstance(interval, Mapping):  # whose keys would be taken for the ends
        with suppress(TypeError, ValueError):
            low, high = interval
            return low, high
    raise InputError(f"its interval must be two ends, not {_short(interval)}")


def _unmasked(value: Any) -> Any:
    """As an array. What is masked is missing, whatever number lies under the mask."""
    if np.ma.is_masked(value):
        return value.astype(float).filled(np.nan)
    return np.asarray(np.nan if value is pd.NA else value)


def _number(value: Any, key: str, name: str) -> float:
    if value is pd.NA or (isinstance(value, np.ndarray) and value.size == 1):
        value = _unmasked(value).item()
    if isinstance(value, Number | np.bool_) and not isinstance(value, complex):
        return float(value)  # type: ignore[arg-type]
    raise InputError(
        f"its {key}{f' for {name}' if name else ''} is {_short(value)}, which is not a number. "
        "Return a number or a kbqd.Estimate, or for several outputs a dict of them"
    )


def _one_value(found: Any, method: Method, width: int) -> Any:
    key, wanted = _OF_TESTS[method.kind]
    if isinstance(found, dict) or (isinstance(found, tuple) and len(found) != 1):
        raise InputError(
            f"it returned a {type(found).__name__} of {len(found)} values, and we need the "
            f"{wanted} alone: return just that, or an object with .{key}"
        )
    value = _unmasked(found[0] if isinstance(found, tuple) else found)
    if value.size != 1:
        advice = "wrap it in a function that returns the one that you want, or a dict of them"
        if value.size == width:
            advice = "a univariate test needs d = 1, or a function that picks one column"
        if method.batched:
            advice = "with `batched: true`, it must return one for each entry of the first axis"
        raise InputError(f"it returned {value.size} values, not one {key}; {advice}")
    return value.item()


def _short(value: Any) -> str:
    text = repr(value)
    return text if len(text) < 40 and "\n" not in text else f"a {type(value).__name__}"
