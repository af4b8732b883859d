"""The results as plain text: a summary, and tables of level and power with a column a test."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from kbqd.model.cells import slug
from kbqd.model.levels import NO_LEVEL
from kbqd.results.measuring.measures import RATE
from kbqd.results.summary.columns import (
    factor_columns,
    name_for_tests,
    plain_names,
    without_absent_factors,
)
from kbqd.results.summary.factors import factors_of_methods, meaningless_keys, size_keys
from kbqd.results.summary.order import in_order, levels_in
from kbqd.wording import assignments, counted, listed, printable, span

_SHAPE = ["k", "n", "sizes", "d"]
_ORIGIN = ["rule", "alpha", "seed", "scenario_id", "scenario_version"]
_OF_A_TEST = ["method", "resampling", "B", "b", "method_id", "method_version"]
_OF_A_RATE = ["scenario", "effect", "null_effect", "h", "value", "N", "failures"]
_Row = dict[str, Any]


def readable_tables(rows: pd.DataFrame) -> dict[str, str]:
    """The text of `level/<scenario>.txt` and `power/<scenario>.txt`."""
    if not (is_rate := rows["measure"] == RATE).any():
        return {}
    rates = without_absent_factors(rows if is_rate.all() else rows[is_rate])
    factors, of_methods = factor_columns(rates), factors_of_methods(rates)
    of_scenarios = [key for key in factors if key not in of_methods]
    names = {key: name_for_tests(key, rates) for key in factors}
    columns = [*_SHAPE, *_ORIGIN, *_OF_A_TEST, *_OF_A_RATE, *factors]
    rates = in_order(rates[columns], [*_SHAPE, *of_scenarios, "rule", "alpha", "seed"])
    sections: dict[tuple[str, str], dict[Any, list[_Row]]] = defaultdict(lambda: defaultdict(list))
    for values in rates.to_numpy(object, na_value=None).tolist():
        row = dict(zip(columns, values))
        kind = "level" if row["effect"] == row["null_effect"] else "power"
        sections[kind, row["scenario"]][tuple(values[: len(_SHAPE) + len(_ORIGIN)])].append(row)
    files = {}
    for (kind, scenario), parts in sections.items():
        title = f"{kind.capitalize()} of {scenario}. Standard errors are in rates.csv."
        texts = (_section(part, of_scenarios, of_methods, names) for part in parts.values())
        files[f"{kind}/{slug(scenario)}.txt"] = "\n\n".join([title, *texts]) + "\n"
    return files


def summary(rows: pd.DataFrame, folder: Path) -> str:
    """A few lines on what the rates and the performance measures cover."""
    is_rate = rows["measure"] == RATE
    lines = _summary(rows[is_rate], "rate", folder)
    lines += _summary(rows[~is_rate], "performance measure", folder)
    return "\n".join(map(printable, lines or [f"No rates in {folder}"]))


def _summary(rows: pd.DataFrame, noun: str, folder: Path) -> list[str]:
    if rows.empty:
        return []
    rows = without_absent_factors(rows)
    keys = ["scenario", "method", *size_keys(rows), "d", "effect", *factor_columns(rows)]
    keys += ["h", "alpha", "seed"] if rows["seed"].nunique() > 1 else ["h", "alpha"]
    facts, meaningless = {}, meaningless_keys(rows)
    for key in keys:
        levels = [level for level in levels_in(rows, key) if level is not NO_LEVEL]
        if levels and key not in meaningless:
            name = name_for_tests(key, rows) if noun == "rate" else key
            facts[plain_names(rows).get(key, name)] = listed(levels)
    if noun != "rate":
        facts["measure"] = ", ".join(levels_in(rows, "measure"))
    facts["N"] = span(rows["N"])
    if failed := int((rows["failures"] > 0).sum()):
        facts["N"] += f", without the failed replications of {counted(failed, noun)}"
    lines = [f"  {key:<9} {text}" for key, text in facts.items()]
    return [f"{counted(len(rows), noun)} in {folder}", *lines]


def _section(
    rows: list[_Row], of_scenarios: list[str], of_methods: list[str], names: Mapping[str, str]
) -> str:
    headings: dict[tuple[Any, ...], str] = {}
    lines: dict[tuple[float, float], dict[str, str]] = defaultdict(dict)
    for row in rows:
        if (test := tuple(row[key] for key in _OF_A_TEST)) not in headings:
            heading = _heading(row, of_methods, names)
            if heading in headings.values():
                heading += f"/{row['method_id']}v{row['method_version']}"
            headings[test] = heading
        rate = f"{row['value']:.3f}" if row["N"] else "none"
        lines[row["effect"], row["h"] or 0][headings[test]] = rate + (
            "!" if row["failures"] else ""
        )

    keys = [key for key in (*_SHAPE, *of_scenarios, *_ORIGIN) if rows[0][key] is not None]
    facts = {names.get(key, key): rows[0][key] for key in keys}
    if "problem" in facts and "sizes" not in facts and facts["k"] <= 2:
        del facts["k"]
    text = [
        f"{assignments(facts)}, N = {span([row['N'] for row in rows])}",
        "  ".join(["  effect", "       h", *headings.values()]),
    ]
    for (effect, h), found in sorted(lines.items()):
        cells = [found.get(heading, "").rjust(len(heading)) for heading in headings.values()]
        text.append("  ".join([f"{effect:8g}", f"{h:8g}" if h else " " * 8, *cells]).rstrip())
    if any(row["failures"] for row in rows):
        text.append("! Failed replications are left out: see failures.csv.")
    return "\n".join(text)


def _heading(row: _Row, of_methods: list[str], names: Mapping[str, str]) -> str:
    settings = {"B": row["B"] and int(row["B"]), "b": row["b"]}
    settings |= {names[key]: row[key] for key in of_methods}
    words = [f"{key}={value}" for key, value in settings.items() if value is not None]
    return printable("/".join([row["method"], row["resampling"][:4], *words]))
