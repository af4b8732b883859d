"""Settings as files have them: five in fields and columns of their own, and any others by name."""

from collections.abc import Mapping
from typing import Any

from kbqd.model.cells import Output
from kbqd.model.settings import Settings

IN_COLUMNS = ("resampling", "rule", "h", "B", "b")
TUNING = "h"
"""The one of them that is tuned: a comparison shows a method at a value that is chosen for it."""
OWN = "own"
"""Stands for the resampling and the rule of a method that has neither."""
_OF_A_STATISTIC = "calibrated"


def columns_of(output: Output) -> dict[str, Any]:
    """The value in each of the five."""
    settings = output.settings.by_name
    columns = {name: settings.get(name) for name in IN_COLUMNS}
    usual_rule = _OF_A_STATISTIC if output.method.kind == "statistic" else OWN
    columns["rule"] = columns["rule"] or usual_rule
    columns["resampling"] = columns["resampling"] or OWN
    return columns


def other_settings(output: Output) -> Mapping[str, Any]:
    return {name: v for name, v in output.settings.by_name.items() if name not in IN_COLUMNS}


def settings_from(columns: Mapping[str, Any], others: Mapping[str, Any], kind: str) -> Settings:
    """Of a method of this kind."""
    values = {name: columns.get(name) for name in IN_COLUMNS if columns.get(name) != OWN}
    if kind == "statistic":
        del values["rule"]
    return Settings.of({**values, **others})
