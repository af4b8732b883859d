"""Before stored results are reused, checks that the code would still give them.

An edit shows in a function's fingerprint. A change that none shows, such as in a data file, is
found by a replay, and gives the fingerprint a new *revision*. Either way the earlier results are
set aside, and they return if the change is undone.
"""

import secrets
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import Cell, Demand, Family, Method, Scenario, Task, methods_in
from kbqd.results.store.blocks import Block
from kbqd.results.store.code_versions import Entry, Source, call_of, code_of, identities_by_name
from kbqd.results.store.folder import Store
from kbqd.study.checks.pilot import Pilot
from kbqd.study.checks.replay import narrowed, replay
from kbqd.study.design.grids import covering
from kbqd.study.plan.cost import task_seconds
from kbqd.study.simulate.checksums import resamples_checksum
from kbqd.study.simulate.supervisor import Function, function_of
from kbqd.study.usercode.fingerprints import change
from kbqd.study.usercode.loading import is_builtin, is_users_code
from kbqd.study.usercode.objects import is_at_hand

_BLOCKS = 4  # in which a test is replayed


class CodeChanges:
    """Makes the demands' code a store's current version. Only `write` touches the folder."""

    def __init__(
        self,
        store: Store,
        demands: Sequence[Demand],
        earlier: Sequence[Demand],
        pilot: Pilot,
        warn: Callable[[str], None],
    ) -> None:
        self._versions, self._pilot, self._warn = store.code_versions, pilot, warn
        self._entries, before = store.code_versions.entries, dict(store.code_versions.entries)
        self._register_names(demands, earlier)
        # Scenarios first, as a test is judged on their samples.
        items: list[Function] = [*{d.cell.scenario: None for d in demands}, *methods_in(demands)]
        self._uses: dict[Source, dict[Function, Function]] = defaultdict(dict)
        for item in (item for item in items if item.fingerprint or is_users_code(item)):
            self._uses[Source.of(item)][function_of(item)] = item
        self._stored = self._stored_blocks(store) if self._uses else {}
        self._adopted: dict[bool, list[str]] = defaultdict(list)
        for source, uses in self._uses.items():
            for item in uses.values():
                self._register_code(source, item)
            self._register_behaviour(source, item)
        self._report_adopted()
        self._changed = [key for key, entry in self._entries.items() if entry != before.get(key)]

    def write(self) -> None:
        for source in self._changed:
            self._versions.write(source)

    def _register_names(self, demands: Sequence[Demand], earlier: Sequence[Demand]) -> None:
        """Another function under a known name is an edit like any other."""
        held = identities_by_name(earlier)
        for source, identities in identities_by_name(demands).items():
            entry = self._entries.get(source)
            replaced = (set(entry.current.splitlines()) if entry else held[source]) - identities
            if entry or replaced:
                self._entries[source] = Entry("\n".join(sorted(identities)))
            if _functions(replaced) - _functions(identities):
                self._warn(
                    f"{source.name} is now another function, so its earlier results are set aside. "
                    "They stay stored, and count again if you undo the change"
                )

    def _register_code(self, source: Source, item: Function) -> None:
        # A test that gains `decision`, `samples` or `batched` leaves its earlier results behind.
        if isinstance(item, Method) and (call_of(item) or Source.of_call(item) in self._entries):
            self._entries[Source.of_call(item)] = Entry(call_of(item))
        current, adopted, _ = self._entries.get(source, Entry(""))
        if not item.fingerprint or code_of(current) == code_of(item.fingerprint):
            return
        if not adopted and (parts := self._parts(source, "")):  # format 1 has no fingerprints
            agrees = self._agrees(parts) is not False
            adopted = item.fingerprint if agrees else ""
            self._adopted[agrees].append(item.name)
        self._entries[source] = Entry(item.fingerprint, adopted)
        if current:
            self._warn(
                f"{item.name}: {change(current, item.fingerprint)}, so its earlier results are set "
                "aside. They stay stored, and count again if you undo the change"
            )

    def _register_behaviour(self, source: Source, item: Function) -> None:
        """Make current the revision that the function agrees with."""
        current, adopted, _ = self._entries.get(source, Entry(""))
        if verdict := self._agrees(self._parts(source, current)):
            return
        others = [key for key in self._stored.get(source, ()) if key != current]
        others = [key for key in others if code_of(key) == code_of(current)]
        revision = next((key for key in others if self._agrees(self._parts(source, key))), None)
        if verdict is False:
            what = "draws the samples" if isinstance(item, Scenario) else "gives the results"
            self._warn(
                f"{item.name} no longer {what} that are stored for it, though its code is the "
                "same: has a data file, a constant or a library changed? Those results are set "
                f"aside{'' if revision is None else ', and earlier ones that agree are back'}. "
                "They stay stored, and count again if you undo the change"
            )
            revision = (
                f"{code_of(current)}#{secrets.token_hex(4)}" if revision is None else revision
            )
        if revision is not None:
            self._entries[source] = Entry(revision, adopted)

    def _agrees(self, parts: list[Block]) -> bool | None:
        """Every cell's first draw is compared, and the values of a few blocks."""
        valued = [part for part in parts if part.task.outputs]
        methods = [{output.method: True for output in part.task.outputs} for part in valued]
        chosen = [valued[place] for place in covering(methods, _BLOCKS)]
        chosen += [part for part in parts if not part.task.outputs]
        verdict = None
        for part in chosen:
            if (found := replay(part, self._pilot, 1 / len(chosen))) is False:
                return False
            verdict = verdict or found
        return verdict

    def _parts(self, source: Source, revision: str) -> list[Block]:
        """Of the stored blocks, what can tell of one revision of a function."""

        def is_it(item: Function) -> bool:
            if (Source.of(item), item.fingerprint) != (source, revision):
                return False
            # Results that a raised version or a new way of calling has retired may well differ.
            is_used = any(_is_run_by(item, use) for use in self._uses[source].values())
            return is_used and is_at_hand(item.parameters)

        def can_run(item: Function) -> bool:
            is_current = not revision or self._versions.is_current(item)
            is_used = Source.of(item) in self._uses and is_current
            return (is_used or is_builtin(item.function)) and is_at_hand(item.parameters)

        parts = []
        for block in self._stored.get(source, {}).get(revision, ()):
            methods = {output.method for output in block.task.outputs}
            tests = set(filter(is_it, methods))
            scenarios = set(filter(can_run if tests else is_it, (s for s, _ in block.task.cells)))
            if not tests and not block.checksums:  # format 1, so tests must tell of the scenario
                tests = {method for method in methods if is_builtin(method.function)}
                tests = tests or set(filter(can_run, () if revision else methods))
            part = narrowed(block, lambda c: c.scenario in scenarios, lambda o: o.method in tests)  # noqa: B023
            if part.task.cells and (part.task.outputs or (block.checksums and not tests)):
                parts.append(part)
        return parts

    def _stored_blocks(self, store: Store) -> dict[Source, dict[str, list[Block]]]:
        """By source and revision: the first block of each cell and test, and a family's last."""
        found: dict[Source, dict[str, list[Block]]] = defaultdict(lambda: defaultdict(list))
        for _, blocks in store.families():
            for block in _first_and_last(blocks):
                codes = {(Source.of(item), item.fingerprint) for item in block.task.functions}
                for source, revision in (code for code in codes if code[0] in self._uses):
                    found[source][revision].append(block)
        return found

    def _report_adopted(self) -> None:
        outcomes = {
            True: "agree with a spot check, and count as the present code's",
            False: "differ from what the present code gives, and are set aside",
        }
        notes = [f"those of {', '.join(names)} {outcomes[a]}" for a, names in self._adopted.items()]
        if notes:
            self._warn(f"results from an earlier kbqd have no fingerprint: {'; '.join(notes)}")


