"""Settles whether a function gets a scenario's n × 1 matrices as they are, or as vectors.

That is done once, before any replication counts, so that no failure is ever tried in another form.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import cycle, islice

from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Demand, Family, Method, Task
from kbqd.study.methods.calls import AS_DRAWN, VECTORS, is_scipys, usual_form
from kbqd.study.problems import problem_named
from kbqd.study.simulate.supervisor import Function, function_of, is_fault
from kbqd.study.simulate.tries import TRIES, levels_of, task_of
from kbqd.study.usercode.loading import function_at

ForMatrices = frozenset[Function]
"""The functions that would get vectors, but are written for matrices."""


def is_form_open(method: Method, family: Family) -> bool:
    """Whether it may get samples of one column, and nothing says in which form it takes them."""
    if not method.gets_the_samples or method.samples or family.problem == ANY_DATA:
        return False
    may_have_one_column = family.d == 1 or problem_named(family.problem).has_any_widths
    return may_have_one_column and not is_scipys(function_at(method.function))


def written_for_matrices(probes: Iterable[Demand], run: Callable[[Task], object]) -> ForMatrices:
    """Those that fail on every try as vectors, and not as drawn. `run` raises what they raise."""
    by_function: dict[Function, list[Demand]] = defaultdict(list)
    for probe in probes:
        of_users = tuple(o for o in probe.outputs if o.method.gets_the_samples and o.is_asked_for)
        for level in levels_of(probe._replace(outputs=of_users)) if of_users else ():
            method = level.outputs[0].method
            if is_form_open(method, probe.family) and _gets_vectors(method):
                by_function[function_of(method)].append(level)
    return frozenset(
        function
        for function, own in by_function.items()
        if _always_fails(own, VECTORS, run) and not _always_fails(own, AS_DRAWN, run)
    )


def in_form(probe: Demand, form: str) -> Demand:
    """With its methods getting their samples so."""
    outputs = (o._replace(method=o.method._replace(samples=form)) for o in probe.outputs)
    return probe._replace(outputs=tuple(outputs))


def _gets_vectors(method: Method) -> bool:
    return usual_form(function_at(method.function), method) == VECTORS


def _always_fails(probes: Sequence[Demand], form: str, run: Callable[[Task], object]) -> bool:
    """With one of the errors that the wrong shape of an array gives."""
    for index, probe in enumerate(islice(cycle(probes), TRIES)):
        try:
            run(task_of(in_form(probe, form), range(index, index + 1)))
        except Exception as error:  # the user's code may raise anything
            if is_fault(error):
                raise
            is_of_a_shape = isinstance(error, IndexError | TypeError | ValueError)
            if is_of_a_shape and not isinstance(error, InputError):
                continue
        return False
    return True
