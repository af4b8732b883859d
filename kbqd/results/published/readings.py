"""What printed figures stand for: shares or percentages, and what they were before rounding.

Only figures that have a result have a say, so a row of totals changes nothing. Where a reading is
in doubt, the user is asked. Our own values never decide it.
"""

from collections import Counter

import numpy as np
import pandas as pd

from kbqd.errors import InputError
from kbqd.results.measuring.measures import KNOWN_MEASURES

_FEWEST_DECIMALS = 2  # of a share
_LIKELY_N = 1000
_HOW_TO_SAY = "If they are percentages, put % in the heading"


def is_a_share(measure: str) -> bool:
    return KNOWN_MEASURES[measure.strip("|")].is_a_share


def as_meant(cells: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """With each `published_value`, and the `low` and `high` that it may have been, and notes."""
    parts, notes = [], []
    for measure, part in cells.groupby("_measure", sort=False):
        is_percent = part["is_percent"] | part["has_percent_sign"]
        if is_a_share(measure) and _are_bare_percentages(part, is_percent):
            is_percent[:], name = True, "rates" if measure == "rate" else f"values of {measure}"
            notes.append(f"The {name} are read as percentages, as most are above 1.")
        scaled = ["value", "published_mcse", "error_rounding"]
        part = part.assign(
            **{key: part[key] / np.where(is_percent, 100, 1) for key in scaled},
            decimals=part["decimals"] + 2 * is_percent,
        )
        parts.append(_unrounded(part, of_a_share=is_a_share(measure)))
    return pd.concat(parts).sort_index(), notes


def _total_rows(sizes: object, k: int, n: int) -> float:
    parts = str(sizes).split(":")
    return sum(map(float, parts)) if all(map(str.isdecimal, parts)) else k * n


def check_replications(cells: pd.DataFrame, results: pd.DataFrame) -> None:
    """Many papers call the rows of their samples N."""
    counts, n = cells["published_N"].to_numpy(float), results["n"].to_numpy(float)
    rows = [_total_rows(*groups) for groups in results[["sizes", "k", "n"]].to_numpy()]
    grows_with_n = len(set(counts)) > 1 and n.all() and len(set(counts / n)) == 1
    is_the_size = ((counts == rows) | (counts == n)).all()
    if (grows_with_n or is_the_size) and (counts.min() < _LIKELY_N or len(set(counts)) > 1):
        raise InputError(
            "does the column N count replications? In every line it goes with the size of the "
            "samples. Give the replications in a column `replications`, in its place"
        )


def _are_bare_percentages(part: pd.DataFrame, is_percent: pd.Series) -> bool:
    bare = part[~is_percent & (part["value"] != 0)]
    large, signed = bare[bare["value"] > 1], part[part["has_percent_sign"]]
    if len(large) and 2 * (len(large) + len(signed)) > len(bare) + len(signed):
        return True
    if len(large):
        raise InputError(
            f"{_cell(large)} is above 1, and most of the others are not. {_HOW_TO_SAY}"
        )
    if len(unsigned := bare[bare["column"].isin(signed["column"])]):
        raise InputError(f"{_cell(unsigned)} has no % sign, and others there have. {_HOW_TO_SAY}")
    return False


def _unrounded(part: pd.DataFrame, *, of_a_share: bool) -> pd.DataFrame:
    value = part["value"]
    if of_a_share and len(wrong := part[~value.between(0, 1)]):
        raise InputError(f"{_cell(wrong)} is not a rate")
    # Programs drop the zeros at a number's end, so a short one among long ones has their decimals.
    counts = Counter(part.loc[~value.isin([0, 1]), "decimals"])
    usual = [d for d, count in counts.items() if count > 1 and count >= 0.25 * counts.total()]
    longer = [
        min((d for d in usual if d >= own), default=max([own, *counts])) for own in part["decimals"]
    ]
    # A measure may be printed to so many digits, and not decimals.
    is_whole = part["ends_in_zero"] | (part["digits"] >= max(part["digits"].max(), 2)) & (
        not of_a_share
    )
    decimals = np.where(is_whole, part["decimals"], longer)
    half = 0.5 * 10.0 ** -(decimals.clip(_FEWEST_DECIMALS) if of_a_share else decimals)
    least, most = (0, 1) if of_a_share else (-np.inf, np.inf)
    return part.assign(
        published_value=[float(f"{each:.14g}") for each in value],
        low=(value - half).clip(least).mask(part["bound"].isin(["<", "≤"]), least),
        high=(value + half).clip(upper=most).mask(part["bound"].isin([">", "≥"]), most),
        is_a_share=of_a_share,
    )


def _cell(cells: pd.DataFrame) -> str:
    line, column, text = cells[["line", "column", "text"]].iloc[0]
    return f"line {line}, column {column!r}: {text!r}"
