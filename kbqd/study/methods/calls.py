"""Calls users' functions as their signatures ask: a test with one set of samples, or a batch."""

import inspect
import json
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from inspect import Parameter, Signature
from typing import Any

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, LABEL, Cell, Family, Method
from kbqd.study.methods.base import Replication
from kbqd.study.methods.batches import DRAWS_RANDOM_NUMBERS, ShortcutError
from kbqd.study.methods.values import Named, of_many_sets, of_one_set
from kbqd.study.objects import copied, fresh_arguments
from kbqd.study.problems import Samples

_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_RNG_KEYWORDS = ("rng", "random_state")
_AS_GIVEN = "as given"
_signatures: dict[int, tuple[Any, Signature]] = {}


class Call:
    """A function with the parameters of one method, and any `more` arguments."""

    def __init__(self, function: Callable[..., Any], method: Method, **more: Any) -> None:
        self._function, self._method, self._more = function, method, more
        self._parameters = fresh_arguments(method.parameters)

        accepted = signature_of(function).parameters
        self.is_scipys = _is_scipys(function)
        self.rng_keyword = next((key for key in _RNG_KEYWORDS if key in accepted), "")
        if (
            takes_any_keyword(function)
            and not self.is_scipys
            and method.kind in ("function", "decision")
        ):
            self.rng_keyword = "rng"
        self._takes_a_list = _takes_a_list(function) and method.samples != _AS_GIVEN
        self._has_axis = "axis" in accepted and "axis" not in self._parameters()
        # As SciPy's examples of statistics do, it may have no default.
        self._needs_axis = self._has_axis and accepted["axis"].default is Parameter.empty
        # True and false agree too often for an audit to show that a batch is wrong.
        may_batch = self._has_axis and method.kind != "decision"
        self.takes_batches = may_batch if method.batched is None else method.batched
        has_matrices = self.rng_keyword == "rng" and not self.is_scipys and method.noun == "test"
        self.form = method.samples or ("matrices" if has_matrices else "vectors")
        """How samples of one column arrive."""

    def check(self, k: int) -> None:
        k = 1 if self.form == _AS_GIVEN else k
        signature, samples = signature_of(self._function), [None] * (1 if self._takes_a_list else k)
        options = dict.fromkeys(filter(None, [self.rng_keyword, "axis" * self._needs_axis]))
        parameters = self._parameters() | self._more
        wanted = ", ".join(
            ["the data" if self.form == _AS_GIVEN else f"{k} samples", *options, *parameters]
        )
        refusal = f"{self._method.function} cannot be called with ({wanted})"
        try:
            signature.bind(*samples, **options, **parameters)
        except TypeError as error:
            raise InputError(f"{refusal}: {error}") from error
        # A third sample would pass for the `alternative` of a two-sample test.
        for parameter in list(signature.parameters.values())[self.form == _AS_GIVEN : len(samples)]:
            is_option = parameter.default is not parameter.empty and (
                self.is_scipys or (parameter.default is not None and not self.rng_keyword)
            )
            is_second_sample = parameter.name in ("y", "b") and parameter.default is None
            if parameter.kind in _POSITIONAL and is_option and not is_second_sample:
                raise InputError(f"{refusal}: one would be taken for {parameter.name}")

    def of_one(self, replication: Replication) -> tuple[Named, Callable[[Samples], Named]]:
        """The values for the replication's data, and a function that gives them for other data."""
        single = partial(self._single, replication)
        result, as_vectors = self._in_either_form(single, replication.data)
        width = 1 if self.form == _AS_GIVEN else replication.data[0].shape[-1]
        named = partial(of_one_set, self._method, width)
        return named(result), lambda other: named(single(self._of_null(other), as_vectors))

    def of_batch(self, stack: Samples) -> Named:
        """Arrays with one value for each set of samples."""
        result, _ = self._in_either_form(self._batch, stack)
        return of_many_sets(self._method, len(stack[0]), result)

    def _of_null(self, data: Samples) -> Samples:
        """A stack of resamples is the test's own, but the objects in one are not."""
        return list(map(copied, data)) if self.form == _AS_GIVEN else data

    def _in_either_form(
        self, call: Callable[[Samples, bool], Any], samples: Samples
    ) -> tuple[Any, bool]:
        """Code for matrices fails aloud on vectors, and code for vectors may not on matrices.

        Each call gets a copy, so that no test changes the next one's samples.
        """
        if self.form == "vectors" and 1 in [sample.shape[-1] for sample in samples]:
            try:
                return call(list(map(copied, samples)), True), True
            except (IndexError, TypeError, ValueError):
                if self.is_scipys or self._method.samples:
                    raise
        return call(list(map(copied, samples)), False), False

    def _single(self, replication: Replication, samples: Samples, as_vectors: bool) -> Any:
        options: dict[str, Any] = {}
        if self.rng_keyword:
            options[self.rng_keyword] = self._as_asked(
                replication.stream(f"test {self._method.name}")
            )
        if self._method.batched:
            samples = [sample[None] for sample in samples]
        if self._needs_axis or (self._has_axis and self._method.batched):
            options["axis"] = self._axis_of_rows(samples, as_vectors, bool(self._method.batched))
        return self._call(samples, as_vectors, options)

    def _batch(self, stack: Samples, as_vectors: bool) -> Any:
        options: dict[str, Any] = {}
        if self._has_axis:
            options["axis"] = self._axis_of_rows(stack, as_vectors, True)
        if not self.rng_keyword:
            return self._call(stack, as_vectors, options)
        # Each replication has a stream of its own, so a batch is right only if it uses none.
        seeds = np.random.SeedSequence(0)
        rng = options[self.rng_keyword] = self._as_asked(np.random.default_rng(seeds))
        before = rng.bit_generator.state
        result = self._call(stack, as_vectors, options)
        if rng.bit_generator.state != before or seeds.n_children_spawned:
            raise ShortcutError(DRAWS_RANDOM_NUMBERS)
        return result

    def _as_asked(self, rng: np.random.Generator) -> np.random.Generator:
        return rng if self.rng_keyword == "rng" else _RandomState(rng.bit_generator)

    def _call(self, samples: Samples, as_vectors: bool, options: dict[str, Any]) -> Any:
        if as_vectors:
            samples = [each[..., 0] if each.shape[-1] == 1 else each for each in samples]
        arguments = [samples] if self._takes_a_list else samples
        return self._function(*arguments, **(self._parameters() | self._more), **options)

    def _axis_of_rows(self, samples: Samples, as_vectors: bool, is_a_batch: bool) -> int:
        """For vectors it is -1, which SciPy passes too."""
        return (
            -1 if as_vectors and all(each.shape[-1] == 1 for each in samples) else int(is_a_batch)
        )


