"""A job that solves for a power: a search for each test and cell, which share their rounds."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from math import ceil, floor, gcd, lcm
from typing import Any

import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import Demand, labels_of, with_items
from kbqd.model.plugins import known_settings
from kbqd.results.store.blocks import FAILED, Block
from kbqd.results.store.runs import record_run
from kbqd.results.store.settings import IN_COLUMNS
from kbqd.results.summary.columns import column_in_rates
from kbqd.study.design.builder import study_of
from kbqd.study.design.grids import GRID_KEYS, OF_ESTIMATES, Layer
from kbqd.study.design.spellings import items_in
from kbqd.study.plan.blocks import Plan, stored_cells
from kbqd.study.plan.precision import Need
from kbqd.study.plan.search import SAW, Answer, Goal
from kbqd.study.plan.series import Place, Series, settings_of
from kbqd.study.run.job import Job
from kbqd.study.run.progress import Progress
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.tries import task_of
from kbqd.study.usercode.loading import Code
from kbqd.wording import assignments

_CAP = 200_000
_OF_THE_ANSWER = ["value", "low", "high", "replications", "note"]
_LONGEST_STEP = 10


class PowerJob(Job):
    """Its `demands` are the two ends of the range, on which the user's code is tried."""

    def __init__(self, config: Layer, code: Code, progress: Progress, goal: Layer) -> None:
        check_solvable(config, key := goal["solve"])
        step = step_of_n(config) if key == "n" else 0
        self._goal = Goal(
            key,
            _range(goal["between"], key, step),
            valid.level("power", goal["power"]),
            valid.level("tolerance", goal["tolerance"]),
            _CAP if config.get("N") is None else valid.whole(1)("N", config["N"]),
            step,
        )
        self._config = config | {"N": 1, "common": config["common"] | _usual_settings()}
        ends = [int(end) if end == int(end) else end for end in self._goal.between]
        super().__init__(with_values(self._config, key, ends), code, progress)
        if key not in ("n", "effect"):
            _check_is_a_parameter(key, self.study.demands)
        if key not in ("n", "effect") and self._takes_whole_numbers(ends):
            self._goal = replace(self._goal, step=1)
        self.config |= {"solved": vars(self._goal) | {"between": ends}}
        self._series: list[Series] = []

    def follow_revisions(self) -> None:
        super().follow_revisions()
        demands_at = cache(self._demands_at)
        demands = list(enumerate(demands_at(self._goal.between[1])))
        if any(output.value == "estimate" for _, demand in demands for output in demand.outputs):
            raise InputError("a power is that of a test: leave the estimators and metrics out")
        # A scenario's own effects often include the null's.
        off = [(at, d) for at, d in demands if d.cell.effect != d.cell.scenario.null_effect]
        self._series = [
            Series(goal, demands_at, Place(at, setting))
            for at, demand in (demands if self._goal.key == "effect" else off or demands)
            for setting in range(len(settings_of(demand)))
            for goal in _on_each_side(self._goal, demand.cell.scenario.null_effect)
        ]

    def needs(self) -> list[Need]:
        stored = cache(partial(stored_cells, self.store))
        self._series = [each for series in self._series for each in series.advanced(stored)]
        return [need for series in self._series for need in series.needs()]

    def record_demands(self) -> None:
        asked = [demand for series in self._series for demand in series.asked.values()]
        record_run(self.store, self.config, asked, self.fingerprints.known)

    def outline(self, demands: list[Demand]) -> list[str]:
        key, (low, high), power = self._goal.key, self._goal.between, self._goal.power
        aim = f"Solving for a power of {power:g}, with {key} from {low:g} to {high:g}."
        return [aim, *islice(super().outline(demands), 1, None)]

    def answers(self) -> pd.DataFrame:
        """A row for each series, with the test and the keys in which they differ."""
        keys = pd.DataFrame([series.keys() for series in self._reported()], dtype=object)
        of_tests = IN_COLUMNS
        differ = {
            key: (keys.groupby("test")[key].nunique().max() > 1)
            if key in of_tests
            else keys[key].map(str).nunique() > 1 or key == "test"
            for key in keys
            if key not in (self._goal.key, column_in_rates(self._goal.key))
        }
        differ["sizes"] &= keys.groupby(["k", "n"])["sizes"].nunique().max() > 1
        table = keys[[key for key in differ if differ[key]]].infer_objects()
        table = table.rename(columns={key: f"parameter_{key}" for key in _OF_THE_ANSWER})
        rows = [
            (*answer[:3], series.search.replications * bool(series.answer), "; ".join(answer.notes))
            for series in self._reported()
            for answer in [series.answer or Answer(notes=("not finished",))]
        ]
        return table.join(pd.DataFrame(rows, columns=_OF_THE_ANSWER))

    def doubts(self) -> list[str]:
        """A warning for each answer that is missing or in doubt."""
        rows = self.answers().drop(columns=_OF_THE_ANSWER).to_dict("records")
        return [
            f"for {assignments({k: v for k, v in row.items() if v is not None and v == v})}, "
            + "; ".join(notes)
            for row, series in zip(rows, self._reported())
            if series.answer and (notes := [note for note in series.answer.notes if note != SAW])
        ]

    def _reported(self) -> list[Series]:
        """A one-sided test has no power on its other side of the null, which is left out."""
        with_power = {series.place for series in self._series if not series.has_no_power}
        return [s for s in self._series if not s.has_no_power or s.place not in with_power]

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
        demands = self.spellings.as_stored(study.demands, lambda warning: None)
        return with_items(demands, self.store.code_versions.revised)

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


