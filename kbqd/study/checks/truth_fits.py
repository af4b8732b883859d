"""Checks the keys of `truth` against the outputs that the estimators really have."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import (
    Demand,
)
from kbqd.model.truths import ANY_OUTPUT, Declaration
from kbqd.study.checks.pilot import Pilot
from kbqd.study.simulate.tries import tries
from kbqd.wording import listed


def check_truth_fits(
    pilot: Pilot, demands: Sequence[Demand], declarations: Sequence[Declaration | None]
) -> None:
    tried = {_place_of(demand) for demand in pilot.demands}
    for demand, declared in zip(demands, declarations):
        if declared and _place_of(demand) in tried:
            _check_keys_name_something(pilot, demand, declared)
            _check_no_output_has_two(pilot, demand, declared)


def _check_keys_name_something(pilot: Pilot, demand: Demand, declared: Declaration) -> None:
    """Refuse a truth that names no output, beside an output that has none.

    An output may be absent in some replications, so either alone could be right.
    """
    estimators = {o.method.name for o in demand.outputs if o.method.kind == "estimator"}
    named = {name for name in estimators if set(declared.of(name)) - {ANY_OUTPUT}}
    if not named:
        return
    keys = {key for name in named for key in declared.of(name)}
    seen = []
    for names in _names_of_outputs(pilot, demand, named):
        seen.append(names)
        outputs = set().union(*seen)
        if keys <= outputs or (outputs and outputs <= keys):
            return
    is_steady = all(each in (outputs, set()) for each in seen)
    if outputs and (is_steady or not keys & outputs):
        given = listed(sorted(outputs - {""}), 12)
        raise InputError(
            f"truth has the key {min(keys - outputs)!r}, which names no output and no "
            f"estimator. {f'The outputs are {given}' if given else 'No output has a name'}"
        )


def _check_no_output_has_two(pilot: Pilot, demand: Demand, declared: Declaration) -> None:
    """One key may name an estimator, and another one of its outputs."""
    for estimator, own in declared.own.items():
        if ANY_OUTPUT not in own:
            continue
        rivals = {name for name, truth in declared.shared.items() if truth != own[ANY_OUTPUT]}
        for names in _names_of_outputs(pilot, demand, {estimator}) if rivals else ():
            if claimed := rivals & names:
                output = min(claimed)
                raise InputError(
                    f"truth has one value for the estimator {estimator} and another for the output "
                    f"{output}, which {estimator} gives too. Leave the key {estimator!r} out, or "
                    f"name its outputs, as in {{{estimator!r}: {{{output!r}: ...}}}}"
                )


def _names_of_outputs(pilot: Pilot, demand: Demand, estimators: set[str]) -> Iterator[set[str]]:
    """Those that these estimators give, in each of a few replications."""
    outputs = tuple(output for output in demand.outputs if output.method.name in estimators)
    for index in tries(12, 2):
        block = pilot.run(demand._replace(outputs=outputs), range(index, index + 1))
        is_given = np.isfinite(block.values[0, 0])
        yield {output.name for output in compress(block.task.outputs, is_given)}


def _place_of(demand: Demand) -> tuple[object, ...]:
    """Its cell, whatever the revision of the scenario's code."""
    scenario, effect = demand.cell
    return demand.family, scenario._replace(fingerprint=""), effect
