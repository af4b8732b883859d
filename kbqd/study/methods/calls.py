"""Calls a user's test with one set of samples, or with a batch of them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from kbqd.errors import InputError
from kbqd.results.store.cells import Output
from kbqd.study.methods.batches import DRAWS_RANDOM_NUMBERS, ShortcutError
from kbqd.study.methods.signatures import Caller, fresh_parameters
from kbqd.study.problems.base import Samples

Stream = Callable[[str], np.random.Generator]
"""A replication's random numbers for a purpose."""
_WANTED = {"pvalue": "p-value", "statistic": "statistic", "reject": "decision"}


class Call:
    """A function with the parameters of one output. Of a result, it takes one `field`."""

    def __init__(self, caller: Caller, output: Output, field: str, **more: Any) -> None:
        self._caller, self._output, self._field, self._more = caller, output, field, more
        self._parameters = fresh_parameters(output.parameters)
        self._has_axis = caller.takes("axis") and "axis" not in self._parameters()
        self._tries_vectors = (output.samples or caller.usual_samples) == "vectors"

    @property
    def takes_batches(self) -> bool:
        return self._has_axis if self._output.batched is None else self._output.batched

    def of_one(
        self, samples: Callable[[], Samples], stream: Stream
    ) -> tuple[Any, Callable[[Samples], Any]]:
        """The value for a copy of the samples, and a function that gives it for any others."""
        result, as_vectors = self._in_either_form(partial(self._once, stream), samples)
        return self._one_value(result), lambda other: self._one_value(
            self._once(stream, other, as_vectors)
        )

    def of_batch(self, stack: Samples) -> Any:
        """An array with one value for each set of samples."""
        result, _ = self._in_either_form(self._at_once, lambda: [each.copy() for each in stack])
        values = np.asarray(getattr(result, self._field, result))
        if values.shape[:1] != (len(stack[0]),) or values.size != len(stack[0]):
            raise ValueError(
                f"a result of shape {values.shape} for {len(stack[0])} sets of samples"
            )
        return values.ravel()

    def _in_either_form(
        self, call: Callable[[Samples, bool], Any], fresh: Callable[[], Samples]
    ) -> tuple[Any, bool]:
        """Code for matrices fails aloud on vectors, and code for vectors may not on matrices."""
        samples = fresh()
        if self._tries_vectors and 1 in [sample.shape[-1] for sample in samples]:
            try:
                return call(samples, True), True
            except (IndexError, TypeError, ValueError):
                if self._caller.is_scipys or self._output.samples:
                    raise
                samples = fresh()
        return call(samples, False), False

    def _once(self, stream: Stream, samples: Samples, as_vectors: bool) -> Any:
        options: dict[str, Any] = {}
        if self._caller.rng_keyword:
            options[self._caller.rng_keyword] = stream(f"test {self._output.test}")
        if self._output.batched:
            samples = [sample[None] for sample in samples]
        if self._has_axis and (self._caller.needs_axis or self._output.batched):
            options["axis"] = _axis_of_rows(samples, as_vectors)
        return self._call(samples, as_vectors, options)

    def _at_once(self, stack: Samples, as_vectors: bool) -> Any:
        options: dict[str, Any] = {}
        if self._has_axis:
            options["axis"] = _axis_of_rows(stack, as_vectors)
        if not self._caller.rng_keyword:
            return self._call(stack, as_vectors, options)
        # Each replication has a stream of its own, so a batch is right only if it uses none.
        seeds = np.random.SeedSequence(0)
        rng = options[self._caller.rng_keyword] = np.random.default_rng(seeds)
        before = rng.bit_generator.state
        result = self._call(stack, as_vectors, options)
        if rng.bit_generator.state != before or seeds.n_children_spawned:
            raise ShortcutError(DRAWS_RANDOM_NUMBERS)
        return result

    def _call(self, samples: Samples, as_vectors: bool, options: dict[str, Any]) -> Any:
        if as_vectors:
            samples = [each[..., 0] if each.shape[-1] == 1 else each for each in samples]
        arguments = [samples] if self._caller.takes_a_list else samples
        return self._caller.function(*arguments, **(self._parameters() | self._more), **options)

    def _one_value(self, result: Any) -> Any:
        found = getattr(result, self._field, result)
        if isinstance(found, float):
            return float(found)
        if isinstance(found, tuple | dict) and (len(found) != 1 or isinstance(found, dict)):
            raise InputError(
                f"it returned a {type(found).__name__} of {len(found)} values, and we need the "
                f"{_WANTED[self._field]} alone: return just that, or an object with .{self._field}"
            )
        value = np.asarray(found)
        if value.size != 1:
            advice = "a univariate test needs d = 1"
            if self._output.batched:
                advice = "with `batched: true`, it must return one for each entry of the first axis"
            raise InputError(f"it returned {value.size} values, not one {self._field}; {advice}")
        return value.item()


def _axis_of_rows(samples: Samples, as_vectors: bool) -> int:
    """For vectors it is -1, which SciPy passes too."""
    are_vectors = as_vectors and all(sample.shape[-1] == 1 for sample in samples)
    return -1 if are_vectors else samples[0].ndim - 2
