"""What an extension runs: the new tests in the paper's cells, and any rivals not stored."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from kbqd import validation as valid
from kbqd.configuration import CONFIG_FOLDER, declared
from kbqd.errors import InputError
from kbqd.model.cells import Demand, Task, methods_in
from kbqd.model.settings import RESAMPLING
from kbqd.paper.extension.rivals import at_the_papers_bandwidths, check_samples_are_the_papers
from kbqd.paper.extension.shapes import Reach, Shape, reach_of
from kbqd.results.store.folder import Store
from kbqd.spelling import option_name
from kbqd.study.design.builder import study_of
from kbqd.study.design.grids import Layer, as_list, first_set, values_of
from kbqd.study.plan.blocks import missing_work, whole_tasks
from kbqd.study.usercode.fingerprints import Fingerprints

COMPARING = ("comparison", "levels")
"""The ways in which the paper's figures set its tests against each other."""
_COMMITTED = Path("experiments", "paper")


@dataclass(frozen=True)
class Design:
    """It is settled once, and each job of a multirun gets a copy."""

    keys: Layer
    """Those of a study of the new tests alone."""
    reaches: Mapping[str, Reach]
    rivals: Sequence[Demand]
    unstored: Sequence[Task]
    """The parts of the `rivals` that the folder `paper` does not hold."""
    paper: Path


def studies_of_the_paper() -> list[str]:
    figures = declared("figures")["figures"].values()
    return list(dict.fromkeys(spec["study"] for spec in figures if spec["draw"] in COMPARING))


def committed_results() -> Path:
    """Below the working folder, or else in the clone from which kbqd runs."""
    in_the_clone = CONFIG_FOLDER.parent / _COMMITTED
    return in_the_clone if in_the_clone.is_dir() and not _COMMITTED.is_dir() else _COMMITTED


def design_of(config: Layer, max_n: int | None, paper: Path, known: Fingerprints) -> Design:
    """The config has the `studies_of_the_paper`, and the new ones as its `tests`."""
    tests = values_of("tests", [config])
    config = config | {"grids": _within(config["grids"], max_n)}
    rivals = list(study_of(config | {"tests": None, "methods": {}}, known).demands)
    if taken := [method.name for method in methods_in(rivals) if method.name in tests]:
        raise InputError(f"one of the paper's tests is called {taken[0]}: give yours another name")

    reaches = {test: reach_of(test, config, rivals, known) for test in tests}
    shapes = {shape for reach in reaches.values() for shape in reach.shapes}
    rivals = [demand for demand in rivals if Shape.of(demand) in shapes]
    store = Store(paper)
    if store.paths():
        # Beside a new kernel, the paper's must choose its h on the same replications.
        if not any(reach.is_tuned for reach in reaches.values()):
            rivals = at_the_papers_bandwidths(rivals, store)
        check_samples_are_the_papers(rivals, store)

    keys = {"tests": None, "common": {}, "methods": config["methods"]}
    keys["N"] = max(demand.replications for demand in rivals)
    keys["grids"] = dict(_grids_of_new_tests(config["grids"], reaches))
    unstored = missing_work(whole_tasks(rivals), store).tasks
    return Design(keys, reaches, rivals, unstored, paper)


def _within(grids: Mapping[str, Layer], max_n: int | None) -> dict[str, Layer]:
    if max_n is None:
        return dict(grids)
    sizes = {name: _values("n", grid) for name, grid in grids.items()}
    valid.whole(min(map(min, sizes.values())))(option_name("max_n"), max_n)
    kept = {name: [n for n in own if n <= max_n] for name, own in sizes.items()}
    return {name: grid | {"n": kept[name]} for name, grid in grids.items() if kept[name]}


def _grids_of_new_tests(
    grids: Mapping[str, Layer], reaches: Mapping[str, Reach]
) -> Iterator[tuple[str, Layer]]:
    for (name, grid), (test, reach) in product(grids.items(), reaches.items()):
        shapes = map(Shape._make, product(_values("k", grid), _values("d", grid)))
        if cases := [shape._asdict() for shape in shapes if shape in reach.shapes]:
            own: Layer = {"tests": [test], "cases": cases}
            if reach.is_tuned:  # the one scheme that keeps its level at every h
                own[RESAMPLING] = "permutation"
            yield f"{name}, {test}", grid | own


def _values(key: str, grid: Layer) -> list[int]:
    return as_list(first_set(key, [grid, grid["scenario"]]))
