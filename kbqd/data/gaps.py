"""Missing values and labels: refused, dropped or filled in, as the user has chosen."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kbqd.arrays import Bools, Floats, Ints
from kbqd.data.choices import THE_REST, Choices, Question, Way
from kbqd.data.meanings.verdicts import Verdict
from kbqd.data.tables.layout import Layout
from kbqd.errors import caution
from kbqd.spelling import option

_DROP = Way("To drop such rows", "drop_missing")
_KEEP = Way("To test them with what they have, by the omnibus test", "keep_missing")


def of_labels(layout: Layout) -> list[Question]:
    groups, questions = layout.groups, []
    for key, labels in {"group labels": groups, **layout.ties}.items():
        if labels.codes.min(initial=0) < 0:
            where = layout.table.where(int(labels.codes.argmin()))
            ways = [_DROP]
            if labels is groups and not layout.table.is_typed:
                ways.append(Way("If a word such as NA is a group", "groups", ["NA", THE_REST]))
            questions.append(Question(f"{where} has a missing {key[:-1]}", ways))
    return questions


def of_values(layout: Layout, verdicts: Sequence[Verdict], choices: Choices) -> list[Question]:
    """One question, at the first column that has a gap."""
    if choices.drop_missing or choices.keep_missing:
        return []
    for verdict in (verdict for verdict in verdicts if verdict.is_tested):
        values = next(iter(verdict.values().values()))
        if not (is_finite := np.isfinite(values)).all():
            row = int(is_finite.argmin())
            kind = "a missing" if np.isnan(values[row]) else "an infinite"
            cause = f"{layout.table.where(row)}, column {verdict.name!r} has {kind} value"
            return [Question(cause, [_DROP, _KEEP])]
    return []


def check_losses(names: Sequence[Any], given: Ints, kept: Ints) -> None:
    """Whether dropping rows has cost one group much more than the rest, and not by chance."""
    lost = given - kept
    if not lost.any():
        return
    from scipy.stats import hypergeom  # slow to import

    excess = lost / given - (lost.sum() - lost) / (given.sum() - given)
    chance = hypergeom.sf(lost - 1, given.sum(), lost.sum(), given) * len(given)
    is_uneven = ((excess >= 0.1) & (chance < 0.002)) | ((excess >= 0.4) & (chance < 0.05))
    if is_uneven.any():
        most, least = int((excess * is_uneven).argmax()), int((lost / given).argmin())
        caution(
            f"group {names[most]!r} lost {lost[most]} of {given[most]} rows to missing values, and "
            f"group {names[least]!r} {lost[least] or 'none'} of {given[least]}, so a difference "
            f"may come from which rows are left. With {option('keep_missing')}, the omnibus test "
            "takes all rows"
        )


def fill_in(rows: Floats) -> Bools | None:
    """With the median of all groups. As the labels have no say, a permutation test stays exact.

    It returns which values were missing, if any were.
    """
    missing = ~np.isfinite(rows)
    for at in np.flatnonzero(missing.any(axis=0)):
        present = rows[~missing[:, at], at]
        rows[missing[:, at], at] = np.median(present) if len(present) else 0
    return missing if missing.any() else None
