"""Each run's record: its config, its package versions, and the work that it asked for."""

import gzip
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import yaml

from kbqd.errors import InputError
from kbqd.model.cells import Demand, Output, digest
from kbqd.results.store.files import files_in, read_whole, write_whole
from kbqd.results.store.folder import Store, package_versions
from kbqd.results.store.formats import (
    FORMAT,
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
