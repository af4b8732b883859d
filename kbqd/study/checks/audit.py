"""Checks stored blocks against a fresh computation."""

import time
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import Method, Scenario, Task, can_be_imported
from kbqd.results.store.blocks import Block, hit_by
from kbqd.results.store.code_versions import CodeVersions, code_of
from kbqd.results.store.folder import Store
from kbqd.spelling import option_name
from kbqd.study.checks.replay import Recomputed, narrowed, recompute
from kbqd.study.plan.cost import task_seconds
from kbqd.study.usercode.fingerprints import Fingerprints, change
from kbqd.study.usercode.loading import is_builtin
from kbqd.study.usercode.objects import holds_objects

_SECONDS_A_BLOCK, _SECONDS_A_STEP = 2.0, 0.1


def sample_blocks(store: Store, count: int, rng: np.random.Generator) -> list[Block]:
    """Random blocks of the current code's results, from as many files as possible."""
    paths = store.paths()
    chosen: list[Block] = []
    spare: list[Block] = []
    for place in rng.permutation(len(paths)):
        current = [each for each in store.blocks([paths[place]]) if _has_current(each, store)]
        shuffled = [current[at] for at in rng.permutation(len(current))]
        chosen, spare = chosen + shuffled[:1], (spare + shuffled[1:])[:count]
        if len(chosen) == count:
            break
    return (chosen + spare)[:count]


def _has_current(block: Block, store: Store) -> bool:
    """Whether it has a scenario and a method whose code is current."""
    is_current, scenarios = store.code_versions.is_current, block.task.scenarios
    methods = {output.method for output in block.task.outputs}
    return any(map(is_current, scenarios)) and any(is_current(each, scenarios) for each in methods)


def functions_of(blocks: Iterable[Block], code_versions: CodeVersions) -> list[Scenario | Method]:
    """A scenario or a method for each function behind the blocks' current results."""
    items = {
        (item.function, item.fingerprint, can_be_loaded(item)): item
        for block in blocks
        for item in block.task.functions
        if code_versions.is_current(item, block.task.scenarios)
    }
    return [item for _, item in sorted(items.items())]


def can_be_loaded(item: Scenario | Method) -> bool:
    return can_be_imported(item.function) and not holds_objects(item.parameters)


def check_code_is_builtin(code: Iterable[Scenario | Method]) -> None:
    """Refuse to run any code but kbqd's: results may come from anyone."""
    for function in (item.function for item in code):
        if can_be_imported(function) and not is_builtin(function):
            raise InputError(
                f"these results name the function {function}, which is not kbqd's: "
                f"if you trust it, give its folder with {option_name('config_dir')}"
            )


def remarks_on(code: Sequence[Scenario | Method], *, long_lived: bool) -> Iterator[str]:
    fingerprints = Fingerprints(long_lived)
    users_code = [i for i in code if can_be_imported(i.function) and fingerprints.of(i.function)]
    for item in users_code:
        if code_of(item.fingerprint) not in ("", now := fingerprints.of(item.function)):
            cause = change(item.fingerprint, now)
            yield f"{item.function} is not what made these results: {cause}."
    if unmarked := [item.function for item in users_code if not item.fingerprint]:
        yield f"The results of {', '.join(unmarked)} are in format 1, and have no fingerprint."


def within_reach(block: Block, code_versions: CodeVersions) -> Block:
    """The part of a block whose code is current, and can be imported."""

    def reachable(item: Scenario | Method) -> bool:
        return can_be_loaded(item) and code_versions.is_current(item, block.task.scenarios)

    return narrowed(block, lambda cell: reachable(cell.scenario), lambda o: reachable(o.method))


def on_the_same_path(block: Block, rng: np.random.Generator) -> Recomputed:
    """Recompute a block as it was made, or only a stretch of a costly one."""
    length = block.task.stop - block.task.start
    count = length * _SECONDS_A_BLOCK / task_seconds(block.task)
    return recompute_some(block, count, 5 * _SECONDS_A_BLOCK, rng)


def failed_replications(blocks: Iterable[Block], code_versions: CodeVersions) -> Iterator[Task]:
    for task, failures in ((block.task, block.failures) for block in blocks):
        for failure in failures:
            cell, index = task.cells[failure["cell"]], failure["replication"]
            hit = hit_by(failure, task.outputs)
            outputs = tuple(o for o in hit if code_versions.is_current(o.method, [cell.scenario]))
            if outputs and code_versions.is_current(cell.scenario):
                yield Task(task.family, (cell,), outputs, index, index + 1)


def recompute_some(
    block: Block, count: float, seconds: float, rng: np.random.Generator
) -> Recomputed:
    """A random stretch of `count` replications, or as many of them as take about `seconds`."""
    task, checks, deadline = block.task, [], np.inf
    length = int(np.clip(count, 1, task.stop - task.start))
    start = int(rng.integers(task.start, task.stop - length + 1))
    stop, step = start, 1
    while stop < start + length and time.monotonic() <= deadline:
        began = time.monotonic()
        checks.append(recompute(block, stop, min(stop + step, start + length)))
        stop = checks[-1].task.stop
        deadline = min(deadline, time.monotonic() + seconds)  # the first one may compile
        if time.monotonic() - began < _SECONDS_A_STEP:
            step *= 2
    _, compared, differs = zip(*checks)
    task = task._replace(start=start, stop=stop)
    return Recomputed(task, np.hstack(compared), np.hstack(differs))
