"""What each column of a printed table holds: a key, the replications, figures or their errors."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from kbqd.errors import InputError
from kbqd.printed.figures import figure_in
from kbqd.wording import letters_of

MEASURE, AT_NULL = "_measure", "_at_null"
_ALIASES = {
    **dict.fromkeys(["replications", "reps", "nsim", "nreps"], "N"),
    **dict.fromkeys(["method", "estimator"], "test"),
    **dict.fromkeys(["measure", "performancemeasure"], MEASURE),
    "α": "alpha",
    "nominallevel": "alpha",
}
HEADING_OF_N = re.compile(r"N|(?i:replications|reps|n[ _.-]?(sim|reps))")
_PERCENT = re.compile(r"[,( \[]*(in )?(%|\bper ?cent(age)?\b)[)\]]?", re.I)
_CONFIDENCE = re.compile(r"\(?(\d\d) ?%\)?(?: CI\b)?")
_ERROR = re.compile(
    r"[\W_]*(?<![a-z])(mc|monte.?carlo).?(se|(standard )?error)(?![a-z])( of)?", re.I
)
_SEPARATOR = re.compile(r"[\s_:.,/()\-–]+")


class Vocabulary(NamedTuple):
    """Of the results."""

    keys: Collection[str]
    others: Collection[str]
    """Columns to pass over."""
    meanings: Callable[[str], list[dict[str, str]]]
    """The keys that some words may set, as the name of a test, an output or a measure does."""


@dataclass(eq=False)
class Column:
    heading: str
    cells: Sequence[str]
    key: str = ""
    sets: dict[str, str] | None = None
    """For a column of figures, the keys that its heading gives them."""
    is_percent: bool = False
    problem: str = ""
    """Why its figures cannot be compared."""
    errors: Sequence[str] = field(default_factory=list)


def key_named(heading: str, keys: Collection[str]) -> str:
    """Letter case counts only where it tells two keys apart, as with n and N."""
    if heading in list(keys):
        return heading
    word = letters_of(_PERCENT.sub("", heading))
    return {letters_of(key): key for key in keys}.get(word) or _ALIASES.get(word, "")


def understood(columns: list[Column], words: Vocabulary) -> list[Column]:
    """The columns with their parts, less those of errors and those that are passed over."""
    known = [*words.keys, *(name for name in words.others if name not in ("rate", "mcse")), "N"]
    for column in columns:
        column.key = key_named(column.heading, known)
    for name, count in Counter(column.key for column in columns if column.key).items():
        if count > 1:
            hint = ". N counts the replications, and n a group's rows" * (name in "nN")
            raise InputError(f"{count} columns stand for {name.lstrip('_')}: rename one{hint}")
    columns = [c for c in columns if not c.key or c.key in (*words.keys, "N", MEASURE)]
    given = {column.key for column in columns}
    rest = [column for column in columns if not column.key]
    errors = [column for column in rest if _is_an_error(column.heading, words)]
    figures = [column for column in rest if column not in errors]
    _read_headings(figures, given, words)
    for error in errors:
        _owner_of(error, columns, words).errors = error.cells
    _read_unknown(figures, given)
    figures = [column for column in figures if column.sets is not None]
    _check_no_level_is_nominal(figures)
    _check_distinct(figures, given)
    return [column for column in columns if column not in errors]


def _is_an_error(heading: str, words: Vocabulary) -> bool:
    """Beside estimators, a plain SE could be a measure too."""
    is_plain = letters_of(heading) in ("se", "standarderror") and not words.meanings("bias")
    return is_plain or bool(_ERROR.search(heading))


def _read_headings(columns: list[Column], given: set[str], words: Vocabulary) -> None:
    options = [_readings(column.heading, words) for column in columns]
    # "mean" may be a method or a measure. It is what no key column gives, and its neighbours are.
    usual = {key for found in options if len(found) == 1 for key in found[0]}
    for column, found in zip(columns, options):
        column.is_percent = bool(_PERCENT.search(_CONFIDENCE.sub("", column.heading)))
        figures = [figure for figure in map(figure_in, column.cells) if figure]
        if letters_of(column.heading) == "size" and not any(figure.decimals for figure in figures):
            continue  # of the samples, and not of a test
        if found:
            column.sets = min(found, key=lambda s: (len(s.keys() & given), len(s.keys() - usual)))


def _readings(heading: str, words: Vocabulary) -> list[dict[str, str]]:
    """A heading may join several names, as "Bias, OLS" does."""
    if found := words.meanings(heading):
        return found
    if level := _CONFIDENCE.search(heading):
        alpha = {"alpha": f"{1 - int(level[1]) / 100:.12g}"}
        return [each | alpha for each in _readings(_CONFIDENCE.sub("", heading).strip(), words)]
    if _PERCENT.search(heading):
        return _readings(_PERCENT.sub("", heading).strip(), words)
    if letters_of(heading) == "value":
        return [{}]
    return [
        first | second
        for gap in _SEPARATOR.finditer(heading.rstrip(")"))
        for first in words.meanings(heading[: gap.start()])
        for second in _readings(heading[gap.end() :].rstrip(")"), words)
        if not first.keys() & second.keys()
    ]


def _owner_of(error: Column, columns: list[Column], words: Vocabulary) -> Column:
    """The column of figures that its heading names, or else the one before it."""
    place = columns.index(error)
    rest = _ERROR.sub(" ", error.heading) if _ERROR.search(error.heading) else ""
    named = _readings(rest.strip(" _:.,()"), words)
    figures = [column for column in columns if column.sets is not None]
    if named and (owners := [column for column in figures if column.sets in named]):
        return owners[0]
    if not named and len(figures) == 1:
        return figures[0]
    if not named and place and not columns[place - 1].key:
        return columns[place - 1]
    raise InputError(
        f"whose errors does the column {error.heading!r} hold? Put it just after their figures"
    )


def _read_unknown(columns: list[Column], given: set[str]) -> None:
    """Any other column that looks like figures counts as part of the table."""
    is_by_test = "test" not in given and all(
        "test" in c.sets for c in columns if c.sets is not None
    )
    for column in (column for column in columns if column.sets is None):
        texts = set(column.cells) - {""}
        has_decimals = any(re.search(r"\d[.,]\d|^\.\d|\d ?%", text) for text in texts)
        is_constant = len(texts) == 1 < len(column.cells) and not is_by_test
        if is_by_test and column.heading and (has_decimals or any(map(figure_in, texts))):
            column.sets = {"test": _PERCENT.sub("", column.heading)}
            column.problem = f"no result has test = {column.sets['test']}"
        elif has_decimals and not is_constant:
            column.sets = {}
            column.problem = f"the column {column.heading!r} names no key, method or measure"


def _check_distinct(columns: list[Column], given: set[str]) -> None:
    known = [column for column in columns if not column.problem]
    # A heading such as "Power" gives way to the row's effect, unless a level stands beside it.
    kinds = {column.sets.get(AT_NULL) for column in known if column.sets} - {None}
    for column in known if "effect" in given and len(kinds) < 2 else ():
        (column.sets or {}).pop(AT_NULL, None)
    for first, second in combinations(known, 2):
        if first.sets == second.sets:
            raise InputError(
                f"which of the columns {first.heading!r} and {second.heading!r} holds the "
                "figures? They stand for the same: rename one, and call a nominal level alpha"
            )


def _check_no_level_is_nominal(columns: list[Column]) -> None:
    for column in (column for column in columns if letters_of(column.heading) in ("level", "size")):
        values = {figure.value for figure in map(figure_in, column.cells) if figure}
        if len(columns) > 1 and values <= {0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 1, 5, 10}:
            raise InputError(
                f"does the column {column.heading!r} hold rates, or the nominal level? Call it "
                "`type I error` or `alpha`"
            )
