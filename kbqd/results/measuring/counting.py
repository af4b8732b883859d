"""Reads all blocks, and gives the measures of each output in each cell."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kbqd.arrays import Bools, Ints
from kbqd.model.cells import USUAL_PROBLEM, Cell, Demand, Family, Output, sizes_text
from kbqd.model.truths import Truth
from kbqd.model.values import Values
from kbqd.results.measuring.definitions import Identifiers
from kbqd.results.measuring.incidents import Incidents
from kbqd.results.measuring.measures import MEASURES, RATE, error_of_share, measures_for
from kbqd.results.measuring.reading import ABSENT, FAIL, REJECT, CellValues, Snapshot
from kbqd.results.store.blocks import Block, ValueArray
from kbqd.results.store.demands import recorded_demands
from kbqd.results.store.folder import Store
from kbqd.results.store.formats import sizes_of_format_1

Columns = dict[str, NDArray[Any]]
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
MEASURED = {
    "_cell": int,  # its place among the cells of the summary
    "_output": int,
    "_measure_rank": int,  # its place in `MEASURES`
    "value": float,
    "mcse": float,
    "N": int,
    "failures": int,
    "rejections": int,  # of a rate, as are the next two
    "N_even": int,
    "rejections_even": int,
    "_succeeded": int,  # N leaves out those of them that lack what the measure needs
    "_stop": int,  # one past the last replication that counts
    "_truth": float,  # as it was declared
    "_null_value": float,
}
"""The columns of the long table that come from the values."""
SPREAD = {"_cell": int, "_output": int, "N": int} | dict.fromkeys(QUANTILES, float)


class CountedCell(NamedTuple):
    family: Family
    cell: Cell
    scenario_id: str
    sizes: str | None
    """As they were drawn, such as 20:80. Only independent groups have them."""


class CountedOutput(NamedTuple):
    output: Output
    method_id: str


@dataclass(frozen=True)
class Summary:
    """All that counting the blocks gives. Its rows refer to `cells` and `outputs` by place."""

    cells: Sequence[CountedCell]
    outputs: Sequence[CountedOutput]
    measures: Columns
    """As in `MEASURED`."""
    critical_values: Columns
    """As in `SPREAD`."""
    is_in_order: bool = False
    """Whether its rows are in the order of the exports, which takes a while to find."""


def count(snapshot: Snapshot, paths: Iterable[Path] | None = None) -> tuple[Summary, Incidents]:
    """Of these files of blocks, or of all. What was asked for and is not stored has N = 0."""
    store, counter, incidents = snapshot.store, _Counter(), Incidents(snapshot)
    asked = _asked_outputs(recorded_demands(store))
    for family, blocks in _families(store, paths, list(asked)):
        merged = store.current(blocks)
        incidents.add(blocks, merged)
        drawn = _drawn_sizes(snapshot, blocks)
        for cell, values in snapshot.cells(family, merged, asked.get(family)):
            counter.add(family, cell, drawn.get(cell), values)
    return counter.summary(), incidents


def tallies(decisions: NDArray[np.int8]) -> Columns:
    """The rates of many outputs at once, from their codes: (replications, outputs)."""
    even, odd = _by_parity(decisions <= REJECT)
    rejected_even, rejected_odd = _by_parity(decisions == REJECT)
    n_done, rejections = even + odd, rejected_even + rejected_odd
    stops, failures = np.full_like(n_done, len(decisions)), np.zeros_like(n_done)
    if len(gapped := np.flatnonzero(n_done < stops)):
        failures[gapped] = np.count_nonzero(decisions[:, gapped] == FAIL, axis=0)
        was_tried = decisions[:, gapped] != ABSENT
        n_after = was_tried[::-1].argmax(axis=0)
        stops[gapped] = np.where(was_tried.any(axis=0), len(decisions) - n_after, 0)
    with np.errstate(invalid="ignore"):  # every replication may have failed
        rate = rejections / n_done
        mcse = error_of_share(rate, n_done)
    return {
        "value": rate.round(8),
        "mcse": mcse.round(6),
        "N": n_done,
        "failures": failures,
        "rejections": rejections,
        "N_even": even,
        "rejections_even": rejected_even,
        "_succeeded": n_done,
        "_stop": stops,
    }


def _by_parity(is_so: Bools) -> list[Ints]:
    """For each column, in how many of the even and of the odd replications."""
    return [half.sum(axis=0, dtype=np.int32).astype(int) for half in (is_so[::2], is_so[1::2])]


class _Unsuccessful(NamedTuple):
    """An estimator's output in a cell where no replication has given it."""

    cell: int
    output: Output
    values: Values
    truths: CellValues


