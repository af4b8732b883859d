"""Which group each row belongs to."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from kbqd.arrays import Ints
from kbqd.data.cells import CellValue, Label, folded, tidy
from kbqd.data.sheets.body import Lines
from kbqd.data.sheets.columns import Cells
from kbqd.errors import InputError, caution
from kbqd.validation import suggestion

# "None" is not among them: it is a common treatment.
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null"}


def label_key(cell: CellValue, *, match_case: bool) -> str:
    text = re.sub(r"^(\d+)[.,]0$", r"\1", tidy(cell))  # a spreadsheet's 1.0 is the label 1
    return text if match_case else text.casefold()


def is_missing(cell: CellValue) -> bool:
    return folded(cell) in _MISSING and type(cell) is not Label


def group_rows(
    cells: Cells,
    lines: Lines,
    wanted: Sequence[str] | None,
    *,
    match_case: bool,
    drop_missing: bool,
) -> tuple[dict[str, Ints], int]:
    """The rows of each group, and the number of rows dropped for having no label."""
    key_of = partial(label_key, match_case=match_case)
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for code, cell in cells.distinct.items():
        spellings[key_of(cell)][tidy(cell)] += cells.counts[code]
    names = {key: counts.most_common(1)[0][0] for key, counts in spellings.items()}
    places = {key: place for place, key in enumerate(names)}
    of_rows = cells.each(lambda cell: places[key_of(cell)], np.min_scalar_type(len(places)))
    ends = np.cumsum([counts.total() for counts in spellings.values()])
    members = dict(zip(names, np.split(np.argsort(of_rows, kind="stable"), ends)))
    for name in wanted or []:
        if key_of(name) not in members:
            known = list(names.values())
            raise InputError(
                f"there is no group {name!r} among {known[:30]}{suggestion(name, known)}"
            )

    chosen = set(map(key_of, wanted or (name for name in names.values() if not is_missing(name))))
    unlabelled = [key for key in members if key not in chosen and (not wanted or not key)]
    if unlabelled and not drop_missing:
        key = unlabelled[0]
        hint = f", or name {names[key]!r} in --groups if it is a group" if key else ""
        raise InputError(
            f"line {lines[members[key][0]]} has a missing group label; add --drop-missing to drop "
            f"such rows{hint}"
        )
    for key in sorted(chosen):
        if len(spellings[key]) > 1 and key.islower():
            caution(
                f"the labels {sorted(spellings[key])} count as one group; --match-case "
                "keeps them apart"
            )
    ordered = sorted(chosen, key=lambda key: (int(key) if key.isdecimal() else -1, key))
    return {names[key]: members[key] for key in ordered}, sum(
        len(members[key]) for key in unlabelled
    )
