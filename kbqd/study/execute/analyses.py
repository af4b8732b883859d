"""Runs the parts of a study that give one table each, such as timings and the penguins."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import yaml
from omegaconf import OmegaConf
from threadpoolctl import threadpool_limits

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.results.rates.write import as_csv
from kbqd.results.store.cells import digest, slug
from kbqd.results.store.files import write_whole
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import current_path, locate


def check_analyses(config: dict[str, Any]) -> None:
    for name, declared in config["analyses"].items():
        valid.mapping(f"analyses.{name}", declared, ["function", "settings"], ["function"])
        try:
            inspect.signature(locate(declared["function"])).bind(
                seed=0, **declared.get("settings", {})
            )
        except TypeError as error:
            raise InputError(f"analyses.{name}: {error}") from error


def pending_analyses(
    config: dict[str, Any], folder: Path, fingerprints: Fingerprints
) -> Iterator[str]:
    """The analyses whose table is missing, or was made with other settings or code."""
    for name in config["analyses"]:
        table, record = _paths(folder, name)
        wanted, recorded = _settings(config, name, fingerprints), _recorded(record) or {}
        if "fingerprint" not in recorded:  # an earlier kbqd kept none
            wanted.pop("fingerprint", None)
        if not table.exists() or recorded != wanted:
            yield name


def run_analysis(
    config: dict[str, Any], folder: Path, name: str, fingerprints: Fingerprints
) -> None:
    declared, settings = config["analyses"][name], _settings(config, name, fingerprints)
    with threadpool_limits(1):
        result = locate(declared["function"])(seed=config["seed"], **declared.get("settings", {}))
    table, record = _paths(folder, name)
    earlier = _recorded(record) or {}
    if table.exists() and earlier.get("fingerprint") != settings.get("fingerprint"):
        for path in (table, record):
            aside = path.parent / "earlier" / f"{path.stem}-{digest(earlier)}{path.suffix}"
            write_whole(aside, path.read_bytes() if path.exists() else b"")
    write_whole(table, as_csv(result))
    write_whole(record, OmegaConf.to_yaml(settings).encode())


def _paths(folder: Path, name: str) -> tuple[Path, Path]:
    table = folder / "analyses" / f"{slug(name)}.csv"
    return table, table.with_suffix(".yaml")


def _settings(config: dict[str, Any], name: str, fingerprints: Fingerprints) -> dict[str, Any]:
    settings = _by_current_path(config["analyses"][name] | {"seed": config["seed"]})
    fingerprint = fingerprints.of(settings["function"])
    return settings | {"fingerprint": fingerprint} if fingerprint else settings


def _recorded(record: Path) -> dict[str, Any] | None:
    try:
        return _by_current_path(
            cast(dict[str, Any], OmegaConf.to_container(OmegaConf.load(record)))
        )
    except (OSError, ValueError, LookupError, TypeError, yaml.YAMLError):  # absent or damaged
        return None


def _by_current_path(settings: dict[str, Any]) -> dict[str, Any]:
    return settings | {"function": current_path(str(settings["function"]))}
