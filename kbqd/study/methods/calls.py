"""Calls a user's function of the data: with one set of samples, or with a batch of them."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from inspect import Parameter
from typing import Any

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Method
from kbqd.study.methods.base import Replication
from kbqd.study.methods.batches import DRAWS_RANDOM_NUMBERS, ShortcutError
from kbqd.study.methods.values import Named, of_many_sets, of_one_set
from kbqd.study.problems import Samples
from kbqd.study.usercode.binding import POSITIONAL, Function, signature_of, takes_any_keyword
from kbqd.study.usercode.copies import fresh_arguments
from kbqd.study.usercode.objects import copied

VECTORS, MATRICES = "vectors", "matrices"
"""The forms that a user can ask for, for the samples of one column."""
AS_DRAWN = "as drawn"
"""Each in the form in which the scenario has returned it."""
AS_GIVEN = "as given"
"""For data that are any object."""
RNG_KEYWORDS = ("rng", "random_state")


class Call:
    """A function with the parameters of one method, and any `more` arguments."""

    def __init__(self, function: Function, method: Method, **more: Any) -> None:
        self._function, self._method, self._more = function, method, more
        self._parameters = fresh_arguments(method.parameters)
        self._rng_keyword = rng_keyword_of(function, method)
        self._form = method.samples or usual_form(function, method)
        self._takes_a_list = _takes_a_list(function) and self._form != AS_GIVEN

        axis = _free_axis(function, method)
        self._has_axis = axis is not None
        # As SciPy's examples of statistics do, it may have no default.
        self._needs_axis = axis is not None and axis.default is Parameter.empty

    def check(self, k: int) -> None:
        """Raise an `InputError` if it cannot be called with k samples."""
        is_one_object = self._form == AS_GIVEN
        n_by_place = 1 if is_one_object or self._takes_a_list else k
        keywords = [self._rng_keyword] if self._rng_keyword else []
        keywords += ["axis"] if self._needs_axis else []
        keywords += [*json.loads(self._method.parameters), *self._more]
        wanted = ", ".join(["the data" if is_one_object else f"{k} samples", *keywords])
        refusal = f"{self._method.function} cannot be called with ({wanted})"
        signature = signature_of(self._function)
        try:
            signature.bind(*[None] * n_by_place, **dict.fromkeys(keywords))
        except TypeError as error:
            raise InputError(f"{refusal}: {error}") from error
        filled = [] if is_one_object else list(signature.parameters.values())[:n_by_place]
        for argument in filled:
            if self._is_an_option(argument):
                raise InputError(f"{refusal}: one would be taken for {argument.name}")

    def of_one(self, replication: Replication) -> tuple[Named, Callable[[Samples], Named]]:
        """The values for the replication's data, and a function that gives them for resamples."""
        as_vectors = self._as_vectors(replication.data, replication.are_vectors)
        width = 1 if self._form == AS_GIVEN else replication.data[0].shape[-1]

        def values_of(samples: Samples) -> Named:
            return of_one_set(self._method, width, self._single(replication, samples, as_vectors))

        def of_resample(samples: Samples) -> Named:
            # A stack of resamples is the test's own, but the objects in one are not.
            return values_of(_copies(samples) if self._form == AS_GIVEN else samples)

        return values_of(_copies(replication.data)), of_resample

    def of_batch(self, stack: Samples, are_vectors: Sequence[bool]) -> Named:
        """Arrays with one value for each set of samples."""
        result = self._batch(_copies(stack), self._as_vectors(stack, are_vectors))
        return of_many_sets(self._method, len(stack[0]), result)

    def _is_an_option(self, argument: Parameter) -> bool:
        """A third sample would pass for the `alternative` of a two-sample test."""
        if argument.kind not in POSITIONAL or argument.default is Parameter.empty:
            return False
        if argument.default is None and argument.name in ("y", "b"):  # an optional second sample
            return False
        return is_scipys(self._function) or (argument.default is not None and not self._rng_keyword)

    def _as_vectors(self, samples: Samples, are_vectors: Sequence[bool]) -> Sequence[bool]:
        """For each sample, whether the function gets it as a vector."""
        if self._form == VECTORS:
            return [sample.shape[-1] == 1 for sample in samples]
        return are_vectors if self._form == AS_DRAWN else [False] * len(samples)

    def _single(
        self, replication: Replication, samples: Samples, as_vectors: Sequence[bool]
    ) -> Any:
        options: dict[str, Any] = {}
        if self._rng_keyword:
            options = self._with_generator(replication.stream(f"test {self._method.name}"))
        is_a_batch = bool(self._method.batched)
        if is_a_batch:
            samples = [sample[None] for sample in samples]
        if self._needs_axis or (self._has_axis and is_a_batch):
            options["axis"] = _axis_of_rows(as_vectors, is_a_batch)
        return self._call(samples, as_vectors, options)

    def _batch(self, stack: Samples, as_vectors: Sequence[bool]) -> Any:
        options = {"axis": _axis_of_rows(as_vectors, True)} if self._has_axis else {}
        if not self._rng_keyword:
            return self._call(stack, as_vectors, options)
        # Each replication has a stream of its own, so a batch is right only if it uses none.
        seeds = np.random.SeedSequence(0)
        rng = np.random.default_rng(seeds)
        before = rng.bit_generator.state
        result = self._call(stack, as_vectors, options | self._with_generator(rng))
        if rng.bit_generator.state != before or seeds.n_children_spawned:
            raise ShortcutError(DRAWS_RANDOM_NUMBERS)
        return result

    def _with_generator(self, rng: np.random.Generator) -> dict[str, Any]:
        if self._rng_keyword == "rng":
            return {"rng": rng}
        return {"random_state": np.random.RandomState(rng.bit_generator)}

    def _call(self, samples: Samples, as_vectors: Sequence[bool], options: dict[str, Any]) -> Any:
        samples = [each[..., 0] if flat else each for each, flat in zip(samples, as_vectors)]
        arguments = [samples] if self._takes_a_list else samples
        return self._function(*arguments, **self._parameters(), **self._more, **options)


