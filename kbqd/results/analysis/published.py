"""Compares a published table with the results, and puts the outcome into words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kbqd.errors import InputError, caution
from kbqd.results.analysis import agreement
from kbqd.results.analysis.matching import Match, Matcher
from kbqd.results.analysis.selection import Selection
from kbqd.results.rates.read import Rates
from kbqd.wording import assignments, counted, listed

_FIGURES = ["published_rate", "published_N", "rate", "N", "z", "pvalue", "differs", "detectable"]
_NO_RATE = "the table has no rate there"
_MOST_SHOWN = 5


def compared(
    rates: Rates, where: Mapping[str, Any], printed: pd.DataFrame, notes: Sequence[str]
) -> pd.DataFrame:
    """A row for each printed rate. Its `attrs` say if it `agrees`, with a `pvalue` and `notes`.

    `printed` is what `kbqd.data.printed_rates` reads.
    """
    ours = rates.frame.loc[Selection(rates, where).rates["_row"]].reset_index(drop=True)
    matcher = Matcher(rates, ours)
    table, ditto = _filled_down(printed, matcher)
    matches = _each_result_once(table, matcher)
    table["note"] = [match.problem for match in matches]
    places = {row: match.place for row, match in enumerate(matches) if match.place is not None}
    missed = list(_missed(table))
    if not places:
        raise InputError(" ".join(["no rate of the table could be compared.", *missed]))
    found = ours.iloc[list(places.values())].set_axis(list(places))
    cells = table.join(found[["rate", "N", "rejections"]], how="inner")
    cells = cells.assign(z=agreement.z_scores(cells), pvalue=agreement.pvalues(cells))
    cells["differs"] = cells["pvalue"] <= agreement.threshold(len(cells))
    cells["detectable"] = agreement.detectable(cells)
    families = found.groupby(["k", "n", "d", "sizes"], dropna=False).ngroup().to_numpy()
    verdict = agreement.verdict(cells["pvalue"].to_numpy(), families)

    named = _named(table["keys"].tolist(), found)
    figures = table.join(cells[_FIGURES[2:]]).astype({"N": "Int64", "differs": "boolean"})
    result = pd.concat([figures["line"], named, figures[[*_FIGURES, "note"]]], axis=1)
    left = int((table["note"] != _NO_RATE).sum()) - len(cells)
    if left:
        caution(f"{left:,} of {left + len(cells):,} rates were not compared. {missed[0]}")
    words = [*_in_words(verdict, cells, left), *_worst(cells, named), *missed, *notes, *ditto]
    agrees = verdict.pvalue > agreement.LEVEL
    result.attrs = {"agrees": bool(agrees), "pvalue": float(verdict.pvalue), "notes": words}
    return result


def _filled_down(printed: pd.DataFrame, matcher: Matcher) -> tuple[pd.DataFrame, list[str]]:
    """A paper leaves a cell empty to repeat the one above, unless a result may lack that key."""
    typed = pd.DataFrame(printed["keys"].tolist(), printed.index)
    repeated = list(filter(matcher.is_always_set, typed))
    typed = typed.assign(N=printed["published_N"].where(printed["published_N"] > 0))
    filled = typed.assign(**{key: typed[key].ffill() for key in [*repeated, "N"]})
    has_rate = printed["published_rate"].notna()
    if len(lines := printed.loc[has_rate & filled["N"].isna(), "line"]):
        raise InputError(f"line {lines.iloc[0]} has a rate, and no N")
    gained = filled.columns[(typed.isna() & filled.notna())[has_rate].any()]
    note = f"An empty cell under {', '.join(gained)} is read as the one above it."
    keys = [
        {str(key): texts for key, texts in row.items() if isinstance(texts, list)}
        for row in filled.to_dict("records")
    ]
    counts = filled["N"].astype("Int64")
    return printed.assign(keys=keys, published_N=counts), [note] * bool(len(gained))


def _each_result_once(table: pd.DataFrame, matcher: Matcher) -> list[Match]:
    values = table["published_rate"].tolist()
    matches = [
        matcher.match(keys) if value == value else Match(None, _NO_RATE)
        for keys, value in zip(table["keys"], values)
    ]
    claims = defaultdict(list)
    for row, match in enumerate(matches):
        claims[match.place].append(row)
    for rows in (rows for place, rows in claims.items() if place is not None):
        if len({values[row] for row in rows}) == 1:
            rows, problem = rows[1:], "it repeats an earlier rate of the same result"
        else:
            problem = "other rates of the table fit the same result: does a key tell them apart?"
        for row in rows:
            matches[row] = Match(None, problem)
    return matches


def _named(keys: list[dict[str, list[str]]], found: pd.DataFrame) -> pd.DataFrame:
    """The table's keys: as the results spell them, or else as they were typed."""
    typed = pd.DataFrame(
        [{key: texts[0] for key, texts in row.items()} for row in keys], dtype=object
    )
    for key in typed:
        typed.loc[found.index, key] = found[key].astype(object)
    taken = [*_FIGURES, "line", "note"]
    return typed.infer_objects().rename(columns=lambda k: f"parameter_{k}" if k in taken else k)


def _in_words(verdict: agreement.Verdict, cells: pd.DataFrame, left: int) -> Iterator[str]:
    rates = counted(len(cells), "rate")
    scope = f"{rates} compared" + f", and {left:,} not" * bool(left)
    if verdict.pvalue > agreement.LEVEL:
        yield f"The results agree with the table: {scope}; p = {verdict.pvalue:.2g}."
    else:
        alone = int(cells["differs"].sum())
        how = f"{alone:,} beyond chance" if alone else "none stands out, but together they do"
        yield f"The results DIFFER from the table: {scope}; {how}; p = {verdict.pvalue:.2g}."
    yield f"A table of the true rates passes at least {1 - agreement.LEVEL:.0%} of the time."
    yield (
        f"One wrong rate would be found {agreement.POWER:.0%} of the time if it were off by "
        f"{cells['detectable'].median():.2g} in the median cell, or by "
        f"{cells['detectable'].max():.2g} in the least precise."
    )
    yield f"The root mean square of z is {np.sqrt((cells['z'] ** 2).mean()):.2f}. The worst cells:"


def _worst(cells: pd.DataFrame, named: pd.DataFrame) -> Iterator[str]:
    ordered = cells.assign(size=-cells["z"].abs()).sort_values(["pvalue", "size"], kind="stable")
    for row, cell in ordered.head(_MOST_SHOWN).to_dict("index").items():
        keys = assignments(named.iloc[int(str(row))].dropna().to_dict())
        yield (
            f"  line {cell['line']}, {keys}: ours {cell['rate']:.4g}, published "
            f"{cell['published_rate']:.4g}, z = {cell['z']:.1f}" + ", differs" * cell["differs"]
        )


def _missed(table: pd.DataFrame) -> Iterator[str]:
    """A sentence for each reason, the commonest first."""
    rows = table[~table["note"].isin(["", _NO_RATE])]
    reasons = rows.groupby("note", sort=False)["line"].agg(list)
    for reason, lines in sorted(reasons.items(), key=lambda item: -len(item[1]))[: 2 * _MOST_SHOWN]:
        distinct = list(dict.fromkeys(lines))
        yield f"Not compared, in line{'s' * (len(distinct) > 1)} {listed(distinct)}: {reason}."
    if len(reasons) > 2 * _MOST_SHOWN:
        yield f"There are {len(reasons) - 2 * _MOST_SHOWN:,} more reasons, each in its row's note."
