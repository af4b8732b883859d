"""Compares results with earlier ones of the same seed, which have had the same samples.

Chance then explains no difference. A test that takes the two for independent would miss large ones.
"""

from collections.abc import Iterator
from math import isclose, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kbqd.arrays import Bools, Floats
from kbqd.errors import InputError, caution
from kbqd.model.values import Values
from kbqd.results.analysis.selection import Where
from kbqd.results.exports.frames import with_plain_names, with_plain_values
from kbqd.results.measuring.measures import MEASURES, RATE
from kbqd.results.published.counterparts import counterparts, shared_keys
from kbqd.results.published.matching import kept_rows
from kbqd.results.published.verdict import reasons_not_compared
from kbqd.results.summary.columns import name_for_tests
from kbqd.results.summary.factors import lacking_keys
from kbqd.results.summary.results import Results, Row, rows_of
from kbqd.wording import assignments, counted, span

ROUNDING = 1e-6
"""By this share, a p-value or an estimate may differ, as after a sum in another order."""
_DIGITS_OF_A_RATE = 8
_NAMED = ("scenario", "n", "effect", "method")
_IN_WORDS = {
    "reject": "decision",
    "pvalue": "p-value",
    "se": "standard error",
    "low": "lower limit",
    "high": "upper limit",
    "null_value": "null value",
}


class Finding(NamedTuple):
    """For one earlier figure."""

    value: float = nan
    published_value: float = nan
    N: int | None = None
    """The replications that were compared, failed ones included."""
    differs: bool | None = None
    first_replication: int | None = None
    note: str = ""
    """How it differs, or why it was not compared."""


def compared_exactly(ours: Results, theirs: Results, where: Where) -> pd.DataFrame:
    """A row for each of theirs, whose table has its lines as the index. The verdict is `attrs`."""
    earlier = theirs.table[theirs.table["_stop"] > 0]
    found = counterparts(ours.table, earlier)
    is_wanted = (found["place"] < 0) | found["place"].isin(_kept_places(ours, where))
    earlier, found = earlier[is_wanted.to_numpy()], found[is_wanted]
    our_rows = ours.table.iloc[found["place"].clip(0)]

    findings, differences = [], _Differences(ours, theirs)
    for our_row, row, note in zip(rows_of(our_rows), rows_of(earlier), found["note"]):
        findings.append(Finding(note=note) if note else _finding(differences, our_row, row))
    keys = _named(our_rows, earlier, is_found=(found["place"] >= 0).to_numpy())
    figures = pd.DataFrame(findings, columns=Finding._fields)
    figures = figures.astype({"N": "Int64", "differs": "boolean", "first_replication": "Int64"})
    return _with_verdict(keys, figures.assign(line=earlier.index), our_rows)


def _kept_places(results: Results, where: Where) -> Any:
    table = results.table
    return table.index.get_indexer(kept_rows(results, where)["_row"] if where else table.index)


class _Differences:
    """Finds the first replication that differs, once for all the measures of an output."""

    def __init__(self, ours: Results, theirs: Results) -> None:
        self.ours, self.theirs = ours, theirs
        self._known: dict[tuple[int, ...], tuple[bool, tuple[int, str] | None]] = {}

    def between(self, our_row: Row, row: Row) -> tuple[bool, tuple[int, str] | None]:
        """Whether both sides have their replications, and where and how they first differ."""
        if "_output" not in row:  # it is a table's
            return False, None
        key = our_row["_cell"], our_row["_output"], row["_cell"], row["_output"]
        if key not in self._known:
            values, earlier = self.ours.values_of(our_row), self.theirs.values_of(row)
            self._known[key] = False, None
            if values is not None and earlier is not None:
                found = _differences(values, earlier, min(values.stop, earlier.stop))
                self._known[key] = True, min(found, key=lambda each: each[0], default=None)
        return self._known[key]


def _finding(differences: _Differences, our_row: Row, row: Row) -> Finding:
    if not our_row["_stop"]:
        return Finding(note="all of our replications have yet to be run")
    stop = min(our_row["_stop"], row["_stop"])
    has_replications, first = differences.between(our_row, row)
    our_row = _cut(our_row, differences.ours, stop)
    if has_replications:
        both = our_row["value"], _cut(row, differences.theirs, stop)["value"]
        return Finding(*both, stop, True, *first) if first else Finding(*both, stop, False)
    if our_row["_stop"] != row["_stop"]:
        return Finding(note=f"it has {row['_stop']:,} replications: run as many")
    return _by_count(our_row, row)


def _cut(row: Row, results: Results, stop: int) -> Row:
    """As it was after so many replications, if those are at hand."""
    values = results.values_of(row) if row["_stop"] > stop else None
    return (
        row if values is None else _counted(values.before(stop), row["measure"]) | {"_stop": stop}
    )


def _differences(values: Values, earlier: Values, stop: int) -> Iterator[tuple[int, str]]:
    """For each thing that a replication gives, the first in which it differs, and how."""
    if _are_identical(values, earlier):
        return
    values, earlier = values.before(stop), earlier.before(stop)
    if len(changed := np.setxor1d(values.failed, earlier.failed)):
        has_failed = changed[0] in values.failed
        yield int(changed[0]), "it fails, and did not" if has_failed else "it failed, and does not"
    for name in (name for name in earlier.columns if name in values.columns):
        now, before = (_column(each, name, stop) for each in (values, earlier))
        if (differs := ~_agree(now, before)).any():
            at = int(differs.argmax())
            yield at, f"the {_IN_WORDS.get(name, name)} is {now[at]:.7g}, and was {before[at]:.7g}"