def check_streams(store: Store, tasks: Sequence[Task], pilot: Pilot) -> None:
    """NumPy does not promise that a seed gives the same numbers in later versions (NEP 19)."""
    wanted: dict[Family, set[Cell]] = defaultdict(set)
    for task in tasks:
        wanted[task.family].update(task.cells)
    without_checksums: dict[str, list[Block]] = defaultdict(list)
    for family, cells in wanted.items():
        for block in _first_and_last(store.blocks_of(family)):
            if block.checksums:
                _check(store, narrowed(block, cells.__contains__, lambda o: False), pilot, 0)
                continue
            shipped = {cell for cell in cells if is_builtin(cell.scenario.function)}
            part = narrowed(block, shipped.__contains__, lambda o: is_builtin(o.method.function))
            if part.values.size:
                without_checksums[family.distribution].append(part)
    for parts in without_checksums.values():
        cheapest = min(parts, key=lambda part: task_seconds(part.task) / part.values.shape[1])
        _check(store, cheapest, pilot, 1)


def _check(store: Store, block: Block, pilot: Pilot, share: float) -> None:
    has_other_resamples = block.checksums and block.checksums.resamples != resamples_checksum()
    if block.task.cells and (has_other_resamples or replay(block, pilot, share) is False):
        raise InputError(
            f"the random streams of {block.task.cells[0].scenario.name} no longer give what "
            f"{store.folder} holds (NumPy {block.versions.get('numpy')} then, {np.__version__} "
            "now), so nothing was added. Go back to that NumPy, or choose a new out or seed. If "
            "the scenario reads data that have changed since the run began, start it again"
        )


def _functions(identities: Iterable[str]) -> set[str]:
    """Without the key under which each is declared."""
    return {identity.split(" ", 1)[-1] for identity in identities}


def _first_and_last(blocks: Iterable[Block]) -> Iterator[Block]:
    """Of one family: those that begin a cell or a test, and the last. Derived ones drew nothing."""
    drawn = [block for block in blocks if not block.checksums or block.checksums.resamples]
    drawn.sort(key=lambda block: block.task.start)
    seen: set[object] = set()
    for block in drawn:
        held = set[object]().union(block.task.cells, block.task.functions)
        if block is drawn[-1] or not held <= seen:
            yield block
        seen |= held


def _is_run_by(stored: Function, use: Function) -> bool:
    if isinstance(stored, Method) and isinstance(use, Method):
        return stored.version >= use.version and call_of(stored) == call_of(use)
    return stored.version >= use.version and type(stored) is type(use)
