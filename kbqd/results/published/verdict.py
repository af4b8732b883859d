"""Compares a published table with the results, and puts the outcome into words."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from kbqd.errors import InputError, caution
from kbqd.results.analysis.captions import failure_notes
from kbqd.results.exports.frames import with_plain_values
from kbqd.results.published import agreement
from kbqd.results.published.matching import Match, Matcher
from kbqd.results.published.readings import as_meant, check_replications, is_a_share
from kbqd.wording import assignments, counted, listed

_FIGURES = ["published_value", "published_N", "ours", "N", "z", "pvalue", "differs", "detectable"]
_FOR_MEASURES = {"ours": "value"}
_FOR_RATES = {"ours": "rate", "published_value": "published_rate"}
_NO_RATE = "the table has no rate there"
_MOST_SHOWN = 5
_LARGEST_RATIO = 3  # of their errors to those that ours imply


def compared(matcher: Matcher, printed: pd.DataFrame, heading_of_N: str) -> pd.DataFrame:
    """A row for each figure that `kbqd.printed` has read, with the verdict as `attrs`."""
    ours = matcher.frame
    table, ditto = _filled_down(printed, matcher)
    matches = _each_result_once(table, ours, matcher)
    table["note"] = [match.problem for match in matches]
    places = {row: match.place for row, match in enumerate(matches) if match.place is not None}
    missed = list(reasons_not_compared(table))
    if not places:
        raise InputError(" ".join(["no rate of the table could be compared.", *missed]))
    found = ours.iloc[list(places.values())].set_axis(list(places))
    figures = found[["_measure", "value", "mcse", "N"]].rename(columns={"value": "ours"})
    figures["rejections"] = (figures["ours"] * figures["N"]).round()  # if it is a share
    cells = table.join(figures, how="inner")
    if heading_of_N.upper() == "N":
        check_replications(cells, found)
    cells, readings = as_meant(cells)
    _check_errors(cells)
    cells = agreement.judged(cells)
    families = found.groupby(["k", "n", "d", "sizes"], dropna=False).ngroup().to_numpy()
    pvalue = agreement.table_pvalue(cells["pvalue"].to_numpy(), families)

    noun = "rate" if set(cells["_measure"]) == {"rate"} else "figure"
    named = _named(table["keys"].tolist(), found, has_measures=noun != "rate")
    left = int((table["note"] != _NO_RATE).sum()) - len(cells)
    if left:
        caution(f"{left:,} of {left + len(cells):,} {noun}s were not compared. {missed[0]}")
    result = _table(table, cells, named, has_measures=noun != "rate")
    words = [*_in_words(pvalue, cells, left, noun), *_worst(cells, named)]
    failures = failure_notes(found.assign(method=found["test"]))
    result.attrs = {
        "agrees": pvalue > agreement.LEVEL,
        "complete": not left,
        "exact": False,
        "pvalue": pvalue,
        "notes": [*words, *missed, *readings, *ditto, *failures],
        "shipped": set(found.loc[found["_kind"] == "shipped", "test"]),
        "labels": dict(zip(found["test"], found["_label"])),
    }
    return result


def _filled_down(printed: pd.DataFrame, matcher: Matcher) -> tuple[pd.DataFrame, list[str]]:
    """A paper leaves a cell empty to repeat the one above, unless a result may lack that key."""
    typed = pd.DataFrame(printed["keys"].tolist(), printed.index)
    is_bare = typed.isna().all(axis=1) & bool(typed.shape[1])  # as a row of totals may be
    repeated = list(filter(matcher.is_always_set, typed))
    typed = typed.assign(N=printed["published_N"].where(printed["published_N"] > 0))
    filled = typed.assign(**{key: typed[key].ffill() for key in [*repeated, "N"]})
    has_rate = printed["value"].notna() & ~is_bare
    is_unsure = has_rate & filled["N"].isna() & printed["published_mcse"].isna()
    if len(lines := printed.loc[is_unsure & (printed["problem"] == ""), "line"]):
        raise InputError(f"line {lines.iloc[0]} has a rate, and no N")
    gained = filled.columns[(typed.isna() & filled.notna())[has_rate].any()]
    note = f"An empty cell under {', '.join(k.lstrip('_') for k in gained)} repeats the one above."
    keys = [
        {str(key): texts for key, texts in row.items() if isinstance(texts, list)} | sets
        for row, sets in zip(filled.to_dict("records"), printed["sets"])
    ]
    for row in (row for row in keys if row.get("_at_null") == ["yes"]):
        row.pop("effect", None)  # which is that of the power beside it
    problems = printed["problem"].mask(is_bare, "the row has none of the keys")
    table = printed.assign(keys=keys, published_N=filled["N"].astype(float), problem=problems)
    return table, [note] if len(gained) else []


def _each_result_once(table: pd.DataFrame, ours: pd.DataFrame, matcher: Matcher) -> list[Match]:
    values, measures = table["value"].tolist(), ours["_measure"].tolist()
    matches = []
    for keys, value, problem in zip(table["keys"], values, table["problem"]):
        problem = _NO_RATE if pd.isna(value) else problem
        matches.append(Match(None, problem) if problem else matcher.match(keys))
    is_percent = (table["is_percent"] | table["has_percent_sign"]).tolist()
    claims = defaultdict(list)
    for row, (place, _) in enumerate(matches):
        if place is None:
            continue
        if is_percent[row] and not is_a_share(measures[place]) and measures[place] != "mean":
            matches[row] = Match(None, f"our {measures[place]} is no percentage of anything")
        else:
            claims[place].append(row)
    for rows in claims.values():
        if len({values[row] for row in rows}) == 1:
            rows, problem = rows[1:], "it repeats an earlier rate of the same result"
        else:
            problem = "other rates of the table fit the same result: does a key tell them apart?"
        for row in rows:
            matches[row] = Match(None, problem)
    return matches


def _check_errors(cells: pd.DataFrame) -> None:
    """With the sd of the estimates in the place of a Monte Carlo error, anything would agree."""
    if len(negative := cells.loc[cells["published_mcse"] < 0, "line"]):
        raise InputError(f"line {negative.iloc[0]}: a Monte Carlo error cannot be negative")
    implied = cells["mcse"] * np.sqrt(cells["N"] / cells["published_N"])
    ratios = ((cells["published_mcse"] - cells["error_rounding"]) / implied)[implied > 0].dropna()
    if len(ratios) and ratios.median() > _LARGEST_RATIO:
        raise InputError(
            f"are the table's errors Monte Carlo errors? They are {ratios.median():.0f} times what "
            "its N would give. Without that column, ours are scaled to its N"
        )


def _named(
    keys: list[dict[str, list[str]]], found: pd.DataFrame, has_measures: bool
) -> pd.DataFrame:
    """The table's keys: as the results spell them, or else as they were typed."""
    typed = pd.DataFrame(
        [{key: texts[0] for key, texts in row.items()} for row in keys], dtype=object
    )
    wanted = dict.fromkeys(typed.columns)
    if "_at_null" in typed:
        wanted["effect"] = None
    wanted["output"] = None
    if has_measures:
        wanted |= {"test": None, "_measure": None}
    kept = [key for key in wanted if key in found and (has_measures or key != "_measure")]
    typed = typed.reindex(columns=kept).astype(object)
    for key in typed:
        typed.loc[found.index, key] = found[key].astype(object)
    own = {*_FIGURES, *_FOR_RATES.values(), *_FOR_MEASURES.values(), "line", "note"} - {"ours"}
    taken = {key: f"parameter_{key}" for key in own}
    names = {"test": "method", "_measure": "measure"} if has_measures else {}
    return with_plain_values(typed).infer_objects().rename(columns=taken | names)


