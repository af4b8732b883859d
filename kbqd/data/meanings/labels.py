"""Which cells are one label or category, and which group each row is in."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from kbqd.data.choices import Question, Way
from kbqd.data.tables.columns import Coded
from kbqd.data.text import GAPS, folded, tidy
from kbqd.errors import InputError
from kbqd.validation import suggestion

_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)


def respelled(
    labels: Coded, subject: str, match_case: bool | None, gaps: Collection[str]
) -> tuple[Coded, Question | None]:
    """With each label under its commonest spelling. A text among the `gaps` is no label."""
    texts = {level: _spelling(level) for level in labels.levels if isinstance(level, str)}
    if not texts:
        return labels, None
    # Pasting can put UTF-8 into a file that is otherwise in Windows-1252.
    garbled = {text.encode().decode("cp1252", "replace"): text for text in texts.values()}
    names = [garbled.get(texts[x], texts[x]) if x in texts else x for x in labels.levels]
    labels = labels.renamed([None if _is_a_gap(name, gaps) else name for name in names])
    if match_case:
        return labels, None
    alike: dict[Any, list[Any]] = defaultdict(list)
    for place in np.argsort(-labels.counts(), kind="stable"):
        alike[_without_case(labels.levels[place])].append(labels.levels[place])
    if len(alike) == len(labels.levels):
        return labels, None
    if match_case is None:
        first = sorted(next(names for names in alike.values() if len(names) > 1))
        ways = [Way("If they differ", "match_case"), Way("If they are one", "match_case", False)]
        return labels, Question(f"{subject} {first} differ only in letter case", ways)
    return labels.renamed([alike[_without_case(level)][0] for level in labels.levels]), None


def gaps_of(is_typed: bool) -> frozenset[str]:
    """A file of text writes NA for a gap."""
    return frozenset([""]) if is_typed else GAPS


def in_order(labels: Coded) -> Coded:
    """The levels that occur, so that neither the rows' order nor the table's format decides."""
    used = np.flatnonzero(labels.counts()).tolist()
    if not any(isinstance(level, str | tuple) for level in labels.levels):
        with suppress(TypeError):  # intervals and dates have an order of their own
            return labels.keeping(sorted(used, key=labels.levels.__getitem__))
    return labels.keeping(sorted(used, key=lambda place: _rank(labels.levels[place])))


def crossed(factors: Sequence[Coded]) -> Coded:
    """The combinations that occur, each a tuple. A row that lacks one label has none."""
    if len(factors) == 1:
        return factors[0]
    codes = np.zeros(len(factors[0]), int)
    for factor in factors:
        codes = np.unique(codes * (len(factor.levels) + 1) + factor.codes, return_inverse=True)[1]
    rows = np.unique(codes, return_index=True)[1]
    cells = list(zip(*(factor.take(rows).tolist() for factor in factors)))
    return Coded(codes, cells).renamed([None if None in cell else cell for cell in cells])


def places_of(wanted: Sequence[str], groups: Coded) -> list[int]:
    """Of the groups that the command names."""
    names = list(map(name_of, groups.levels))
    places = []
    for name in map(_spelling, wanted):
        exact = [at for at, other in enumerate(names) if other == name]
        found = exact or [at for at, other in enumerate(names) if folded(other) == folded(name)]
        if not found:
            raise InputError(
                f"there is no group {name!r} among {names[:30]}{suggestion(name, names)}"
            )
        places += found
    return places


def name_of(label: Any) -> str:
    return " × ".join(map(tidy, label)) if isinstance(label, tuple) else tidy(label)


def _spelling(label: str) -> str:
    return re.sub(r"^(\d+)[.,]0$", r"\1", tidy(label))  # a spreadsheet's 1.0 is the label 1


def _is_a_gap(label: Any, gaps: Collection[str]) -> bool:
    return isinstance(label, str) and label.casefold() in gaps


def _without_case(label: Any) -> Any:
    return label.casefold() if isinstance(label, str) else label


def _rank(label: Any) -> tuple[Any, ...]:
    """Numbers by their value, also where they are text, and then words by the alphabet."""
    if isinstance(label, tuple):
        return tuple(part for each in label for part in _rank(each))
    text = tidy(label)
    is_number = isinstance(label, Real) or _NUMBER.fullmatch(text)
    return (float(label) if is_number else math.inf, text.casefold(), text)
