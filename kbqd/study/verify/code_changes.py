"""Detects edited user code before a run, and sets its earlier results aside."""

from collections.abc import Callable, Iterator, Sequence

from kbqd.results.store.blocks import Block
from kbqd.results.store.cells import Demand, Output, Scenario, output_sets
from kbqd.results.store.code_versions import Entry, Source, call_of, code_of
from kbqd.results.store.folder import Store
from kbqd.study.plan.cost import task_seconds
from kbqd.study.simulate.recompute import SPOT_CHECK_SECONDS, narrowed, spot_check
from kbqd.study.usercode.fingerprints import change
from kbqd.study.usercode.loading import is_builtin


def register_code(
    store: Store, demands: Sequence[Demand], warn: Callable[[str], None]
) -> list[Source]:
    """Make the demands' code the store's current version. Return the entries to write."""
    entries, items = store.code_versions.entries, items_of(demands)
    functions = {item.function for item in items}
    new = {
        source: item
        for item in items
        if item.fingerprint
        and code_of(entries.get(source := Source.of(item), Entry("")).current)
        != code_of(item.fingerprint)
    }
    unclaimed = {source for source in new if not entries.get(source, Entry("")).adopted}
    agreeing = _format_1_agreement(store, unclaimed, functions) if unclaimed else {}
    for source, item in new.items():
        before = entries.get(source, Entry(""))
        entries[source] = Entry(
            item.fingerprint, item.fingerprint if agreeing.get(source) else before.adopted
        )
        if before.current:
            warn(
                f"{item.name}: {change(before.current, item.fingerprint)}, so its earlier results "
                "are set aside. They stay stored, and count again if you undo the change"
            )
    notes = [
        f"those of {', '.join(names)} {outcome}"
        for agrees, outcome in [
            (True, "agree with a spot check, and count as the present code's"),
            (False, "differ from what the present code gives, and are set aside"),
        ]
        if (names := [new[source].name for source in agreeing if agreeing[source] == agrees])
    ]
    if notes:
        warn(f"results from an earlier kbqd have no fingerprint: {'; '.join(notes)}")
    return [*new, *_register_calls(entries, items)]


def _register_calls(entries: dict[Source, Entry], items: list[Scenario | Output]) -> list[Source]:
    """A test that gains `decision`, `samples` or `batched` leaves its earlier results behind."""
    calls = {
        Source.of_call(o): call_of(o) for o in items if isinstance(o, Output) and o.is_users_code
    }
    new = [source for source in calls if entries.get(source, Entry("")).current != calls[source]]
    entries.update({source: Entry(calls[source]) for source in new})
    return new


def items_of(demands: Sequence[Demand]) -> list[Scenario | Output]:
    tests = {(o.test, o.function): o for outputs in output_sets(demands) for o in outputs}
    return [*{demand.cell.scenario: None for demand in demands}, *tests.values()]


def _format_1_agreement(
    store: Store, sources: set[Source], functions: set[str]
) -> dict[Source, bool]:
    """For each source that has results from format 1, whether its present code gives them."""
    agrees: dict[Source, bool] = {}
    for source, block in _format_1_blocks(store, sources, functions):
        by_test = spot_check(block)
        # If a user's test disagrees, kbqd's own can still vouch for the scenario.
        vouching = [f for f in by_test if is_builtin(f)] or list(by_test)
        judges = [source.function] if source.function in by_test else vouching
        agrees[source] = all(by_test[function] for function in judges)
    return agrees


def _format_1_blocks(
    store: Store, sources: set[Source], functions: set[str]
) -> Iterator[tuple[Source, Block]]:
    """For each source, the block with the most to compare in the time of a spot check."""

    def may_run(function: str) -> bool:
        return function in functions or is_builtin(function)

    found: dict[Source, Block] = {}
    for path in store.paths():
        for block in (block for block in store.read(path) if block.checksums is None):
            part = narrowed(
                block, lambda c: may_run(c.scenario.function), lambda o: may_run(o.function)
            )
            named = {Source.of(cell.scenario) for cell in part.task.cells}
            for source in sources & (named | set(map(Source.of, part.task.outputs))):
                if part.values.size:
                    found[source] = max(found.get(source, part), part, key=_values_checked)
    return iter(found.items())


def _values_checked(block: Block) -> float:
    return block.values.size * min(1, SPOT_CHECK_SECONDS / task_seconds(block.task))
