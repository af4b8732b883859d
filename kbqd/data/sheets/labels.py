"""Which group each row belongs to."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial

from kbqd.data.cells import CellValue, Row, tidy
from kbqd.errors import InputError, caution
from kbqd.validation import suggestion

# "None" is not among them: it is a common treatment.
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null"}


def label_key(cell: CellValue, *, match_case: bool) -> str:
    text = re.sub(r"^(\d+)[.,]0$", r"\1", tidy(cell))  # a spreadsheet's 1.0 is the label 1
    return text if match_case else text.casefold()


def is_missing(label: str) -> bool:
    return label.casefold() in _MISSING


def group_rows(
    rows: Sequence[Row],
    column: int,
    wanted: Sequence[str] | None,
    *,
    match_case: bool,
    drop_missing: bool,
) -> tuple[dict[str, list[Row]], int]:
    """The rows of each group, and the number of rows dropped for having no label."""

    key_of = partial(label_key, match_case=match_case)
    members = defaultdict(list)
    for row in rows:
        members[key_of(row.cells[column])].append(row)
    spellings = {
        key: Counter(tidy(row.cells[column]) for row in part) for key, part in members.items()
    }
    names = {key: counts.most_common(1)[0][0] for key, counts in spellings.items()}
    for name in wanted or []:
        if key_of(name) not in members:
            known = list(names.values())
            raise InputError(
                f"there is no group {name!r} among {known[:30]}{suggestion(name, known)}"
            )

    chosen = (
        {key_of(name) for name in wanted} if wanted else {k for k in members if not is_missing(k)}
    )
    unlabelled = [key for key in members if key not in chosen and (not wanted or not key)]
    if unlabelled and not drop_missing:
        key = unlabelled[0]
        hint = f", or name {names[key]!r} in --groups if it is a group" if key else ""
        raise InputError(
            f"line {members[key][0].line} has a missing group label; add --drop-missing to drop "
            f"such rows{hint}"
        )
    for key in sorted(chosen):
        if len(spellings[key]) > 1 and key.islower():
            message = (
                f"the labels {sorted(spellings[key])} count as one group; --match-case "
                "keeps them apart"
            )
            caution(message)
    ordered = sorted(chosen, key=lambda key: (int(key) if key.isdecimal() else -1, key))
    return {names[key]: members[key] for key in ordered}, sum(
        len(members[key]) for key in unlabelled
    )
