"""Draws a stored replication's data again, for a user who wants to look at them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import IMPORTED, Cell, Family, Task, label_of, labels_of, sizes_text
from kbqd.model.levels import plain_value
from kbqd.results.measuring.reading import Snapshot
from kbqd.results.store.blocks import Block
from kbqd.results.store.signatures import Signatures
from kbqd.study.checks.pilot import Pilot
from kbqd.study.checks.replay import narrowed, replay
from kbqd.study.design.stand_ins import stand_in
from kbqd.study.simulate.sampler import Sampler
from kbqd.study.simulate.supervisor import Supervisor
from kbqd.study.usercode.loading import Code, is_builtin, name_of, path_of
from kbqd.study.usercode.objects import key_of
from kbqd.validation import mapping
from kbqd.wording import assignments, listed, shown


def redrawn(
    snapshot: Snapshot, code: Code | None, scenario: Any, where: Mapping[str, Any], index: int
) -> Any:
    store = snapshot.store
    blocks: dict[tuple[Family, Cell], list[Block]] = {}
    for family, found in store.families():
        for held, cell in ((each, its) for each in found for its in each.task.cells):
            if store.code_versions.is_current(cell.scenario):
                blocks.setdefault((family, cell), []).append(held)
    family, cell = _the_cell(list(blocks), snapshot.signatures, scenario, where)
    block = next((b for b in blocks[family, cell] if b.task.start <= index < b.task.stop), None)
    if block is None:
        count = max(block.task.stop for block in blocks[family, cell])
        raise InputError(f"that cell has {count:,} replications, counted from 0, and no {index}")

    path = cell.scenario.function
    if path == IMPORTED:
        raise InputError("these results were imported, and their data cannot be drawn again")
    if not (code or callable(scenario) or is_builtin(path)):
        raise InputError(
            f"results that were loaded run no code: pass {cell.scenario.name} as scenario="
        )
    code = code or Code()
    given = {key_of(name, stand_in(value)): value for name, value in where.items()}
    functions = {**code.functions, **({path: scenario} if callable(scenario) else {})}
    with replace(code, functions=functions, given={**given, **code.given}).available():
        data = _draw(family, cell, index)
        if replay(_only(block, cell, index), Pilot([])) is False:
            raise InputError(
                f"{cell.scenario.name} no longer draws the data that these results came from: pass "
                "the function as it was, or run the study again"
            )
    return data


def _the_cell(
    cells: list[tuple[Family, Cell]],
    signatures: Signatures,
    scenario: Any,
    where: Mapping[str, Any],
) -> tuple[Family, Cell]:
    keys = {(f, c): _keys(f, signatures.cell_with_defaults(c)) for f, c in cells}
    mapping("the selection", dict(where), {key for each in keys.values() for key in each})
    wanted = {key: _text(key, label_of(stand_in(value))) for key, value in where.items()}
    if callable(scenario):  # among several, it is known by its path or its name
        path = path_of(scenario, name_of(scenario))
        cells = [
            (f, c)
            for f, c in cells
            if path == c.scenario.function or name_of(scenario) == c.scenario.name
        ] or cells
    elif scenario is not None:
        wanted["scenario"] = _text("scenario", scenario)
    found = [pair for pair in cells if wanted.items() <= keys[pair].items()]
    if not found:
        raise InputError(f"no cell has {assignments(wanted) or 'results'}")
    names = {key: None for pair in found for key in keys[pair] if key != "sizes" or pair[0].sizes}
    levels = {name: {keys[pair].get(name) for pair in found} for name in names}
    if open_keys := [name for name in names if len(levels[name]) > 1]:
        raise InputError(f"{len(found)} cells match: choose one by {listed(open_keys)}")
    return max(found, key=lambda pair: pair[1].scenario.version)


def _keys(family: Family, cell: Cell) -> dict[str, str]:
    keys = {**labels_of(cell.scenario.parameters), **family._asdict(), "effect": cell.effect}
    keys |= {"scenario": cell.scenario.name, "sizes": list(family.group_sizes)}
    return {key: _text(key, value) for key, value in keys.items() if key != "distribution"}


def _text(key: str, value: Any) -> str:
    """The same for 1 and 1.0, and for a list and its text in a table."""
    return (
        sizes_text(value)
        if key == "sizes" and isinstance(value, list)
        else shown(plain_value(value))
    )


def _draw(family: Family, cell: Cell, index: int) -> Any:
    sampler = Sampler(family, cell)
    with (
        Supervisor(Task(family, (cell,), (), index, index + 1)) as supervisor,
        supervisor.calling(cell.scenario) as seed,
    ):
        drawn = sampler.as_returned(index, seed)
    if not family.sizes or "sizes" in sampler.grid:
        return drawn
    (samples,) = Pilot([]).data(family, cell, [index], catch=False)
    return [each[:, 0] if np.ndim(whole) == 1 else each for each, whole in zip(samples, drawn)]


def _only(block: Block, cell: Cell, index: int) -> Block:
    """The checksums of one replication."""
    part = narrowed(block, cell.__eq__, lambda output: False)
    place = index - block.task.start
    one = slice(place, place + 1)
    part.task = part.task._replace(start=index, stop=index + 1)
    part.values = part.values[:, one]
    if part.draws is not None:
        part.draws = part.draws[:, one]
    if place:  # the other checksums are those of its first replication
        part.checksums = None
    return part