def check_solvable(config: Layer, key: str) -> None:
    if valid.name("solve", key) in (*GRID_KEYS, *OF_ESTIMATES, "sizes") and key not in (
        "n",
        "effect",
    ):
        raise InputError(f"solve must be n, effect or a numeric parameter, not {key}")
    rows = (row for layer in _layers(config) for row in _rows(layer))
    holders = [config.get("parameters"), config.get("vary"), *rows]
    if any(isinstance(held, dict) and held.get(key) is not None for held in [config, *holders]):
        raise InputError(f"{key} is solved for, so give its range as `between` and leave {key} out")
    if config.get("mcse") is not None or config["shards"] != 1:
        raise InputError("a search takes neither mcse nor shards: `tolerance` says when it stops")


def with_values(config: Layer, key: str, values: Sequence[float]) -> Layer:
    """For n, any `sizes` keep their ratio, and n is their largest group."""
    config = deepcopy(config)
    if key != "n":
        (config if key == "effect" else config.setdefault("vary", {}))[key] = list(values)
        return config
    config["common"]["n"] = list(values)
    for layer in _with_rows(config):
        if ratios := _ratios(layer):
            layer["sizes"] = [
                [max(2, round(n * size / max(ratio))) for size in ratio]
                for ratio in ratios
                for n in values
            ]
        elif layer.get("n") is not None:
            layer["n"] = list(values)
    return config


def step_of_n(config: Layer) -> int:
    """The n are multiples of it, so that a simple ratio of sizes is exact."""
    ratios = (ratio for layer in _with_rows(config) for ratio in _ratios(layer))
    step = lcm(*(max(ratio) // gcd(*ratio) for ratio in ratios))
    return step if step <= _LONGEST_STEP else 1


def _ratios(layer: Layer) -> list[list[int]]:
    if (sizes := layer.get("sizes")) is None:
        return []
    is_nested = isinstance(sizes, list) and all(isinstance(each, list) for each in sizes)
    designs = sizes if is_nested else [sizes]
    if not all(isinstance(each, list) and each for each in designs):
        raise InputError(f"sizes gives the ratio of the groups, as in [1, 2], not {sizes!r}")
    whole = ([valid.whole(1)("each size", size) for size in each] for each in designs)
    return list(map(list, {tuple(size // gcd(*each) for size in each): None for each in whole}))


def _with_rows(config: Layer) -> list[Layer]:
    return [each for layer in _layers(config) for each in (layer, *_rows(layer))]


def _layers(config: Layer) -> Iterator[Layer]:
    """The root, its grids and their scenarios. `Design` refuses any that is no mapping."""
    grids: Any = config["grids"].values() if isinstance(config["grids"], dict) else ()
    for layer in (layer for layer in (config, *grids) if isinstance(layer, dict)):
        yield layer
        yield from [layer["scenario"]] if isinstance(layer.get("scenario"), dict) else ()


def _rows(layer: Layer) -> list[Layer]:
    rows = layer.get("cases")
    return [row for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []
