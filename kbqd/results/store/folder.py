"""The result store: immutable files of finished blocks. See docs/format.md.

A file holds each replication's decisions, not their sum. Blocks that overlap therefore merge
without counting anything twice, and the replications can be split in any way later.
"""

import platform
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.metadata import version
from itertools import count, groupby
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Bools, Ints
from kbqd.errors import InputError
from kbqd.model.cells import (
    BESIDE_AN_ESTIMATE,
    Cell,
    Family,
    Method,
    Output,
    Scenario,
    with_methods,
)
from kbqd.results.store.blocks import FAILED, Block, ValueArray, agree, precision
from kbqd.results.store.code_versions import CodeVersions
from kbqd.results.store.files import checksum, files_in, read_whole, write_whole
from kbqd.results.store.formats import pack, unpack
from kbqd.version import __version__


@cache
def package_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "rustworkx")}
    return {"python": platform.python_version(), "kbqd": __version__} | libraries


@dataclass
class CellResults:
    columns: dict[Output, int]
    values: ValueArray
    """(replications, outputs), as in a block. NaN where nothing is stored."""

    def select(self, outputs: Sequence[Output], start: int, stop: int) -> ValueArray:
        selected = np.full((stop - start, len(outputs)), np.nan, dtype=self.values.dtype)
        known = [place for place, output in enumerate(outputs) if output in self.columns]
        stored = self.values[start:stop, [self.columns[outputs[place]] for place in known]]
        selected[: len(stored), known] = stored
        return selected

    def by_name(self) -> "CellResults":
        """As tables count them: a call that has failed, has failed for each name that it gives."""
        named = defaultdict(list)
        for output, place in self.columns.items():
            is_named = output.name and output.value not in BESIDE_AN_ESTIMATE
            if is_named and (bare := self.columns.get(output._replace(name=""))) is not None:
                named[bare].append(place)
        if not named:
            return self
        values, hidden = self.values.copy(), set()
        for bare, places in named.items():
            own, has_names = values[:, bare], ~np.isnan(values[:, places]).all(axis=1)
            if len(places) == 1 and np.isfinite(own[has_names]).any():  # a Series of one p-value
                hidden.update(places)
                continue
            values[np.ix_((own == FAILED) & ~has_names, places)] = FAILED
            own[has_names] = np.nan
            hidden.update([] if np.isfinite(own).any() else [bare])
        return CellResults({o: at for o, at in self.columns.items() if at not in hidden}, values)


class Store:
    """Reads and writes the blocks of one results folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damaged: set[Path] = set()
        """The files that reading has passed over."""
        self.superseded: set[str] = set()
        """The scenarios and tests of which `current` has left results out."""

    def paths(self, family: Family | None = None) -> list[Path]:
        return files_in(self.folder, f"blocks/{family.folder if family else '*'}/*.npz")

    @cached_property
    def code_versions(self) -> CodeVersions:
        return CodeVersions(self.folder)

    def write(self, *blocks: Block) -> Path:
        """Blocks of one family, as one file."""
        name, content = as_a_file(blocks)
        path = self.folder / name
        write_whole(path, content)
        return path

    def read(self, path: Path) -> list[Block]:
        return list(map(self._labelled, self.read_as_written(path)))

    def read_as_written(self, path: Path) -> list[Block]:
        """A file's blocks, or none if it is damaged or gone."""
        if (content := self._checked_content(path)) is None:
            return []
        return [replace(block, path=path) for block in unpack(content, path)]

    def intact_paths(self) -> list[Path]:
        """Of all files of blocks, less those whose checksum fails."""
        paths = self.paths()
        self.damaged -= set(paths)  # a copy that was under way may be whole by now
        for path in paths:
            self._checked_content(path)
        return [path for path in paths if path not in self.damaged]

    def blocks(self, paths: Iterable[Path]) -> list[Block]:
        """The blocks of these files, or of those that a compaction has replaced them with."""
        waiting = list(paths)
        seen, found = set(waiting), []
        for path in waiting:
            found += (blocks := self.read(path))
            if not blocks and path not in self.damaged:
                waiting += sorted(set(files_in(path.parent, "*.npz")) - seen)
                seen.update(waiting)
        return found

    def current(self, blocks: Sequence[Block]) -> dict[Cell, CellResults]:
        """The merged blocks of one family, less the results of code that has since changed."""
        merged, shown = merge(blocks), self.code_versions.is_current
        if not self.code_versions.entries:
            return merged
        current = {}
        for cell, results in merged.items():
            items: set[Scenario | Method] = {cell.scenario, *(o.method for o in results.columns)}
            hidden = {item for item in items if not shown(item, [cell.scenario])}
            self.superseded |= {item.name for item in hidden}
            outputs = [output for output in results.columns if output.method not in hidden]
            if not hidden:
                current[cell] = results
            elif outputs and cell.scenario not in hidden:
                values = results.select(outputs, 0, len(results.values))
                current[cell] = CellResults(dict(zip(outputs, count())), values)
        return current

    def families(self, paths: Iterable[Path] | None = None) -> Iterator[tuple[Family, list[Block]]]:
        """The blocks of these files or of all, one family at a time."""
        paths = self.paths() if paths is None else paths
        for _, in_folder in groupby(paths, lambda path: path.parent):
            by_family = defaultdict(list)
            for block in self.blocks(in_folder):
                by_family[block.task.family].append(block)
            yield from by_family.items()

    def blocks_of(self, family: Family, before: float = inf) -> list[Block]:
        """A family's blocks that start before replication `before`."""
        blocks = self.blocks(path for path in self.paths(family) if _start(path) < before)
        return [block for block in blocks if block.task.family == family]

    def damage_report(self) -> list[str]:
        return [
            f"{path} is damaged and is not counted; `kbqd run` computes it again"
            for path in sorted(self.damaged)
        ]

    def warnings(self) -> list[str]:
        """What anyone who reads the rates should know."""
        repeats = (entry.repeats for entry in self.code_versions.entries.values())
        return [*self.damage_report(), *filter(None, repeats)]

    def superseded_report(self) -> list[str]:
        return [
            f"results of other code for {name} are stored, and left out of the tables"
            for name in sorted(self.superseded)
        ]

    def set_damaged_aside(self) -> None:
        for path in self.damaged:
            with suppress(FileNotFoundError):
                path.rename(path.with_suffix(".damaged"))

    def _checked_content(self, path: Path) -> bytes | None:
        try:
            content = read_whole(path)
        except FileNotFoundError:  # another process has merged it, or set it aside
            return None
        if checksum(content) not in path.name:
            self.damaged.add(path)
            return None
        return content

    def _labelled(self, block: Block) -> Block:
        if any(entry.adopted for entry in self.code_versions.entries.values()):
            block.task = block.task._replace(
                cells=tuple(map(self.code_versions.labelled_cell, block.task.cells)),
                outputs=with_methods(block.task.outputs, self.code_versions.labelled),
            )
        return block


