"""Runs the parts of a study that give one table each, such as timings and the penguins."""

import inspect
from pathlib import Path
from typing import Any

import yaml
from threadpoolctl import threadpool_limits

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import digest, slug
from kbqd.results.exports.frames import as_csv
from kbqd.results.store.files import write_whole
from kbqd.results.store.formats import present_name
from kbqd.results.store.ownership import (
    refuse_to_replace,
)
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import locate


class Analysis:
    """One entry under `analyses`. Its table has a record of the settings that made it."""

    def __init__(self, name: str, config: dict[str, Any], fingerprints: Fingerprints) -> None:
        self.name, declared = name, config["analyses"][name]
        valid.mapping(f"analyses.{name}", declared, ["function", "settings"], ["function"])
        self._function, seed = locate(declared["function"]), config["seed"]
        try:
            bind = inspect.signature(self._function).bind
            self._arguments = bind(seed=seed, **declared.get("settings", {}))
        except TypeError as error:
            raise InputError(f"analyses.{name}: {error}") from error
        self._settings = declared | {"seed": seed}
        if fingerprint := fingerprints.of(self._settings["function"]):
            self._settings["fingerprint"] = fingerprint

    def check_out(self, folder: Path) -> None:
        """Its table may have any columns, so only the record tells whose the two files are."""
        table, record, recorded = self._stored(folder)
        if not recorded:
            refuse_to_replace(path for path in (table, record) if path.exists())

    def is_pending(self, folder: Path) -> bool:
        """Whether its table is missing, or was made with other settings or code."""
        table, _, recorded = self._stored(folder)
        # An earlier kbqd kept no fingerprint.
        wanted = {k: v for k, v in self._settings.items() if k != "fingerprint" or k in recorded}
        return not table.exists() or recorded != wanted

    def run(self, folder: Path) -> None:
        with threadpool_limits(1):
            result = self._function(*self._arguments.args, **self._arguments.kwargs)
        table, record, earlier = self._stored(folder)
        if table.exists() and earlier.get("fingerprint") != self._settings.get("fingerprint"):
            for path in (table, record):
                aside = path.parent / "earlier" / f"{path.stem}-{digest(earlier)}{path.suffix}"
                write_whole(aside, path.read_bytes() if path.exists() else b"")
        # The record comes first, or a kill would leave a table that nothing shows to be ours.
        table.unlink(missing_ok=True)
        write_whole(record, yaml.safe_dump(self._settings, sort_keys=False).encode())
        write_whole(table, as_csv(result))

    def _stored(self, folder: Path) -> tuple[Path, Path, dict[str, Any]]:
        table = folder / "analyses" / f"{slug(self.name)}.csv"
        record = table.with_suffix(".yaml")
        try:
            recorded = yaml.safe_load(record.read_bytes())
            return table, record, recorded | {"function": present_name(recorded["function"])}
        except (OSError, ValueError, LookupError, TypeError, yaml.YAMLError):  # absent or damaged
            return table, record, {}