def _are_identical(values: Values, earlier: Values) -> bool:
    """To the bit, which is quick to see, and the usual case."""
    both = [[each.replication, each.failed, *each.columns.values()] for each in (values, earlier)]
    return list(values.columns) == list(earlier.columns) and all(
        now.tobytes() == before.tobytes() for now, before in zip(*both)
    )


def _column(values: Values, name: str, stop: int) -> Floats:
    column = np.full(stop, nan)
    column[values.replication] = values[name]
    return column


def _agree(now: Floats, before: Floats) -> Bools:
    """A value near 0 has no scale of its own, and takes that of the others."""
    if np.array_equal(now, before, equal_nan=True):
        return np.ones(len(now), bool)
    sizes = np.abs(before[np.isfinite(before)])
    least = ROUNDING * np.median(sizes) if len(sizes) else 0
    return np.isclose(now, before, ROUNDING, least, equal_nan=True)


def _value(values: Values, name: str) -> float:
    measure = MEASURES[name]
    return float(measure.of(measure.usable(values)).value) if len(values) else nan


def _counted(values: Values, measure: str) -> dict[str, Any]:
    """As a row of the long table has them."""
    n_usable = len(MEASURES[measure].usable(values))
    row = {"value": _value(values, measure)}
    row["failures"] = len(values.failed) + len(values) - n_usable
    if measure == RATE:
        row["rejections"] = values["reject"].sum()
        row["rejections_even"] = values.of_parity(0)["reject"].sum()
    return row


def _by_count(ours: Row, theirs: Row) -> Finding:
    same = Finding(ours["value"], theirs["value"], theirs["_stop"], False)
    counts = {"failures": "failures"}
    if theirs["measure"] == RATE and "rejections" in theirs:
        counts |= {"rejections": "rejections", "rejections_even": "rejections in even replications"}
    elif not _is_the_same_value(ours["value"], theirs):
        note = f"it is {ours['value']:.7g}, and was {theirs['value']:.7g}"
        return same._replace(differs=True, note=note)
    for key in (key for key in counts if key in theirs and ours[key] != theirs[key]):
        note = f"there are {ours[key]:,.0f} {counts[key]}, and there were {theirs[key]:,.0f}"
        return same._replace(differs=True, note=note)
    return same


def _is_the_same_value(value: float, theirs: Row) -> bool:
    least = np.nan_to_num(ROUNDING * theirs.get("mcse", 0), posinf=0)
    least += 10.0**-_DIGITS_OF_A_RATE if theirs["measure"] == RATE else 0
    are_absent = np.isnan(value) and np.isnan(theirs["value"])
    return bool(are_absent) or isclose(value, theirs["value"], rel_tol=ROUNDING, abs_tol=least)


def _named(ours: pd.DataFrame, theirs: pd.DataFrame, *, is_found: Bools) -> pd.DataFrame:
    """The keys that tell the rows apart: as we spell them, or else as they do."""
    keys = [key for key in shared_keys(ours, theirs) if key not in lacking_keys(ours)]
    both = [side[keys].astype(object).reset_index(drop=True) for side in (ours, theirs)]
    named = both[0].where(pd.Series(is_found), both[1], axis="index")
    has_measures = (theirs["measure"] != RATE).any()
    wanted = [*_NAMED, "measure"] if has_measures else _NAMED
    if not (has_telling_sizes := ours["_is_unequal"].any()):
        named = named.drop(columns="sizes", errors="ignore")
    varying = [key for key in named if key in wanted or named[key].nunique() > 1]
    named = named[[*varying, *(["sizes"] if has_telling_sizes and "sizes" not in varying else [])]]
    return with_plain_values(named).infer_objects()


def _with_verdict(keys: pd.DataFrame, figures: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    has_measures = "measure" in keys
    noun = "figure" if has_measures else "rate"
    is_compared = figures["differs"].notna()
    missed = list(reasons_not_compared(figures[~is_compared]))
    if not is_compared.any():
        raise InputError(" ".join([f"no earlier {noun} could be compared.", *missed]))
    if left := int((~is_compared).sum()):
        caution(f"{left:,} of {len(figures):,} {noun}s were not compared. {missed[0]}")

    if has_measures:
        keys = with_plain_names(keys)
    else:
        keys = keys.rename(columns=lambda key: name_for_tests(key, ours))
    notes = [*_in_words(keys, figures[is_compared], left, noun), *missed]
    if not has_measures:
        figures = figures.rename(columns={"value": "rate", "published_value": "published_rate"})
    keys = keys.rename(columns={key: f"parameter_{key}" for key in figures})
    table = pd.concat([figures["line"], keys, figures.drop(columns="line")], axis=1)
    table.attrs = {
        "agrees": not figures["differs"].any(),
        "complete": not left,
        "exact": True,
        "notes": notes,
        "shipped": set(ours.loc[ours["_kind"] == "shipped", "method"]),
        "labels": dict(zip(ours["method"], ours["_label"])),
    }
    return table


def _in_words(keys: pd.DataFrame, figures: pd.DataFrame, left: int, noun: str) -> Iterator[str]:
    scope = f"{counted(len(figures), noun)} compared exactly, with N = {span(figures['N'])}"
    if left:
        scope += f", and {left:,} more unchecked"
    wrong = figures[figures["differs"].astype(bool)]
    if wrong.empty:
        yield f"The results are the same as the earlier ones: {scope}."
        return
    yield f"The results DIFFER from the earlier ones in {len(wrong):,} of {scope}."
    first = wrong.iloc[0]
    place = assignments({str(k): v for k, v in keys.loc[wrong.index[0]].dropna().items()})
    if pd.notna(first["first_replication"]):
        place += f", in replication {first['first_replication']}"
    yield f"The first is at {place}: {first['note']}."
    yield (
        "With the same seed they should have the same samples, so chance explains nothing. If the "
        "scenario now draws in another way, compare runs of two seeds."
    )
