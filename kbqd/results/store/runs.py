"""Records each run's resolved config and its demands in a results folder."""

import gzip
import json
import zlib
from collections.abc import Sequence
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from kbqd.errors import InputError
from kbqd.results.store.cells import Demand, Output, digest, with_methods
from kbqd.results.store.files import files_in, read_whole, write_whole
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