class _Counter:
    def __init__(self) -> None:
        self._cells: list[CountedCell] = []
        self._outputs: dict[Output, int] = {}
        self._identifiers = Identifiers()
        self._rates: list[Columns] = []
        self._spreads: list[Columns] = []
        self._rows: list[dict[str, Any]] = []
        self._unsuccessful: list[_Unsuccessful] = []
        # By scenario, method and output: the columns that its values have in any cell.
        self._given: dict[str, dict[str, dict[str, set[str]]]] = defaultdict(dict)
        self._ranks = {name: rank for rank, name in enumerate(MEASURES)}
        self._tests_have_more = len(measures_for("function", ["reject", "pvalue"])) > 1

    def add(self, family: Family, cell: Cell, drawn: str | None, values: CellValues) -> None:
        place, scenario = len(self._cells), cell.scenario
        asked = sizes_text(family.sizes) or sizes_of_format_1(scenario.function, family)
        sizes = (drawn or asked) if family.problem == USUAL_PROBLEM else None
        identifier = self._identifiers.of_scenario(scenario, family)
        self._cells.append(CountedCell(family, cell, identifier, sizes))

        if values.decided:
            rank = np.full(len(values.decided), self._ranks[RATE])
            keys = self._keys(place, values.decided) | {"_measure_rank": rank}
            self._rates.append(keys | tallies(values.decisions))
        if critical := [o for o in values.numbers.columns if o.value == "critical_value"]:
            found = values.numbers.select(critical, 0, len(values.numbers.values))
            self._spreads.append(self._keys(place, critical) | _spread(found))
        for output in values.decided if self._tests_have_more else ():
            self._add_measures(place, output, values.of(output), None)
        for output in values.estimated():
            if not len(of_output := values.of(output)):
                self._unsuccessful.append(_Unsuccessful(place, output, of_output, values))
                continue
            self._add_measures(place, output, of_output, values.truth_of(output))
            of_method = self._given[scenario.name].setdefault(output.method.name, {})
            of_method.setdefault(output.name, set()).update(of_output.columns)

    def summary(self) -> Summary:
        for unsuccessful in self._unsuccessful:
            self._add_empty_measures(unsuccessful)
        rows = {
            key: np.array([row[key] for row in self._rows]) for key in next(iter(self._rows), ())
        }
        outputs = [CountedOutput(o, self._identifiers.of_method(o)) for o in self._outputs]
        measures = joined([*self._rates, rows], MEASURED)
        return Summary(self._cells, outputs, measures, joined(self._spreads, SPREAD))

    def _keys(self, cell: int, outputs: Sequence[Output]) -> Columns:
        places = [self._place_of(output) for output in outputs]
        return {"_cell": np.full(len(outputs), cell), "_output": np.array(places)}

    def _place_of(self, output: Output) -> int:
        return self._outputs.setdefault(output, len(self._outputs))

    def _add_measures(self, cell: int, output: Output, values: Values, truth: Truth | None) -> None:
        common = {
            "_cell": cell,
            "_output": self._place_of(output),
            "_succeeded": len(values),
            "_stop": values.stop,
            "_truth": truth.value if truth else np.nan,
            "_null_value": truth.null_value if truth else 0.0,
        }
        for name, measure in measures_for(output.method.kind, values.columns).items():
            if name == RATE:  # which `tallies` has counted
                continue
            found = measure.of(usable := measure.usable(values))
            own = {"value": found.value, "mcse": measure.error(found)}
            # A replication that lacks what this measure needs has failed for it alone.
            own["failures"] = len(values.failed) + len(values) - len(usable)
            own |= {"N": len(found.by_replication), "_measure_rank": self._ranks[name]}
            self._rows.append(common | own)

    def _add_empty_measures(self, unsuccessful: _Unsuccessful) -> None:
        """Give it the outputs and the measures that it has elsewhere, so that each view shows it.

        One that has succeeded nowhere gets the measures of the scenario's other methods.
        """
        cell, output, values, truths = unsuccessful
        of_scenario = self._given[self._cells[cell].cell.scenario.name]
        of_method = of_scenario.get(output.method.name, {})
        of_any = {c for each in of_scenario.values() for given in each.values() for c in given}
        present = {o.name for o in truths.estimated() if o.method == output.method}
        elsewhere = [name for name in of_method if name not in present or not name]
        for name in [output.name] if output.name or not elsewhere else elsewhere:
            named = output._replace(name=name)
            truth = truths.truth_of(named)
            columns = {"estimate", *of_method.get(name, of_any), *(["truth"] if truth else [])}
            empty = Values(values.replication, dict.fromkeys(columns, np.zeros(0)), values.failed)
            self._add_measures(cell, named, empty, truth)


