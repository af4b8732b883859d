"""Brings rates.csv and the files beside it up to date with the blocks."""

import gzip
import json
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from kbqd.model.cells import Method, Scenario, digest, slug
from kbqd.model.levels import without_folders
from kbqd.results.exports.frames import (
    as_csv,
    critical_values_in,
    performance_in,
    rates_in,
    with_whole_counts,
)
from kbqd.results.exports.incidents import failures_file, warnings_file
from kbqd.results.exports.text import readable_tables
from kbqd.results.measuring.cache import CACHE, state_of, write_summary
from kbqd.results.measuring.counting import Summary, count
from kbqd.results.measuring.definitions import (
    Definition,
    definition_of_method,
    definition_of_scenario,
)
from kbqd.results.measuring.incidents import Incidents
from kbqd.results.measuring.reading import Snapshot
from kbqd.results.store.demands import demand_files
from kbqd.results.store.files import checksum_of, derived_in, files_in, keep_only, write_whole
from kbqd.results.store.folder import Store
from kbqd.results.store.labels import Wording
from kbqd.results.store.ownership import check_replaceable, refuse_to_replace
from kbqd.results.summary.results import Folder

_OF_INCIDENTS = ("failures.csv", "warnings.csv")
_EXPORTS = (
    *("rates.csv", "rates.csv.gz", "performance.csv", "critical_values.csv", "definitions.json"),
    *_OF_INCIDENTS,
)


class Counted(NamedTuple):
    """A folder whose blocks have just been counted."""

    folder: Folder
    incidents: Incidents

    @classmethod
    def of(cls, snapshot: Snapshot, paths: Iterable[Path] | None = None) -> "Counted":
        summary, incidents = count(snapshot, paths)
        return cls(Folder(snapshot, summary), incidents)


def check_folder_is_ours(store: Store, scenarios: Iterable[str]) -> None:
    """Refuse a run of these scenarios if it could replace a file that kbqd has not written."""
    texts = [f"{kind}/{slug(name)}.txt" for name in scenarios for kind in ("level", "power")]
    paths = [store.folder / name for name in (*_EXPORTS, *texts)]
    if store.paths() or demand_files(store):
        check_replaceable(paths)
        return
    # No run has been here, so even a table in our form is not made from this folder's blocks.
    paths += files_in(store.folder, "labels/*.json")
    refuse_to_replace(path for path in paths if path.exists())


def are_up_to_date(store: Store) -> bool:
    """Whether the exports were made from the blocks that are there now, whatever their times."""
    if not (written := derived_in(store.folder)):
        return False
    state = state_of(Snapshot.of(store), store.intact_paths())
    stated = written.get(_with_wording(state, Wording.of(store.folder)), {})
    return bool(stated) and all(checksum_of(store.folder / n) == stated[n] for n in stated)


def has_incidents(store: Store) -> bool:
    """Whether the folder has ever had a failure or a warning to report."""
    return any((store.folder / name).exists() for name in _OF_INCIDENTS)


def write_exports(store: Store) -> Counted:
    for _ in range(3):  # again if another job finished meanwhile: ours may have replaced its tables
        snapshot, paths = Snapshot.of(store), store.intact_paths()
        state = state_of(snapshot, paths)
        counted = Counted.of(snapshot, paths)
        files = _files(counted, store.folder)
        check_replaceable(store.folder / name for name in files)
        for name, content in files.items():
            write_whole(store.folder / name, content)
        written = [store.folder / name for name in files]
        if (packed := store.folder / "rates.csv.gz").exists():
            _repack(packed, files["rates.csv"])
            written.append(packed)
        if not store.damaged:  # or reading the cache would hide the damage
            write_summary(store.folder, counted.folder.summary, state)
            written.append(store.folder / CACHE)
        keep_only(store.folder, written, _with_wording(state, counted.folder.wording), alone=True)
        if set(store.paths()) <= {*paths, *store.damaged}:
            break
    return counted


def exported_table(folder: Folder, name: str) -> pd.DataFrame:
    """rates.csv, performance.csv or critical_values.csv."""
    if name == "performance.csv":
        return performance_in(folder.all_rows)
    if name == "rates.csv":
        return with_whole_counts(rates_in(folder.all_rows))
    return with_whole_counts(critical_values_in(folder.all_critical_values))


def _files(counted: Counted, path: Path) -> dict[str, bytes]:
    """But for rates.csv, a table without rows is written only in the place of an earlier one."""
    folder, incidents = counted

    def is_wanted(name: str, has_rows: object) -> bool:
        return bool(has_rows) or (path / name).exists()

    tables = {"rates.csv": exported_table(folder, "rates.csv")}
    counts = {
        "performance.csv": len(folder.all_rows) - len(tables["rates.csv"]),
        "critical_values.csv": len(folder.summary.critical_values["N"]),
    }
    tables |= {
        name: exported_table(folder, name) for name in counts if is_wanted(name, counts[name])
    }
    if is_wanted("failures.csv", incidents.failures):
        tables["failures.csv"] = failures_file(incidents)
    if is_wanted("warnings.csv", incidents.warnings):
        tables["warnings.csv"] = warnings_file(incidents)
    files = {name: as_csv(table) for name, table in tables.items()}
    definitions = json.dumps(_definitions(folder.summary), indent=1, sort_keys=True)
    texts = {"definitions.json": definitions} | readable_tables(folder.all_rows)
    return files | {name: text.encode() for name, text in texts.items()}


def _definitions(summary: Summary) -> dict[str, Definition]:
    """What each id stands for, with the fingerprint that it has under each name."""
    found: dict[str, Definition] = {}
    fingerprints: dict[str, dict[str, str]] = {}

    def add(identifier: str, item: Scenario | Method, describe: Any, *arguments: Any) -> None:
        if identifier not in found:
            found[identifier] = without_folders(describe(*arguments))
        fingerprints.setdefault(identifier, {})[item.name] = item.fingerprint

    for family, (scenario, _), identifier, _ in summary.cells:
        add(identifier, scenario, definition_of_scenario, scenario, family)
    for output, identifier in summary.outputs:
        add(identifier, output.method, definition_of_method, output)
    for identifier, by_name in fingerprints.items():
        if any(by_name.values()):
            found[identifier]["fingerprints"] = by_name
    return found


def _with_wording(state: str, wording: Wording) -> str:
    """The state of a summary, and what else decides the exports."""
    return digest([state, sorted(wording.case_keys), wording.orders], 20)


def _repack(packed: Path, content: bytes) -> None:
    """Only if the unpacked content differs, as another zlib may pack it into other bytes."""
    check_replaceable([packed])
    try:
        is_outdated = gzip.decompress(packed.read_bytes()) != content
    except (gzip.BadGzipFile, EOFError, zlib.error):
        is_outdated = True
    if is_outdated:
        write_whole(packed, gzip.compress(content, mtime=0))
