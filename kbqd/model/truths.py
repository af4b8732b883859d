"""The true values of a cell's estimands, from what its runs have declared.

An estimand goes by the name of its output, and all bare estimates share one. So a truth holds for
every estimator in the cell, whichever run it came with, unless it is given by an estimator's name.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

ANY_OUTPUT = ""
Estimand = tuple[str, str]
"""The name of an estimator, and that of one of its outputs."""


class Truth(NamedTuple):
    value: float
    null_value: float = 0.0
    """What an interval must exclude to count as a rejection."""


ByOutput = Mapping[str, Truth]
"""With the truth of all outputs that it does not name under `ANY_OUTPUT`."""


class Declaration(NamedTuple):
    """What one run says of one cell."""

    methods: tuple[str, ...]
    """Its estimators and metrics."""
    alphas: tuple[float, ...]
    shared: ByOutput
    own: Mapping[str, ByOutput]
    """Of the estimators that the key `truth` names."""

    def of(self, method: str) -> ByOutput:
        return self.own.get(method, self.shared)


def truths_of(
    estimands: Collection[Estimand], declarations: Iterable[Declaration]
) -> dict[Estimand, Truth | None]:
    """A later declaration corrects an earlier one, and one without any truth changes nothing."""
    shared: dict[str, Truth] = {}
    own: dict[Estimand, Truth | None] = {}
    for declared in declarations:
        if not declared.shared and not declared.own:
            continue
        of_the_run = [estimand for estimand in estimands if estimand[0] in declared.methods]
        # A bare number speaks of bare estimates only if the run has some.
        has_only_names = of_the_run and all(output for _, output in of_the_run)
        shared |= {o: truth for o, truth in declared.shared.items() if o or not has_only_names}
        for method, output in of_the_run:
            given = declared.of(method)
            truth = given.get(output, given.get(ANY_OUTPUT))
            if truth is None or method in declared.own:
                own[method, output] = truth
            else:
                shared[output] = truth
                own.pop((method, output), None)
    return {estimand: own.get(estimand, shared.get(estimand[1])) for estimand in estimands}


def alphas_of(method: str, declarations: Iterable[Declaration]) -> list[float]:
    """The α of each run joins those before, as it does among the rates."""
    given = {a for declared in declarations if method in declared.methods for a in declared.alphas}
    return sorted(given) or [0.05]
