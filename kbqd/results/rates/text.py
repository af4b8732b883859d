"""The rates as plain text: a summary, and tables of level and power with a column a test."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from kbqd.model.cells import slug
from kbqd.results.rates.columns import (
    Record,
    as_rates,
    in_order,
    levels_of,
    parameter_columns,
    parameters_of_scenarios,
    parameters_of_tests,
    size_keys,
    unused_keys,
)
from kbqd.wording import assignments, counted, listed, printable

_SECTION = ["k", "n", "sizes", "d", "rule", "alpha", "seed", "scenario_id", "scenario_version"]


def readable_tables(rates: pd.DataFrame) -> dict[str, str]:
    """The text of `level/<scenario>.txt` and `power/<scenario>.txt`."""
    if rates.empty:
        return {}
    of_scenarios, of_tests = parameters_of_scenarios(rates), parameters_of_tests(rates)
    rates = in_order(rates, ["k", "n", "sizes", "d", *of_scenarios, "rule", "alpha", "seed"])
    sections: dict[tuple[str, str], dict[Any, list[Record]]] = defaultdict(
        lambda: defaultdict(list)
    )
    columns = list(rates)
    for values in rates.to_numpy(object, na_value=None):
        row = dict(zip(columns, values))
        kind = "level" if row["effect"] == row["null_effect"] else "power"
        sections[kind, row["scenario"]][tuple(row[key] for key in _SECTION)].append(row)
    files = {}
    for (kind, scenario), parts in sections.items():
        title = f"{kind.capitalize()} of {scenario}. Standard errors are in rates.csv."
        texts = (_section(rows, of_scenarios, of_tests) for rows in parts.values())
        files[f"{kind}/{slug(scenario)}.txt"] = "\n\n".join([title, *texts]) + "\n"
    return files


def summary(rates: pd.DataFrame, performance: pd.DataFrame, folder: Path) -> str:
    """A few lines on what the rates and the performance measures cover."""
    tables = {"rate": rates, "performance measure": as_rates(performance)}
    lines = [line for noun, table in tables.items() for line in _summary(table, noun, folder)]
    return "\n".join(map(printable, lines or [f"No rates in {folder}"]))


def _summary(table: pd.DataFrame, noun: str, folder: Path) -> list[str]:
    if table.empty:
        return []
    parameters = [key for key in parameter_columns(table) if key != "measure" or noun == "rate"]
    keys = ["scenario", "test", *size_keys(table), "d", "effect", *parameters, "h", "alpha", "seed"]
    facts = {
        key: listed(sorted(table[key].unique()) if key == "test" else levels_of(table[key]))
        for key in keys
        if table[key].notna().any()
        and (key != "seed" or table[key].nunique() > 1)
        and key not in unused_keys(table)
    }
    if noun != "rate":
        facts = {"method" if key == "test" else key: text for key, text in facts.items()}
        facts["measure"] = ", ".join(table["measure"].unique())
    facts["N"] = span(table["N"])
    if failed := int((table["failures"] > 0).sum()):
        facts["N"] += f", without the failed replications of {counted(failed, noun)}"
    lines = [f"  {key:<9} {text}" for key, text in facts.items()]
    return [f"{counted(len(table), noun)} in {folder}", *lines]


def span(values: pd.Series) -> str:
    low, high = values.min(), values.max()
    return f"{low:g}" if low == high else f"{low:g}–{high:g}"


def _section(rows: list[Record], of_scenarios: list[str], of_tests: list[str]) -> str:
    names: dict[tuple[Any, ...], str] = {}
    lines: dict[tuple[float, float], dict[str, str]] = defaultdict(dict)
    for row in rows:
        key = tuple(row[k] for k in ("test", "resampling", "B", "b", "test_id", "test_version"))
        if key not in names:
            settings = "".join(
                f"/{k}={row[k]}" for k in ("B", "b", *of_tests) if row[k] is not None
            )
            name = printable(f"{row['test']}/{row['resampling'][:4]}{settings}")
            names[key] = f"{name}/{key[-2]}v{key[-1]}" if name in names.values() else name
        rate = f"{row['rate']:.3f}" if row["N"] else "none"
        lines[row["effect"], row["h"] or 0][names[key]] = rate + "!" * bool(row["failures"])

    facts = {
        k: rows[0][k]
        for k in (*_SECTION[:4], *of_scenarios, *_SECTION[4:])
        if rows[0][k] is not None
    }
    if "problem" in facts and "sizes" not in facts and facts["k"] <= 2:
        del facts["k"]
    counts = sorted(row["N"] for row in rows)
    text = [
        f"{assignments(facts)}, N = {'–'.join(dict.fromkeys(map(str, (counts[0], counts[-1]))))}",
        "  ".join(["  effect", "       h", *names.values()]),
    ]
    for (effect, h), found in sorted(lines.items()):
        cells = [found.get(name, "").rjust(len(name)) for name in names.values()]
        text.append("  ".join([f"{effect:8g}", f"{h:8g}" if h else " " * 8, *cells]).rstrip())
    if any(row["failures"] for row in rows):
        text.append("! Failed replications are left out: see failures.csv.")
    return "\n".join(text)
