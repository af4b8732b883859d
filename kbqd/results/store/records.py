"""What a run records beside its blocks: its config and demands, and its labels.

Changing a label recomputes nothing. Each record has a file of its own, so that jobs need
no lock.
"""

import gzip
import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from kbqd.errors import InputError
from kbqd.model.cells import Demand, Output, digest, slug, with_items
from kbqd.results.store.files import files_in, json_in, read_whole, write_whole
from kbqd.results.store.folder import Store, package_versions
from kbqd.results.store.formats import (
    FORMAT,
    cell_from_json,
    family_from_json,
    outputs_from_json,
    to_json,
    understood,
)

# These say where and how fast a run goes, not what it computes, and may hold paths.
_LOCAL_KEYS = {"out", "n_jobs", "block_seconds", "shard", "shards", "retry_failed", "dry_run"}
_SafeLoader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_SafeDumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def record_run(
    store: Store, config: dict[str, Any], demands: Sequence[Demand], fingerprints: dict[str, str]
) -> None:
    record = {
        "format": FORMAT,
        "versions": package_versions(),
        "fingerprints": fingerprints,
        "config": {key: value for key, value in config.items() if key not in _LOCAL_KEYS},
    }
    output_sets: dict[tuple[Output, ...], int] = {}
    rows = [
        [
            to_json(family),
            to_json(cell),
            output_sets.setdefault(outputs, len(output_sets)),
            replications,
        ]
        for family, cell, outputs, replications, _ in demands
    ]
    named = [list(map(to_json, outputs)) for outputs in output_sets]
    work = {"format": FORMAT, "outputs": named, "demands": rows}
    if any(demand.mcse for demand in demands):
        work["mcse"] = [dict(demand.mcse) for demand in demands]
    stem = store.folder / "runs" / digest(record, 12)
    write_whole(
        stem.with_suffix(".yaml"),
        yaml.dump(record, Dumper=_SafeDumper, allow_unicode=True, sort_keys=False).encode(),
    )
    write_whole(stem.with_suffix(".json.gz"), gzip.compress(json.dumps(work).encode(), mtime=0))


class Run(NamedTuple):
    config: dict[str, Any]
    versions: dict[str, str]


def recorded_runs(store: Store) -> list[Run]:
    runs = []
    for path in files_in(store.folder, "runs/*.yaml"):
        try:
            record = yaml.load(read_whole(path), _SafeLoader)
            with understood(record["format"], path):
                config, versions = record["config"], record.get("versions", {})
        except (yaml.YAMLError, KeyError, TypeError) as error:
            raise InputError(
                f"{path} is damaged: delete it, or repeat the run that wrote it"
            ) from error
        runs.append(Run(config, versions))
    return runs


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


def write_labels(folder: Path, labels: Mapping[str, str | None]) -> None:
    """A file for each test, so that runs of other tests need no lock."""
    for test, label in labels.items():
        path = folder / "labels" / f"{slug(test)}.json"
        if label is None:
            path.unlink(missing_ok=True)
        else:
            write_whole(path, json.dumps({test: label}).encode())
    earlier = _order_of_tests(folder)
    if (order := _reordered(earlier, list(labels))) != earlier:
        write_whole(folder / "labels" / "tests.order", "\n".join(order).encode())


def write_orders(folder: Path, levels: Mapping[str, list[str]]) -> None:
    """For each column of text, its levels as a run has given them."""
    known = read_orders(folder)
    for key, given in levels.items():
        if (order := _reordered(known.get(key, []), given)) != known.get(key):
            write_whole(
                folder / "labels" / f"{slug(key)}.levels", json.dumps({key: order}).encode()
            )


def read_orders(folder: Path) -> dict[str, list[str]]:
    """By column, `test` among them."""
    orders = {key: list(map(_unguarded, order)) for key, order in _read(folder, "levels").items()}
    return orders | {"test": _order_of_tests(folder)}


def _unguarded(label: str) -> str:
    """0.3.0 recorded a level as its CSV field, which guards what looks like a formula."""
    return label[1:] if label[:2] in ("'=", "'+", "'-", "'@") else label


def _reordered(earlier: list[str], given: list[str]) -> list[str]:
    """Reorder the known levels as in `given`, and append the new ones."""
    waiting, again = iter(given), set(given)
    return [*(next(waiting) if name in again else name for name in earlier), *waiting]


def _order_of_tests(folder: Path) -> list[str]:
    try:
        names = read_whole(folder / "labels" / "tests.order").decode(errors="replace")
    except FileNotFoundError:
        return []
    return list(dict.fromkeys(names.splitlines()))


def read_labels(folder: Path) -> dict[str, str]:
    return _read(folder, "json")


def _read(folder: Path, suffix: str) -> dict[str, Any]:
    labels: dict[str, Any] = {}
    for path in files_in(folder, f"labels/*.{suffix}"):
        with json_in(path) as record:
            labels |= dict(record)
    return labels


def write_case_keys(folder: Path, names: Iterable[str]) -> None:
    """The parameters that `cases` has set. Each is a column, even a list that never varies."""
    for name in names:
        write_whole(folder / "labels" / f"{slug(name)}.column", name.encode())


def read_case_keys(folder: Path) -> set[str]:
    paths = files_in(folder, "labels/*.column")
    return {read_whole(path).decode(errors="replace") for path in paths}
