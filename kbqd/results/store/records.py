"""What a run records beside its blocks: its config and demands, its labels, and its truths.

Changing a label or a truth recomputes nothing. Each record has a file of its own, so that jobs need
no lock.
"""

import gzip
import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from kbqd.errors import InputError
from kbqd.model.cells import Cell, Demand, Family, Output, digest, slug, with_methods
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
Truth = float | dict[str, float] | None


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
    demands: list[Demand]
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
        runs.append(Run(config, _demands(store, path.with_suffix(".json.gz")), versions))
    return runs


def recorded_demands(store: Store) -> list[Demand]:
    paths = files_in(store.folder, "runs/*.json.gz")
    return [demand for path in paths for demand in _demands(store, path)]


def _demands(store: Store, path: Path) -> list[Demand]:
    """A run's demands, without those on code that has changed since."""
    try:
        work = json.loads(gzip.decompress(read_whole(path)))
    except FileNotFoundError:  # another job has yet to write it
        return []
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError):
        store.damaged.add(path)
        return []
    code_versions = store.code_versions
    with understood(work["format"], path):
        labelled = (
            with_methods(outputs_from_json(r), code_versions.labelled) for r in work["outputs"]
        )
        output_sets = [tuple(o for o in s if code_versions.is_current(o.method)) for s in labelled]
        demands = [
            Demand(
                family_from_json(f),
                code_versions.labelled_cell(cell_from_json(c)),
                output_sets[o],
                count,
                tuple(mcse.items()),
            )
            for (f, c, o, count), mcse in zip(work["demands"], work.get("mcse", repeat({})))
        ]
    return [demand for demand in demands if code_versions.is_current(demand.cell.scenario)]


def write_labels(folder: Path, labels: Mapping[str, str | None]) -> None:
    """A file for each test, so that runs of other tests need no lock."""
    for test, label in labels.items():
        path = folder / "labels" / f"{slug(test)}.json"
        if label is None:
            path.unlink(missing_ok=True)
        else:
            write_whole(path, json.dumps({test: label}).encode())
    earlier = _order_of_tests(folder)
    if (order := _merged(earlier, list(labels))) != earlier:
        write_whole(folder / "labels" / "tests.order", "\n".join(order).encode())


def write_orders(folder: Path, levels: Mapping[str, list[str]]) -> None:
    """For each column of text, its levels as a run has given them."""
    known = read_orders(folder)
    for key, given in levels.items():
        if (order := _merged(known.get(key, []), given)) != known.get(key):
            write_whole(
                folder / "labels" / f"{slug(key)}.levels", json.dumps({key: order}).encode()
            )


def read_orders(folder: Path) -> dict[str, list[str]]:
    """By column, `test` among them. An earlier kbqd recorded none, or only that."""
    return _read(folder, "levels") | {"test": _order_of_tests(folder)}


def _merged(earlier: list[str], given: list[str]) -> list[str]:
    """Those given again swap the places that they had, and new ones come last."""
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


class Estimand(NamedTuple):
    """Of one method in one cell."""

    truth: Truth = None
    """One for all its outputs, or one for each by name."""
    alphas: tuple[float, ...] = (0.05,)

    def truth_of(self, output: str) -> float | None:
        return self.truth.get(output) if isinstance(self.truth, dict) else self.truth


def estimand_key(family: Family, cell: Cell, method: str) -> str:
    return digest([family, cell.scenario[:3], cell.effect, method], 16)


def estimand_in(known: Mapping[str, Estimand], family: Family, cell: Cell, method: str) -> Estimand:
    return known.get(estimand_key(family, cell, method), Estimand())


def estimand_files(folder: Path) -> list[Path]:
    return files_in(folder, "estimands/*.json")


def read_estimands(folder: Path) -> dict[str, Estimand]:
    found: dict[str, Estimand] = {}
    for path in estimand_files(folder):
        with json_in(path) as record:
            for key, (truth, alphas) in record.items():
                found[key] = _updated(found.get(key), Estimand(truth, alphas))
    return found


def write_estimands(folder: Path, estimands: Mapping[str, Estimand]) -> None:
    known = read_estimands(folder) if estimands else {}
    changed = {
        k: new for k, new in estimands.items() if _updated(known.get(k), new) != known.get(k)
    }
    if changed:
        numbers = (path.name[:6] for path in estimand_files(folder))
        number = 1 + max(map(int, filter(str.isdecimal, numbers)), default=0)
        name = f"{number:06d}-{digest(changed)}.json"
        write_whole(folder / "estimands" / name, json.dumps(changed).encode())


def _updated(old: Estimand | None, new: Estimand) -> Estimand:
    """A truth replaces the one before, and an α joins them, as it does among the rates."""
    return Estimand(new.truth, tuple(sorted({*(old.alphas if old else ()), *new.alphas})))
