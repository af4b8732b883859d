"""A job that solves for a power or a measure: a search for each method and cell."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from math import ceil, floor
from typing import Any

import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import ESTIMATING, Cell, Demand, Family, labels_of, with_items
from kbqd.model.plugins import known_settings
from kbqd.model.truths import Declaration
from kbqd.results.measuring.measures import KNOWN_MEASURES
from kbqd.results.store.blocks import FAILED, Block
from kbqd.study.design.builder import study_of
from kbqd.study.design.grids import Layer
from kbqd.study.design.spellings import items_in
from kbqd.study.plan.answers import doubts_of, table_of_answers
from kbqd.study.plan.blocks import Plan, stored_cells
from kbqd.study.plan.precision import Need
from kbqd.study.plan.precision_search import PrecisionSeries
from kbqd.study.plan.search import Goal
from kbqd.study.plan.series import Place, Series, settings_of
from kbqd.study.plan.solved_key import check_solvable, step_of_n, with_values
from kbqd.study.run.job import Job
from kbqd.study.run.progress import Progress
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.tries import task_of
from kbqd.study.usercode.loading import Code

_CAP = 200_000


class PowerJob(Job):
    """Its `demands` are the two ends of the range, on which the user's code is tried."""

    def __init__(self, config: Layer, code: Code, progress: Progress, goal: Layer) -> None:
        key = goal["solve"]
        check_solvable(config, key)
        step = step_of_n(config) if key == "n" else 0
        cap = _CAP if config.get("N") is None else valid.whole(1)("N", config["N"])
        self._goal = Goal(
            key=key,
            between=_range(goal["between"], key, step),
            power=valid.level("power", goal["power"]),
            tolerance=valid.level("tolerance", goal["tolerance"]),
            cap=cap,
            step=step,
            **_precision_goal(goal),
        )
        self._config = config | {"N": 1, "common": config["common"] | _usual_settings()}
        ends = [int(end) if end == int(end) else end for end in self._goal.between]
        super().__init__(with_values(self._config, key, ends), code, progress)
        if key not in ("n", "effect"):
            _check_is_a_parameter(key, self.study.demands)
            if self._takes_whole_numbers(ends):
                self._goal = replace(self._goal, step=1)
        self.config |= {"solved": vars(self._goal) | {"between": ends}}
        self._series: list[Series] = []
        self._declarations: dict[tuple[Family, Cell], Declaration] = {}

    def follow_revisions(self) -> None:
        super().follow_revisions()
        demands_at = cache(self._demands_at)
        demands = list(enumerate(demands_at(self._goal.between[1])))
        kinds = {output.method.kind for _, demand in demands for output in demand.outputs}
        if self._goal.measure:
            self._check_measure(kinds)
            places = (Place(at, o) for at, demand in demands for o in range(len(demand.outputs)))
            self._series = [
                PrecisionSeries(self._goal, demands_at, p, self._truths_of) for p in places
            ]
            return
        if kinds.intersection(ESTIMATING):
            raise InputError(
                "a power is that of a test: leave the estimators and metrics out, or give a "
                "measure and its target"
            )
        if self._goal.key != "effect":  # a scenario's own effects often include the null's
            off = [(at, d) for at, d in demands if d.cell.effect != d.cell.scenario.null_effect]
            demands = off or demands
        self._series = []
        for at, demand in demands:
            goals = _on_each_side(self._goal, demand.cell.scenario.null_effect)
            for setting in range(len(settings_of(demand))):
                self._series += [Series(goal, demands_at, Place(at, setting)) for goal in goals]

    def needs(self) -> list[Need]:
        stored = cache(partial(stored_cells, self.store))
        self._series = [each for series in self._series for each in series.advanced(stored)]
        return [need for series in self._series for need in series.needs()]

    def record_demands(self) -> None:
        asked = [demand for series in self._series for demand in series.asked.values()]
        for family, cell, *_ in asked:
            if declared := self._declarations.get((family, cell)):
                self.truths.declare(family, cell, declared, ())
        self.truths.write()
        self._record_asking(asked)

    @property
    def aim(self) -> str:
        if self._goal.measure is None:
            return f"a power of {self._goal.power:g}"
        return f"{KNOWN_MEASURES[self._goal.measure].title} = {self._goal.target:g}"

    def outline(self, demands: list[Demand]) -> list[str]:
        key, (low, high) = self._goal.key, self._goal.between
        aim = f"Solving for {self.aim}, with {key} from {low:g} to {high:g}."
        return [aim, *islice(super().outline(demands), 1, None)]

    def answers(self) -> pd.DataFrame:
        return table_of_answers(self._series, self._goal.key)

    def doubts(self) -> list[str]:
        return list(doubts_of(self._series, self._goal.key))

    @property
    def _goes_in_rounds(self) -> bool:
        return True

    def _next_round(self) -> Plan:
        plan = super()._next_round()
        self.record_demands()
        return plan

    def _demands_at(self, value: float) -> list[Demand]:
        """In the same order for every value."""
        level = int(value) if self._goal.step else float(value)
        study = study_of(with_values(self._config, self._goal.key, [level]), self.fingerprints)
        demands = self.spellings.as_stored(study.demands)
        demands = with_items(demands, self.store.code_versions.revised)
        for demand, declared in zip(demands, study.truths):
            if declared:
                self._declarations[demand.family, demand.cell] = _for_its_methods(declared)
        return demands

    def _truths_of(self, demand: Demand) -> list[Declaration]:
        return [self._declarations[demand.family, demand.cell]]

    def _check_measure(self, kinds: set[str]) -> None:
        wanted = "metric" if self._goal.measure == "mean" else "estimator"
        if kinds != {wanted}:
            raise InputError(f"to solve for {self._goal.measure}, give {wanted}s and nothing else")
        if any(len(declared.alphas) > 1 for declared in self._declarations.values()):
            raise InputError("to solve for a measure, give one alpha")

    def _takes_whole_numbers(self, ends: list[float]) -> bool:
        """Whether the ends are whole, and a fraction fails or is rounded, as for a count."""
        if not all(isinstance(end, int) for end in ends):
            return False
        middle = int(sum(ends) // 2)
        if any((block.values == FAILED).all(axis=1).any() for block in self._tried(middle + 0.5)):
            return True
        # Discrete data may change in one step by chance, but hardly at these places, and twice.
        return all(self._is_rounded_above(whole) for whole in {int(ends[1]) - 1, middle})

    def _is_rounded_above(self, whole: int) -> bool:
        """Whether the draws change up to the next whole number, but only at a half or an end."""

        def draws(fraction: float) -> list[bytes]:
            return [block.draw_checksums().tobytes() for block in self._tried(whole + fraction)]

        is_flat = draws(0.01) == draws(0.49) and draws(0.51) == draws(0.99)
        return is_flat and draws(0) != draws(1)

    def _tried(self, value: float) -> Iterator[Block]:
        """A few replications of a few cells."""
        return (compute(task_of(demand, range(5))) for demand in self._demands_at(value)[:10])


def _precision_goal(goal: Layer) -> Layer:
    if "measure" not in goal:
        return {}
    falling = [name for name, measure in KNOWN_MEASURES.items() if measure.is_a_loss]
    measure = valid.one_of([*falling, "mean"])("measure", goal["measure"])
    if (target := valid.real()("target", goal["target"])) <= 0:
        raise InputError(f"target must be positive, not {target:g}")
    if goal["solve"] != "n":
        raise InputError(f"a measure is solved for n, and not for {goal['solve']}")
    return {"measure": measure, "target": target}


def _for_its_methods(declared: Declaration) -> Declaration:
    """The search chooses its cells, so its truth must not change that of others stored there."""
    own = {name: truths for name in declared.methods if (truths := declared.of(name))}
    return declared._replace(shared={}, own=own)


def _usual_settings() -> Layer:
    settings = known_settings().values()
    return {s.name: list(s.default_when_solving) for s in settings if s.default_when_solving}


def _check_is_a_parameter(key: str, demands: Sequence[Demand]) -> None:
    if not any(key in labels_of(item.parameters) for item in items_in(demands)):
        raise InputError(f"solve must be n, effect or a numeric parameter, not {key}")


def _on_each_side(goal: Goal, null_effect: float) -> list[Goal]:
    """The power has its trough at the null effect, and may reach the target on both sides."""
    low, high = goal.between
    if goal.key != "effect" or not low < null_effect < high:
        return [goal]
    return [replace(goal, between=(low, null_effect)), replace(goal, between=(null_effect, high))]


def _range(between: Any, key: str, step: int) -> tuple[float, float]:
    if not pd.api.types.is_list_like(between) or len(ends := list(between)) != 2:
        raise InputError(f"between gives the least and the greatest {key}, not {between!r}")
    low, high = ((valid.whole(2) if step else valid.real())("between", end) for end in ends)
    if step > 1:  # so that the smallest group has two rows
        low, high = step * max(ceil(low / step), 2), step * floor(high / step)
    if not low < high:
        raise InputError(f"between gives the least {key} and then a greater one, not {between!r}")
    return low, high
