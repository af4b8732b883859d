"""Reads the work that the runs of a folder have asked for."""

import gzip
import json
import zlib
from collections.abc import Sequence
from functools import lru_cache
from itertools import repeat
from pathlib import Path

from kbqd.errors import InputError
from kbqd.model.cells import Demand, Output, with_items
from kbqd.results.store.files import files_in, read_whole
from kbqd.results.store.folder import Store
from kbqd.results.store.formats import (
    cell_from_json,
    family_from_json,
    outputs_from_json,
    understood,
)


def demand_files(store: Store) -> list[Path]:
    return files_in(store.folder, "runs/*.json.gz")


def recorded_demands(store: Store) -> list[Demand]:
    """Of all runs, without those on code that has changed since."""
    return _of_current_code(store, demands_on_any_code(store))


def demands_on_any_code(store: Store) -> list[Demand]:
    return [demand for path in demand_files(store) for demand in _demands(store, path)]


def _demands(store: Store, path: Path) -> Sequence[Demand]:
    try:
        demands = _unpacked(read_whole(path), path)
    except FileNotFoundError:  # another job has yet to write it
        return []
    except InputError:
        raise
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError):
        store.damaged.add(path)
        return []
    has_adopted = any(entry.adopted for entry in store.code_versions.entries.values())
    return with_items(demands, store.code_versions.labelled) if has_adopted else demands


@lru_cache(1024)
def _unpacked(content: bytes, path: Path) -> tuple[Demand, ...]:
    """Each job of a sweep reads the demands of all the others."""
    work = json.loads(gzip.decompress(content))
    demands = []
    with understood(work["format"], path):
        output_sets = list(map(outputs_from_json, work["outputs"]))
        for row, targets in zip(work["demands"], work.get("mcse", repeat({}))):
            family, cell, place, count = row
            keys = family_from_json(family), cell_from_json(cell), output_sets[place]
            demands.append(Demand(*keys, count, tuple(targets.items())))
    return tuple(demands)


def _of_current_code(store: Store, demands: Sequence[Demand]) -> list[Demand]:
    if not store.code_versions.entries:
        return list(demands)
    is_current = store.code_versions.is_current
    current: dict[tuple[int, str], tuple[Output, ...]] = {}  # most share one tuple of outputs
    kept = []
    for demand in demands:
        scenario, outputs = demand.cell.scenario, demand.outputs
        if (key := (id(outputs), scenario.name)) not in current:
            current[key] = tuple(o for o in outputs if is_current(o.method, [scenario]))
        if is_current(scenario):
            kept.append(demand._replace(outputs=current[key]))
    return kept
