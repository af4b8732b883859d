"""The paper's own tests: which of their stored decisions an extension needs, and their copy."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from kbqd.configuration import declared
from kbqd.errors import InputError
from kbqd.model.cells import Demand, Family, Output, Task
from kbqd.model.settings import RESAMPLING
from kbqd.paper.rates import at_settings, select
from kbqd.results.measuring.reading import Snapshot
from kbqd.results.store.blocks import Block, StreamChecksums
from kbqd.results.store.folder import Store, merge, package_versions
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.opening import open_folder
from kbqd.shipped.bandwidths import PANEL, at_bandwidths
from kbqd.study.checks.replay import recompute
from kbqd.study.plan.blocks import missing_work, parts_where, values_of, whole_tasks
from kbqd.study.plan.cost import task_seconds

_SPOT_CHECKED = 10  # replications
_NEAR_TIES = 0.01  # of the decisions: more than another processor flips, and far fewer than chance


def at_the_papers_bandwidths(demands: Sequence[Demand], paper: Store) -> list[Demand]:
    """With only the h that its figures show, which were chosen on all of its replications."""
    settings = declared("figures")["settings"]
    results = open_folder(Snapshot.of(paper)).results.rates
    rates = select(results.table, {"method": "tn", "seed": demands[0].family.seed})
    rates = rates[rates["N"] > 0]
    chosen = {}
    for rule in rates["rule"].unique():
        shown = at_bandwidths(at_settings(rates, rule, settings["B"], settings["b"]))
        for *panel, h in shown[[*PANEL, TUNING]].drop_duplicates().itertuples(index=False):
            chosen[rule, *panel] = h

    def is_shown(demand: Demand, output: Output) -> bool:
        family, own = demand.family, output.settings.by_name
        panel = demand.cell.scenario.name, family.k, family.n, family.d, output.method.name
        h = chosen.get((own.get("rule"), *panel, own.get(RESAMPLING)))
        return h is None or h == own[TUNING]

    kept: dict[object, tuple[Output, ...]] = {}  # the effects of a panel share one tuple
    narrowed = []
    for demand in demands:
        if (key := (demand.family, demand.cell.scenario, id(demand.outputs))) not in kept:
            kept[key] = tuple(output for output in demand.outputs if is_shown(demand, output))
        narrowed.append(demand._replace(outputs=kept[key]))
    return narrowed


def check_samples_are_the_papers(demands: Sequence[Demand], paper: Store) -> None:
    """Another NumPy may draw other numbers from the same seeds, and nothing would be paired."""
    by_distribution = defaultdict(list)
    for task in whole_tasks([demand._replace(replications=_SPOT_CHECKED) for demand in demands]):
        by_distribution[task.family.distribution].append(task)
    for tasks in by_distribution.values():
        for block in _held([min(tasks, key=task_seconds)], paper):
            then, now = block.versions.get("numpy"), package_versions()["numpy"]
            if then == now:
                continue
            _, compared, differs = recompute(block, block.task.start, block.task.stop)
            if differs.sum() > max(2, _NEAR_TIES * compared.sum()):
                raise InputError(
                    f"NumPy {now} does not draw the samples of {paper.folder}: install NumPy "
                    f"{then}, or give `paper` an empty folder to simulate the paper's tests too"
                )


def borrow(demands: Sequence[Demand], paper: Store, store: Store) -> None:
    """Write what the store lacks and the paper's folder holds, in a file for each family."""
    lacking = missing_work(whole_tasks(demands), store).tasks
    for _, blocks in groupby(_held(lacking, paper), lambda block: block.task.family):
        store.write(*blocks)


def _held(tasks: Sequence[Task], paper: Store) -> Iterator[Block]:
    by_family: dict[Family, list[Task]] = defaultdict(list)
    for task in tasks:
        by_family[task.family].append(task)
    for family, own in by_family.items():
        blocks = paper.blocks_of(family, max(task.stop for task in own))
        stored = merge(blocks)
        for task in own:
            for part in parts_where(task, np.isfinite(values_of(task, stored))):
                values = values_of(part, stored).swapaxes(0, 1)
                nothing_drawn = StreamChecksums("", [None] * len(part.cells))
                yield Block(part, values, checksums=nothing_drawn, versions=blocks[0].versions)
