"""Reads the exported tables: to verify them, and to open a folder that has no blocks."""

import io
import zlib
from pathlib import Path
from typing import Any

import pandas as pd

from kbqd.errors import InputError
from kbqd.results.store.files import json_in

_TEXT = ["scenario", "scenario_id", "sizes", "test", "test_id", "resampling", "rule"]
_TEXT += ["method", "method_id", "output", "measure"]


def exported_file(folder: Path, name: str) -> Path | None:
    """The file of that name, or else a packed one."""
    return next((path for path in (folder / name, folder / f"{name}.gz") if path.is_file()), None)


def read_export(source: Path | io.BytesIO) -> pd.DataFrame:
    try:
        # Only an empty field is missing: a scenario may well be called "null" or "NA".
        return pd.read_csv(
            source,
            dtype=dict.fromkeys(_TEXT, str),
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
        )
    except (ValueError, EOFError, zlib.error) as error:
        raise InputError(f"{source} is damaged: {error}") from error


def read_definitions(folder: Path) -> dict[str, Any]:
    """What each id of the exported tables stands for."""
    try:
        with json_in(folder / "definitions.json", "delete it") as definitions:
            return {key: dict(definition) for key, definition in definitions.items()}
    except FileNotFoundError:
        return {}
