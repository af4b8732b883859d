"""Failures and warnings as tables: for Python with a column for each parameter, and as files."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from kbqd.model.cells import label_of, sizes_text
from kbqd.model.levels import key_of_level, levels_of_factor, without_folders
from kbqd.results.exports.frames import with_plain_names, with_plain_values
from kbqd.results.measuring.incidents import Incident, Incidents
from kbqd.results.summary.columns import CELL, column_of
from kbqd.results.summary.order import in_order
from kbqd.wording import assignments

_CELL = [*CELL, "seed"]
_FAILURES_CSV = [*_CELL, "replication", "test", "error", "parameters"]
_WARNINGS_CSV = [*_CELL, "test", "message", "count", "parameters"]
_Numbered = Iterable[tuple[Incident, int]]


def failures_frame(incidents: Incidents) -> pd.DataFrame:
    return _frame(list(_each_failure(incidents)), "replication")


def warnings_frame(incidents: Incidents) -> pd.DataFrame:
    return _frame(list(_counted_warnings(incidents)), "count")


def failures_file(incidents: Incidents) -> pd.DataFrame:
    return _file(_each_failure(incidents), _FAILURES_CSV, "replication", "error")


def warnings_file(incidents: Incidents) -> pd.DataFrame:
    return _file(_counted_warnings(incidents), _WARNINGS_CSV, "count", "message")


def _each_failure(incidents: Incidents) -> Iterator[tuple[Incident, int]]:
    for incident, replications in incidents.failures.items():
        yield from ((incident, replication) for replication in replications)


def _counted_warnings(incidents: Incidents) -> Iterator[tuple[Incident, int]]:
    return ((incident, len(replications)) for incident, replications in incidents.warnings.items())


def _frame(numbered: Sequence[tuple[Incident, int]], number: str) -> pd.DataFrame:
    parameters = {incident: incident.parameters for incident in dict(numbered)}
    stored = defaultdict(list)
    for own in parameters.values():
        for name, value in own.items():
            stored[name].append(value)
    levels = {name: levels_of_factor(values) for name, values in stored.items()}

    def keys_of(incident: Incident) -> dict[str, Any]:
        own = parameters[incident].items()
        keys: dict[str, Any] = {column_of(k): levels[k][key_of_level(value)] for k, value in own}
        if incident.family.sizes:
            keys["sizes"] = sizes_text(incident.family.sizes)
        method = incident.method.name if incident.method else None
        return keys | _cell_keys(incident) | {"method": method, "message": incident.message}

    keys = {incident: keys_of(incident) for incident in parameters}
    last = ["method", number, "message"]
    more = sorted({key for each in keys.values() for key in each} - {*_CELL, *last})
    rows = [keys[incident] | {number: value} for incident, value in numbered]
    table = with_plain_names(pd.DataFrame(rows, columns=[*_CELL, *more, *last]))
    return with_plain_values(in_order(table, table.columns).reset_index(drop=True))


def _file(numbered: _Numbered, columns: list[str], number: str, message: str) -> pd.DataFrame:
    keys: dict[Incident, dict[str, Any]] = {}
    rows = []
    for incident, value in numbered:
        if incident not in keys:
            keys[incident] = _cell_keys(incident) | {
                "test": incident.method.name if incident.method else None,
                "parameters": _parameters_in_words(incident),
                message: incident.message,
            }
        rows.append(keys[incident] | {number: value})
    table = pd.DataFrame(rows, columns=columns)
    return table.sort_values(columns) if rows else table


def _cell_keys(incident: Incident) -> dict[str, Any]:
    family, (scenario, effect) = incident.family, incident.cell
    return dict(zip(_CELL, [scenario.name, family.k, family.n, family.d, effect, family.seed]))


def _parameters_in_words(incident: Incident) -> str:
    sizes = {"sizes": list(incident.family.sizes)} if incident.family.sizes else {}
    labels = {name: label_of(value) for name, value in incident.parameters.items()}
    return assignments(sizes | without_folders(labels))