def _table(
    table: pd.DataFrame, cells: pd.DataFrame, named: pd.DataFrame, has_measures: bool
) -> pd.DataFrame:
    errors = ["published_mcse", "mcse"] if has_measures else []
    columns = [*_FIGURES[:4], *errors, *_FIGURES[4:]]
    as_typed = table["value"] / np.where(table["is_percent"] | table["has_percent_sign"], 100, 1)
    figures = cells[columns].reindex(table.index)
    figures = figures.assign(
        published_value=figures["published_value"].fillna(as_typed.where(np.isfinite(as_typed))),
        published_N=table["published_N"],
    ).astype({"published_N": "Int64", "N": "Int64", "differs": "boolean"})
    figures = figures.rename(columns=_FOR_MEASURES if has_measures else _FOR_RATES)
    return pd.concat([table["line"], named, figures, table["note"]], axis=1)


def _in_words(pvalue: float, cells: pd.DataFrame, left: int, noun: str) -> Iterator[str]:
    part = f"Only {len(cells):,} of the table's {len(cells) + left:,} {noun}s were compared. "
    scope, p = f"{counted(len(cells), noun)} compared", f"p = {pvalue:.2g}"
    if pvalue <= agreement.LEVEL:
        alone = int(cells["differs"].sum())
        how = f"{alone:,} beyond chance" if alone else "none stands out, but together they do"
        verdict = f"The results DIFFER from the table: {scope}; {how}; {p}."
        yield part + verdict if left else verdict
    elif left:
        yield f"{part}Those show no difference ({p}), and the rest is unchecked."
    else:
        yield f"The results agree with the table: {scope}; {p}."
    yield f"A table of the true {noun}s passes at least {1 - agreement.LEVEL:.0%} of the time."
    by_measure = cells.groupby("_measure", sort=False)["detectable"]
    median, most = (
        _sizes_in_words(by_measure.median(), noun),
        _sizes_in_words(by_measure.max(), noun),
    )
    yield (
        f"One wrong {noun} would be found {agreement.POWER:.0%} of the time if it were off by "
        f"{median} in the median cell, or by {most} in the least precise."
    )
    yield f"The root mean square of z is {np.sqrt((cells['z'] ** 2).mean()):.2f}. The worst cells:"


