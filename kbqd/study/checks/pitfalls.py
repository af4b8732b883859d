"""Looks for a design or a function that runs without an error, and yet gives a wrong number."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil, isclose

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import (
    ANY_DATA,
    Cell,
    Demand,
    Method,
    Task,
    outputs_in,
)
from kbqd.model.settings import RESAMPLING
from kbqd.study.checks.pairing import CRITICAL, DRAWS, FEWEST_DRAWS, ROWS, resemblances
from kbqd.study.checks.pilot import Pilot
from kbqd.study.methods.base import Replication
from kbqd.study.methods.calls import AS_DRAWN, VECTORS, Call
from kbqd.study.methods.user_defined import USE_DECISION
from kbqd.study.problems import problem_named
from kbqd.study.simulate.forms import in_form
from kbqd.study.simulate.runners import procedure_of, runner_of
from kbqd.study.simulate.supervisor import Supervisor, tolerating_failure
from kbqd.study.simulate.tries import TRIES, levels_of, tries
from kbqd.study.usercode.generators import sighting_entropy
from kbqd.study.usercode.loading import locate
from kbqd.study.usercode.modules import library_versions

_FORMS = (VECTORS, AS_DRAWN)
_LEVELS = 3  # of a test's parameters


def pitfalls(pilot: Pilot) -> Iterator[str]:
    """The warnings. It raises an `InputError` where a number would be wrong."""
    for function, probes in pilot.probes.items():
        if isinstance(function, Method):
            _check_method(pilot, probes)
            yield from flattening(pilot, probes)


def _check_method(pilot: Pilot, probes: list[Demand]) -> None:
    """It is tried at the null effect and at another, on one column if the design has that."""
    probes = [probe for probe in probes if probe.family.d == 1] or probes
    scenario = probes[0].cell.scenario
    null = probes[0]._replace(cell=Cell(scenario, scenario.null_effect))
    for level in levels_of(null)[:_LEVELS]:
        other = probes[-1]._replace(outputs=level.outputs)
        _check_gives_no_decisions(pilot, level, other)
        _check_form_does_not_matter(pilot, level, other)


def _check_gives_no_decisions(pilot: Pilot, null: Demand, other: Demand) -> None:
    """P-values of only 0 and 1 are right if 0 rejects, and so is rare under the null."""
    if (method := null.outputs[0].method).kind != "function":
        return
    of_null, of_other = found = list[float](), list[float]()
    for turn in tries(2 * TRIES, 4):
        found[turn % 2].extend(_value(pilot, other if turn % 2 else null, turn // 2))
        if not {*of_null, *of_other} <= {0, 1}:
            return
    if np.mean(of_null) > 2 / 3 if of_null else 0 not in of_other:
        return
    raise InputError(
        f"the test {method.name} returned only 0 or 1. As p-values, 0 would reject and 1 would "
        f"not. {USE_DECISION}. If they are p-values, declare there a function that returns "
        "p <= alpha"
    )


def _check_form_does_not_matter(pilot: Pilot, null: Demand, other: Demand) -> None:
    """Refuse a function that runs on n × 1 matrices and on vectors, with different answers."""
    if not pilot.has_a_choice_of_form(other):
        return
    method = null.outputs[0].method
    # Decisions and few permutations seldom show a difference, and need more tries.
    is_coarse = method.kind in ("decision", "statistic")
    for turn in tries(TRIES if is_coarse else 4, 2):
        probe = other if turn % 2 else null
        first, second = (_value(pilot, probe, turn // 2, form) for form in _FORMS)
        if all(isclose(*pair, rel_tol=1e-6, abs_tol=1e-14) for pair in zip(first, second)):
            continue
        with sighting_entropy() as entropy:
            again = [_value(pilot, probe, turn // 2, form) for form in _FORMS * 3]
        # It may differ from itself too, and a random decision may not show that.
        if again != [first, second] * 3 or (entropy and is_coarse):
            return
        raise InputError(
            f"the {method.noun} {method.name} gives one answer for vectors and another for the "
            "scenario's n × 1 matrices. Say which it was written for, with the key `samples: "
            "vectors` or `samples: matrices`, as in "
            f"{method.noun}s={{'mine': {{'{method.kind}': function, 'samples': 'vectors'}}}}"
        )


def flattening(pilot: Pilot, probes: list[Demand]) -> Iterator[str]:
    """Whether a test takes the n × d values of a sample for as many rows of one column."""
    family, cell, outputs, *_ = min(probes, key=lambda probe: probe.family.d == 1)
    if (method := outputs[0].method).kind != "function" or family.problem == ANY_DATA:
        return
    cell, function = cell._replace(effect=cell.scenario.null_effect), locate(method.function)
    # A corner of each sample will do. Flattened, the whole might be too long for the test.
    draws = [[each[:ROWS, :3] for each in data] for data in pilot.data(family, cell, range(3))]
    if all(sample.shape[1] == 1 for data in draws for sample in data):
        return
    call = Call(function, procedure_of(method).in_cell(method, family, cell))
    pairs: list[list[float]] = []
    with tolerating_failure():
        for data in draws:
            flat = [sample.reshape(-1, 1, order="F") for sample in data]
            with Supervisor(Task(family, (cell,), outputs, 0, 0)) as supervisor:
                supervisor.note(supervisor.step(f"the test {method.name}", 0), len(pairs))
                as_matrices = [False] * len(data)
                both = (Replication(family, 0, each, as_matrices) for each in (data, flat))
                found = (call.of_one(replication)[0] for replication in both)
                pairs.append([float(named[""]["pvalue"]) for named in found])
            if not isclose(*pairs[-1]):
                return
    if len(pairs) < 3 or not np.ptp(pairs):
        return
    said = f"the test {method.name} is univariate, and takes all columns of a sample for one"
    advice = "Give it d = 1, or wrap it in a function that picks one column"
    bound = function if type(function) is partial else partial(function)
    is_a_librarys = library_versions(str(getattr(bound.func, "__module__", "__main__")))
    if is_a_librarys and "axis" not in bound.keywords | json.loads(method.parameters):
        raise InputError(f"{said}. {advice}")
    # The user's own function may mean to, which is right for independent columns.
    more = pilot.data(family, cell, tries(DRAWS // 2, FEWEST_DRAWS))
    widest = (max(data, key=np.size) for data in more)
    columns = [[sample[:ROWS, :1], sample[:ROWS, -1:]] for sample in widest]
    if any(abs(score) > CRITICAL for score in resemblances(columns)):
        yield f"{said}, though they depend on each other. {advice}"


def _value(pilot: Pilot, probe: Demand, index: int, form: str = "") -> list[float]:
    """One for each output, and none if it fails."""
    probe = probe._replace(outputs=probe.outputs[:1])
    with tolerating_failure():
        return (
            pilot.fresh_values(in_form(probe, form), index) if form else pilot.values(probe, index)
        )
    return []


def too_few_resamples(demands: Sequence[Demand]) -> Iterator[str]:
    """A p-value from B resamples is at least 1/(B + 1)."""
    hopeless: dict[tuple[int, float], dict[str, None]] = {}
    for output in outputs_in(demands):
        is_too_few = output.resamples and 0 < output.alpha < 1 / (output.resamples + 1)
        if is_too_few and (title := runner_of(output.method).resampled_test(output)):
            hopeless.setdefault((output.resamples, output.alpha), {})[title] = None
    for (count, alpha), tests in hopeless.items():
        yield (
            f"with B = {count}, {' and '.join(tests)} can never reject at alpha = {alpha:g}, and "
            f"will show a rate of 0: that alpha needs at least {ceil(1 / alpha - 1)} resamples"
        )


def too_few_rows(demands: Sequence[Demand]) -> Iterator[str]:
    small = {
        (d.family.problem, d.family.group_sizes): d.outputs for d in demands if d.family.n_rows < 40
    }
    for (problem, sizes), outputs in small.items():
        permuted = (o for o in outputs if o.settings.get(RESAMPLING) == "permutation")
        if levels := [output.alpha for output in permuted if output.alpha]:
            yield from problem_named(problem).too_small(sizes, min(levels))