def as_a_file(blocks: Sequence[Block]) -> tuple[str, bytes]:
    """Its path within a results folder, and its content."""
    content, tasks = pack(blocks), [block.task for block in blocks]
    start, stop = min(task.start for task in tasks), max(task.stop for task in tasks)
    name = f"{start:06d}-{stop:06d}-{checksum(content)}.npz"
    return f"blocks/{tasks[0].family.folder}/{name}", content


def merge(blocks: Sequence[Block]) -> dict[Cell, CellResults]:
    """The blocks of one family, cell by cell. A result replaces a failure, but no other result."""
    pieces = defaultdict(list)
    for block in blocks:
        for cell, values in zip(block.task.cells, block.values):
            pieces[cell].append((block, values))
    merged = {}
    layouts: dict[tuple[int, ...], _Layout] = {}  # most cells of a family have the same outputs
    for cell, parts in pieces.items():
        distinct = {id(block.task.outputs): block.task.outputs for block, _ in parts}
        if (key := tuple(distinct)) not in layouts:
            layouts[key] = _layout(distinct)
        columns, places, kind = layouts[key]
        (first, values), *others = parts
        if not others and not first.task.start and values.shape[1] == len(columns):
            merged[cell] = CellResults(columns, values)
            continue
        table = np.full((max(block.task.stop for block, _ in parts), len(columns)), np.nan, kind)
        for block, values in parts:
            where = slice(block.task.start, block.task.stop), places[id(block.task.outputs)]
            before = table[where]
            both = np.isfinite(before) & np.isfinite(values)
            if both.any() and (differs := both & ~agree(before, values)).any():
                raise _conflict(cell, block, differs, [other for other, _ in parts])
            table[where] = np.fmax(before, values)
        merged[cell] = CellResults(columns, table)
    return merged


class _Layout(NamedTuple):
    """Of a cell's merged values."""

    columns: dict[Output, int]
    places: dict[int, Ints | slice]
    """The columns of each block's outputs, by the id of those."""
    kind: type[np.floating[Any]]


def _layout(distinct: Mapping[int, Sequence[Output]]) -> _Layout:
    columns: dict[Output, int] = {}
    places: dict[int, Ints | slice] = {}
    for key, outputs in distinct.items():
        own = np.array([columns.setdefault(output, len(columns)) for output in outputs])
        is_a_run = len(own) and (np.diff(own) == 1).all()  # which is several times quicker to copy
        places[key] = slice(own[0], own[-1] + 1) if is_a_run else own
    return _Layout(columns, places, precision(columns))


def _conflict(cell: Cell, block: Block, differs: Bools, blocks: list[Block]) -> InputError:
    offset, place = np.argwhere(differs)[0]
    index, output = block.task.start + offset, block.task.outputs[place]
    other = next(
        other
        for other in blocks
        if other.task.start <= index < other.task.stop and output in other.task.outputs
    )
    return InputError(
        f"the blocks in {other.path} and {block.path} conflict, and are not merged: they disagree "
        f"on {output.method.name} in replication {index} of {cell.scenario.name} "
        f"({block.task.family}, effect {cell.effect:g}). Were two folders copied together whose "
        "data or code differed? Move the blocks of one of them out again"
    )


def _start(path: Path) -> int:
    first = path.name.partition("-")[0]
    return int(first) if first.isdecimal() else 0