def _sizes_in_words(by_measure: pd.Series, noun: str) -> str:
    if noun == "rate":
        return f"{by_measure.item():.2g}"
    return ", ".join(f"{size:.2g} for {name}" for name, size in by_measure.items())


def _worst(cells: pd.DataFrame, named: pd.DataFrame) -> Iterator[str]:
    ordered = cells.assign(size=-cells["z"].abs()).sort_values(["pvalue", "size"], kind="stable")
    for row, cell in ordered.head(_MOST_SHOWN).to_dict("index").items():
        keys = assignments(named.iloc[int(str(row))].dropna().to_dict())
        differs = ", differs" if cell["differs"] else ""
        yield (
            f"  line {cell['line']}, {keys}: ours {cell['ours']:.4g}, published "
            f"{cell['published_value']:.4g}, z = {cell['z']:.1f}{differs}"
        )


def reasons_not_compared(table: pd.DataFrame) -> Iterator[str]:
    """A sentence for each reason, the commonest first."""
    rows = table[~table["note"].isin(["", _NO_RATE])]
    reasons = rows.groupby("note", sort=False)["line"].agg(list)
    for reason, lines in sorted(reasons.items(), key=lambda item: -len(item[1]))[: 2 * _MOST_SHOWN]:
        distinct = list(dict.fromkeys(lines))
        noun = "lines" if len(distinct) > 1 else "line"
        yield f"Not compared, in {noun} {listed(distinct)}: {reason}."
    if len(reasons) > 2 * _MOST_SHOWN:
        yield f"There are {len(reasons) - 2 * _MOST_SHOWN:,} more reasons, each in its row's note."