def n_by_place(function: Function, problem: str, k: int) -> int:
    """How many of its arguments the data fill."""
    return 1 if problem == ANY_DATA or _takes_a_list(function) else k


def rng_keyword_of(function: Function, method: Method) -> str | None:
    """The argument under which it gets a generator of its own."""
    is_a_test_of_its_own = method.kind in ("function", "decision") and not is_scipys(function)
    if is_a_test_of_its_own and takes_any_keyword(function):
        return "rng"
    accepted = signature_of(function).parameters
    return next((keyword for keyword in RNG_KEYWORDS if keyword in accepted), None)


def usual_form(function: Function, method: Method) -> str:
    """A test that takes `rng` is written as kbqd's own are, for matrices."""
    takes_rng = rng_keyword_of(function, method) == "rng"
    return AS_DRAWN if takes_rng and method.noun == "test" and not is_scipys(function) else VECTORS


def takes_batches(function: Function, method: Method) -> bool:
    if method.batched is not None:
        return method.batched
    # True and false agree too often for an audit to show that a batch is wrong.
    return _free_axis(function, method) is not None and method.kind != "decision"


def is_scipys(function: Any) -> bool:
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__module__", "")).startswith("scipy.")


def _free_axis(function: Function, method: Method) -> Parameter | None:
    """Its argument `axis`, unless the user has set that."""
    is_set = "axis" in json.loads(method.parameters)
    return None if is_set else signature_of(function).parameters.get("axis")


def _axis_of_rows(as_vectors: Sequence[bool], is_a_batch: bool) -> int:
    """For vectors it is -1, which SciPy passes too."""
    return -1 if all(as_vectors) else int(is_a_batch)


def _copies(samples: Samples) -> Samples:
    """So that no method changes the next one's samples."""
    return list(map(copied, samples))


def _takes_a_list(function: Function) -> bool:
    accepted = signature_of(function).parameters.values()
    required = [p.name for p in accepted if p.kind in POSITIONAL and p.default is p.empty]
    return [name for name in required if name not in RNG_KEYWORDS][:1] == ["samples"]
