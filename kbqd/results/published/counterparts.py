"""Finds our row for each row of earlier results. Names and levels count, and code does not."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from kbqd.model.levels import NO_LEVEL
from kbqd.results.analysis.selection import matching
from kbqd.results.summary.columns import CELL, OF_A_TEST, factor_columns, name_for_tests
from kbqd.results.summary.order import levels_in
from kbqd.wording import listed, shown

_KEYS = [*CELL, "sizes", *OF_A_TEST, "b", "alpha", "seed", "measure"]


def shared_keys(ours: pd.DataFrame, theirs: pd.DataFrame) -> list[str]:
    """Format 1 has left the sizes empty, and a table may have lost some columns."""
    keys = [key for key in (*_KEYS, *factor_columns(ours)) if key in theirs]
    return [key for key in keys if key != "sizes" or (_texts(theirs[key]) != "").any()]


def counterparts(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """For each of their rows, the `place` of ours, or else -1 and a `note` on why there is none."""
    keys = shared_keys(ours, theirs)
    our_texts = pd.DataFrame({key: _texts(ours[key]) for key in keys})
    texts = pd.DataFrame({key: _respelled(theirs[key], levels_in(ours, key)) for key in keys})
    is_unique = ~our_texts.duplicated(keep=False)
    places = our_texts.assign(place=range(len(ours)), _is_unique=is_unique).drop_duplicates(keys)
    found = texts.merge(places, "left", keys)

    notes = pd.Series("", found.index)
    notes[texts.duplicated(keep=False)] = "other rows have the same keys"
    notes[found["_is_unique"].eq(False)] = "several of our results fit: a key is missing"
    notes[found["place"].isna()] = "no result has all of its keys together"
    for key in reversed(keys):
        there = listed([text or "none" for text in our_texts[key].unique()], 8)
        is_absent = ~texts[key].isin(our_texts[key].unique())
        name = name_for_tests(key, ours)
        notes[is_absent] = [
            f"no result has {name} = {text or 'none'} (there are: {there})"
            for text in texts.loc[is_absent, key]
        ]
    place = found["place"].where(notes == "", -1).astype(int)
    return pd.DataFrame({"place": place, "note": notes})


def _texts(column: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(column)
    texts = np.array([*map(_text, distinct.tolist()), ""], object)
    return pd.Series(texts[codes], dtype=object)


def _text(level: Any) -> str:
    return "" if level is NO_LEVEL else " ".join(shown(level).split())


def _respelled(column: pd.Series, levels: Sequence[Any]) -> pd.Series:
    """As ours are written, where 1.0 is 1, and a spreadsheet's TRUE is True."""
    texts, known = _texts(column), set(map(_text, levels))

    def respelled(text: str) -> str:
        return text if text in known or not text else _text(matching(text.lstrip("'"), levels))

    return texts.map({text: respelled(text) for text in texts.unique()})