class _RandomState(np.random.Generator):
    """For an argument `random_state`: a generator that also passes for a `RandomState`, or a seed.

    scikit-learn takes no generator, and functions that were written for one must keep working.
    """

    __class__ = np.random.RandomState  # type: ignore[assignment]

    def __getattr__(self, name: str) -> Any:
        return getattr(np.random.RandomState(self.bit_generator), name)

    def __index__(self) -> int:
        return self._seed

    __int__ = __index__

    def __reduce__(self) -> Any:
        return type(self), (self.bit_generator,)

    @cached_property
    def _seed(self) -> int:
        return int(self.integers(2**32))


def _is_scipys(function: Any) -> bool:
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__module__", "")).startswith("scipy.")


def signature_of(function: Callable[..., Any]) -> Signature:
    """`inspect.signature`, cached: it takes longer than drawing a small sample."""
    if id(function) not in _signatures:
        if len(_signatures) > 64:
            _signatures.clear()
        try:
            found = inspect.signature(function)
        except ValueError:  # compiled code may have none
            found = inspect.signature(lambda *samples, **options: None)
        except Exception:  # an object may run any code when it is looked at
            found = inspect.signature(partial(type(function).__call__, function))
        _signatures[id(function)] = function, found  # holding it keeps its id from being reused
    return _signatures[id(function)][1]


def scenario_arguments(function: Callable[..., Any], family: Family, cell: Cell) -> dict[str, Any]:
    """Those of the grid's arguments that a scenario takes."""
    grid: dict[str, Any] = {"k": family.k, "n": family.n, "d": family.d, "effect": cell.effect}
    accepted = signature_of(function).parameters
    if family.problem == ANY_DATA:
        grid = {key: value for key, value in grid.items() if key != "n" or family.n}
    elif "sizes" in accepted and "sizes" not in json.loads(cell.scenario.parameters):
        needs_them = accepted["sizes"].default is Parameter.empty or "n" not in accepted
        if family.sizes or needs_them:
            grid = {key: v for key, v in grid.items() if key in (*accepted, "d", "effect")}
            grid["sizes"] = family.group_sizes
    return {key: value for key, value in grid.items() if takes(function, key)}


def with_design(function: Callable[..., Any], method: Method, family: Family, cell: Cell) -> Method:
    """The method, with the design's value for each further argument that has no default."""
    accepted, own = list(signature_of(function).parameters.values()), json.loads(method.parameters)
    if family.problem == ANY_DATA:
        method = method._replace(samples=_AS_GIVEN)
    is_one = _takes_a_list(function) or family.problem == ANY_DATA
    by_place = 2 if method.kind == "kernel" else 1 if is_one else family.k
    filled = [parameter for parameter in accepted[:by_place] if parameter.kind in _POSITIONAL]
    lacking = [p.name for p in accepted if p.default is p.empty and p not in filled]
    design = design_of(family, cell)
    more = {name: design[name] for name in lacking if name in design and name not in own}
    return method._replace(parameters=json.dumps(own | more, sort_keys=True)) if more else method


def design_of(family: Family, cell: Cell) -> dict[str, Any]:
    """The values that a function may ask for by name, as JSON."""
    design: dict[str, Any] = {"k": family.k, "n": family.n, "d": family.d, "effect": cell.effect}
    design["sizes"] = {LABEL: "", "literal": repr(family.group_sizes)}
    if not family.n:
        del design["n"], design["sizes"]
    return design | dict(json.loads(cell.scenario.parameters))


def _takes_a_list(function: Callable[..., Any]) -> bool:
    accepted = signature_of(function).parameters.values()
    required = [p.name for p in accepted if p.kind in _POSITIONAL and p.default is p.empty]
    return [name for name in required if name not in _RNG_KEYWORDS][:1] == ["samples"]


def takes(function: Callable[..., Any], name: str) -> bool:
    """By its name, or among further keywords."""
    return name in signature_of(function).parameters or takes_any_keyword(function)


def takes_any_keyword(function: Callable[..., Any]) -> bool:
    return any(p.kind is Parameter.VAR_KEYWORD for p in signature_of(function).parameters.values())


def check_call(
    path: str, function: Callable[..., Any], by_place: Sequence[str], by_name: Sequence[str]
) -> None:
    try:
        signature_of(function).bind(*by_place, **dict.fromkeys(by_name))
    except TypeError as error:
        wanted = ", ".join([*by_place, *["*"] * bool(by_name), *by_name])
        raise InputError(f"{path} cannot be called with ({wanted}): {error}") from error
