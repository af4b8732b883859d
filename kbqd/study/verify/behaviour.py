"""Detects a change that no fingerprint shows, such as in a data file, by computing results again.

Results that no longer come out are set aside: the function's fingerprint gets a new revision. If
the change is undone, an earlier revision agrees again, and its results return.
"""

import secrets
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest

from kbqd.results.store.blocks import Block
from kbqd.results.store.cells import Demand, Output, Scenario
from kbqd.results.store.code_versions import Entry, Source, call_of, code_of
from kbqd.results.store.folder import Store
from kbqd.study.simulate.recompute import narrowed, spot_check
from kbqd.study.usercode.loading import is_builtin
from kbqd.study.verify.code_changes import items_of
from kbqd.study.verify.streams import samples_agree

Item = Scenario | Output
_REPLICATIONS = 10  # of each cell that is checked
_SECONDS = 1.0  # for one function, after one block of each of its uses in the run


def register_behaviour(
    store: Store, demands: Sequence[Demand], warn: Callable[[str], None]
) -> list[Source]:
    """Make current the revision that each user's function agrees with. Return those to write."""
    uses: dict[Source, list[Item]] = defaultdict(list)
    for item in items_of(demands):  # scenarios first, as a test is judged on their samples
        if item.is_users_code if isinstance(item, Output) else not is_builtin(item.function):
            uses[Source.of(item)].append(item)
    stored = _stored_blocks(store, uses) if uses else {}
    entries, changed = store.code_versions.entries, []

    def can_draw(scenario: Scenario) -> bool:
        is_known = is_builtin(scenario.function) or Source.of(scenario) in uses
        return is_known and store.code_versions.is_current(scenario)

    for source, items in uses.items():
        entry, revisions = entries.get(source, Entry("")), stored.get(source, {})
        verdict = _agrees(revisions.pop(entry.current, {}), items, can_draw)
        if verdict:
            continue
        agreeing = (key for key, blocks in revisions.items() if _agrees(blocks, items, can_draw))
        revision = next(agreeing, None)
        if verdict is False:
            warn(_message(items[0], returns=revision is not None))
            fresh = f"{code_of(entry.current)}#{secrets.token_hex(4)}"
            revision = fresh if revision is None else revision
        if revision is not None:
            entries[source] = Entry(revision, entry.adopted)
            changed.append(source)
    return changed


def _stored_blocks(
    store: Store, uses: dict[Source, list[Item]]
) -> dict[Source, dict[str, dict[Item, list[Block]]]]:
    """By source, revision and item: the first and the last block of each family."""
    found: dict[Source, dict[str, dict[Item, list[Block]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list))
    )
    for _, blocks in store.families():
        holding: dict[Item, list[Block]] = defaultdict(list)
        for block in sorted(blocks, key=lambda block: block.task.start):
            if block.checksums and not block.checksums.resamples:  # derived from p-values
                continue
            tests = {o.step: o for o in block.task.outputs if o.is_users_code}.values()
            items: set[Item] = {cell.scenario for cell in block.task.cells}
            for item in items.union(tests):
                if any(_is_run_by(item, use) for use in uses.get(Source.of(item), ())):
                    holding[item].append(block)
        for item, held in holding.items():
            found[Source.of(item)][item.fingerprint][item] += held[:: max(len(held) - 1, 1)]
    return found


def _is_run_by(stored: Item, use: Item) -> bool:
    """Results that a raised version or a new way of calling has retired may well differ."""
    if isinstance(stored, Output) != isinstance(use, Output):
        return False
    if isinstance(stored, Output) and isinstance(use, Output) and call_of(stored) != call_of(use):
        return False
    return code_of(stored.fingerprint) == code_of(use.fingerprint) and stored.version >= use.version


def _agrees(
    blocks: dict[Item, list[Block]], uses: list[Item], can_draw: Callable[[Scenario], bool]
) -> bool | None:
    """None if nothing could be compared."""
    asked = {(use.name, use.parameters) for use in uses}
    items = sorted(blocks, key=lambda item: (item.name, item.parameters) not in asked)
    turns = zip_longest(*([(item, block) for block in blocks[item]] for item in items))
    deadline = time.monotonic() + _SECONDS
    compared: set[Item] = set()
    for item, block in (pair for turn in turns for pair in turn if pair):
        is_needed = isinstance(item, Scenario) and (item.name, item.parameters) in asked
        if time.monotonic() > deadline and compared and (item in compared or not is_needed):
            continue
        for verdict in _verdicts(item, block, can_draw):
            if verdict is False:
                return False
            if verdict:
                compared.add(item)
    return True if compared else None


def _verdicts(
    item: Item, block: Block, can_draw: Callable[[Scenario], bool]
) -> Iterator[bool | None]:
    if isinstance(item, Output):
        # Other samples than those stored say nothing of the test.
        part = narrowed(
            block,
            lambda cell: can_draw(cell.scenario) and samples_agree(block, cell, 1) is not False,
            lambda output: output.step == item.step,
        )
    elif block.checksums:
        deadline = time.monotonic() + _SECONDS
        for cell in (cell for cell in block.task.cells if cell.scenario == item):
            count = _REPLICATIONS if time.monotonic() < deadline else 1
            yield samples_agree(block, cell, count)
        return
    else:  # format 1 has no checksums, so kbqd's tests must tell
        part = narrowed(block, lambda c: c.scenario == item, lambda o: is_builtin(o.function))
    if part.values.size:
        yield all(spot_check(part, _SECONDS / 5).values())


def _message(item: Item, *, returns: bool) -> str:
    what = "draws the samples" if isinstance(item, Scenario) else "gives the results"
    return (
        f"{item.name} no longer {what} that are stored for it, though its code is the same: has a "
        "data file, a constant or a library changed? Those results are set aside"
        + (", and earlier ones that agree are back" if returns else "")
        + ". They stay stored, and count again if you undo the change"
    )