def joined(parts: Sequence[Mapping[str, Any]], types: Mapping[str, type]) -> Columns:
    """Of some parts of a table. A column that a part lacks is 0 or NaN there."""
    parts = [part for part in parts if part]
    columns: Columns = {}
    for key, kind in types.items():
        gap = np.nan if kind is float else 0
        pieces = [p[key] if key in p else np.full(len(p["_cell"]), gap) for p in parts]
        columns[key] = np.concatenate([np.zeros(0, kind), *pieces]).astype(kind, copy=False)
    return columns


def _asked_outputs(demands: Iterable[Demand]) -> dict[Family, dict[Cell, list[Output]]]:
    """The decisions and the estimates that runs have asked for."""
    tuples: dict[tuple[Family, Cell], dict[int, tuple[Output, ...]]] = defaultdict(dict)
    for family, cell, outputs, *_ in demands:
        tuples[family, cell][id(outputs)] = outputs
    wanted: dict[tuple[int, ...], list[Output]] = {}  # most cells have the same tuples of outputs
    asked: dict[Family, dict[Cell, list[Output]]] = defaultdict(dict)
    for (family, cell), distinct in tuples.items():
        if (key := tuple(distinct)) not in wanted:
            every = dict.fromkeys(chain.from_iterable(distinct.values()))
            wanted[key] = [output for output in every if output.value in ("reject", "estimate")]
        if wanted[key]:
            asked[family][cell] = wanted[key]
    return asked


def _families(
    store: Store, paths: Iterable[Path] | None, asked: Sequence[Family]
) -> Iterator[tuple[Family, list[Block]]]:
    """Those that are stored, and then those that were only asked for."""
    stored = set()
    for family, blocks in store.families(paths):
        stored.add(family)
        yield family, blocks
    yield from ((family, []) for family in asked if family not in stored)


def _drawn_sizes(snapshot: Snapshot, blocks: Sequence[Block]) -> dict[Cell, str]:
    """Such as 20:80, or 17–24:80 where a scenario draws its sizes."""
    seen: dict[Cell, list[list[int]]] = defaultdict(list)
    for block in blocks:
        for cell, ends in zip(block.task.cells, block.sizes or ()):
            if ends:
                seen[snapshot.signatures.cell_with_defaults(cell)] += ends
    return {cell: sizes_text(map(_range_of, zip(*ends))) for cell, ends in seen.items()}


def _range_of(sizes: Sequence[int]) -> str:
    low, high = min(sizes), max(sizes)
    return str(low) if low == high else f"{low}–{high}"


def _spread(values: ValueArray) -> Columns:
    """The quantiles of each column's finite values."""
    columns = [column[np.isfinite(column)].astype(float) for column in values.T]
    levels = list(QUANTILES.values())
    found = [np.quantile(c, levels) if len(c) else np.full(len(levels), np.nan) for c in columns]
    quantiles = dict(zip(QUANTILES, np.transpose(found).round(5)))
    return quantiles | {"N": np.array(list(map(len, columns)))}
