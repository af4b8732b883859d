"""Merging a folder's blocks into few files.

A merged file is whole on the disk before any file that it replaces is removed. So a kill leaves
at worst some replications stored twice, and those count once.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from kbqd.results.store.blocks import Block
from kbqd.results.store.folder import Store, merge

_MOST_VALUES = 50_000_000  # in one file, as it is read whole


def compact(store: Store) -> None:
    """Files that a job writes meanwhile, and damaged ones, are left as they are."""
    for _, blocks in store.families():
        merge(blocks)  # which refuses blocks that conflict, before any file is touched
    for folder, group in groupby(store.paths(), key=lambda path: path.parent):
        read = {path: blocks for path in group if (blocks := store.read_as_written(path))}
        if len(read) < 2:
            continue
        merged = _merged([block for blocks in read.values() for block in blocks])
        written = {store.write(*blocks) for blocks in _by_file(merged)}
        _flush(folder)
        for path in read.keys() - written:
            with suppress(FileNotFoundError, PermissionError):  # on Windows, while it is read
                path.unlink()


def _merged(blocks: Sequence[Block]) -> list[Block]:
    """Blocks that differ only in their replications become one, where those adjoin."""
    alike: dict[Any, list[Block]] = defaultdict(list)
    for block in blocks:
        task, streams = block.task, block.checksums and block.checksums.resamples
        origin = streams, tuple(block.versions.items()), block.flags, block.draws is None
        alike[task.family, task.cells, task.outputs, origin].append(block)
    merged: list[Block] = []
    for group in alike.values():
        runs: list[list[Block]] = []
        stop = -1
        for block in sorted(group, key=lambda member: (member.task.start, -member.task.stop)):
            if block.task.start > stop:
                runs.append([])
            runs[-1].append(block)
            stop = max(stop, block.task.stop)
        merged += map(_joined, runs)
    return merged


def _joined(blocks: list[Block]) -> Block:
    first = blocks[0]
    task = first.task._replace(stop=max(block.task.stop for block in blocks))
    values = np.full(
        (len(task.cells), task.stop - task.start, len(task.outputs)), np.nan, first.values.dtype
    )
    draws = None if first.draws is None else np.full(values.shape[:2], np.nan)
    seconds, timings = 0.0, defaultdict(list)
    for block in blocks:
        replications = slice(block.task.start - task.start, block.task.stop - task.start)
        part = values[:, replications]
        if draws is not None and block.draws is not None:
            np.copyto(draws[:, replications], block.draws, where=~np.isnan(block.draws))
        seconds += block.seconds if np.isnan(part).any() else 0  # a copy took no time
        np.fmax(part, block.values, out=part)  # a result replaces a failure
        for place, time in block.timings.items():
            timings[place].append(time)
    failures = {str(failure): failure for block in blocks for failure in block.failures}
    joined = replace(first, task=task, values=values, draws=draws, seconds=seconds)
    joined.failures = list(failures.values())
    joined.warnings = [warning for block in blocks for warning in block.warnings]
    joined.files = {name: checksum for block in blocks for name, checksum in block.files.items()}
    joined.timings = {place: median(times) for place, times in timings.items()}
    if first.sizes:
        by_cell = zip(*(block.sizes or first.sizes for block in blocks))
        joined.sizes = list(map(_extremes, by_cell))
    return joined


def _extremes(ranges: Sequence[list[list[int]] | None]) -> list[list[int]] | None:
    ends = [end for extremes in ranges for end in extremes or ()]
    return [np.min(ends, axis=0).tolist(), np.max(ends, axis=0).tolist()] if ends else None


def _by_file(blocks: list[Block]) -> Iterator[list[Block]]:
    held: list[Block] = []
    size = 0
    for block in blocks:
        if held and (
            size + block.values.size > _MOST_VALUES or block.task.family != held[0].task.family
        ):
            yield held
            held, size = [], 0
        held.append(block)
        size += block.values.size
    yield held


def _flush(folder: Path) -> None:
    """Sync the folder, or a power cut could keep the removals and lose the merged file."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
