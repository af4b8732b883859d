"""The audit of a results folder. Each check says what it has found, and whether that is sound."""

import secrets
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import IMPORTED
from kbqd.results.exports.writing import Counted
from kbqd.results.measuring.cache import CACHE
from kbqd.results.measuring.reading import Snapshot
from kbqd.results.store.blocks import Block
from kbqd.results.store.code_versions import Source
from kbqd.results.store.folder import Store
from kbqd.shipped.audit import binning_explains, on_the_exact_path
from kbqd.spelling import option
from kbqd.study.checks import audit
from kbqd.study.checks.replay import Recomputed
from kbqd.study.checks.symptoms import repeated_samples
from kbqd.study.checks.tables import opens_as_counted, unsupported_rows
from kbqd.study.simulate.block import compute
from kbqd.study.usercode.loading import Code
from kbqd.wording import counted

_TABLES = ("rates.csv", "rates.csv.gz", "performance.csv")
_ONLY_MODULES = (
    "Only a function at the top level of a module can be loaded again, and no object that was "
    "passed as a parameter."
)


Say = Callable[[str], None]


class Audited(NamedTuple):
    passed: bool
    is_whole: bool
    """Whether all the sampled results could be recomputed."""


def audited(store: Store, count: int, seed: int | None, code: Code, say: Say, warn: Say) -> Audited:
    """Of so many blocks. Only if `code` has folders may the results run other code than kbqd's."""
    seed = secrets.randbelow(10**6) if seed is None else seed
    rng = valid.generator(seed)
    sample = audit.sample_blocks(store, count, rng)
    functions = audit.functions_of(sample, store.code_versions)
    if functions and all(item.function == IMPORTED for item in functions):
        say("Nothing can be recomputed, as these results were imported.")
        passed = _tables_agree(store, say) and not store.damaged
        for fault in store.damage_report():
            warn(fault)
        say("Only the tables are verified." if passed else "NOT verified.")
        return Audited(passed, False)
    if not code.folders:
        audit.check_code_is_builtin(functions)
    files = counted(len(store.paths()), "file")
    say(f"Recomputing {counted(len(sample), 'block')} from {files} ({option('seed', seed)}).")
    for remark in audit.remarks_on(functions, long_lived=code.long_lived):
        say(remark)

    blocks = [audit.within_reach(block, store.code_versions) for block in sample]
    blocks = [block for block in blocks if block.values.size]
    findings = [_same_path_agrees(blocks, rng, say), _exact_path_agrees(blocks, rng, say)]
    if unreached := [item.function for item in functions if not audit.can_be_loaded(item)]:
        say(f"Not recomputed: the results of {', '.join(unreached)}. {_ONLY_MODULES}")
    scenarios = {Source.of(cell.scenario) for block in blocks for cell in block.task.cells}
    repeats = repeated_samples(store, scenarios & store.code_versions.entries.keys())
    findings += [not repeats, _tables_agree(store, say)]
    for fault in (*repeats.values(), *store.damage_report()):
        warn(fault)
    passed = all(findings) and not store.damaged
    say("NOT verified." if not passed else "Verified in part." if unreached else "Verified.")
    return Audited(passed, not unreached)


def store_at(folder: Path) -> Store:
    store = Store(folder)
    if not store.paths():
        raise InputError(f"{folder} holds no stored blocks")
    return store


def _same_path_agrees(blocks: list[Block], rng: np.random.Generator, say: Say) -> bool:
    compared = wrong = 0
    for block in blocks:
        check = audit.on_the_same_path(block, rng)
        values, differing = _counts([check])
        compared, wrong = compared + values, wrong + differing
        finding = f"{differing:,} of {values:,} DIFFER" if differing else f"{values:,} agree"
        task = check.task
        where = f"{task.family}, replications {task.start} to {task.stop - 1}"
        say(f"  {where}: {finding}")
    if wrong:
        say("If your package versions are not those in runs/*.yaml, try those first.")
    return bool(compared and not wrong)


def _exact_path_agrees(blocks: list[Block], rng: np.random.Generator, say: Say) -> bool:
    checks = [check for block in blocks if (check := on_the_exact_path(block, rng))]
    if not checks:
        say("On the exact path: nothing, as no sampled test is binned and small enough for it.")
        return True
    explained = all(map(binning_explains, [checks, *([check] for check in checks)]))
    compared, differing = _counts(checks)
    say(
        f"On the exact path: {differing:,} of {counted(compared, 'decision')} differ, which is "
        f"{'within' if explained else 'BEYOND'} the error of binning."
    )
    return explained


def _tables_agree(store: Store, say: Say) -> bool:
    paths = store.paths()
    folder, wrong = Counted.of(Snapshot.of(store), paths).folder, 0
    # A job that has written meanwhile is no fault of the cache.
    if (store.folder / CACHE).exists() and not opens_as_counted(folder) and store.paths() == paths:
        say(f"{CACHE.as_posix()}: DIFFERS from the blocks. Delete it.")
        wrong += 1
    for path in filter(Path.is_file, (store.folder / name for name in _TABLES)):
        contradicted, behind = unsupported_rows(path, folder)
        wrong += contradicted
        finding = f"{counted(contradicted, 'row')} DIFFER from" if contradicted else "agrees with"
        lag = f", and lags behind them in {counted(behind, 'row')}" if behind else ""
        say(f"{path.name}: {finding} the blocks{lag}")
    return not wrong


def _counts(checks: list[Recomputed]) -> tuple[int, int]:
    return sum(int(c.compared.sum()) for c in checks), sum(int(c.differs.sum()) for c in checks)


def replay_failures(store: Store, code: Code, say: Say) -> None:
    """The first failure that happens again is raised."""
    blocks = [
        block for _, family_blocks in store.families() for block in family_blocks if block.failures
    ]
    if not code.folders:
        audit.check_code_is_builtin(audit.functions_of(blocks, store.code_versions))
    for task in audit.failed_replications(blocks, store.code_versions):
        (cell,) = task.cells
        for item in task.functions:
            if not audit.can_be_loaded(item):
                raise InputError(f"cannot replay {item.function}. {_ONLY_MODULES}")
        where = f"{task.family}, effect {cell.effect:g}, replication {task.start}"
        say(f"Replaying {where}")
        compute(task, catch=False)
    say("No recorded failure happens again.")
