"""Which of a sheet's columns are tested, with a warning wherever a choice was made."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from kbqd.data import numerals, suspects
from kbqd.data.categories import are_words, why_no_categories
from kbqd.data.cells import CellValue, ClockTime, Duration, Label, Unsaved, folded, tidy
from kbqd.data.sheets import labels
from kbqd.data.sheets.body import Body
from kbqd.data.sheets.columns import Cells
from kbqd.errors import InputError, caution

_NUMBER_WITH_UNIT = re.compile(r"[^\w\s]{0,2} ?\d[\d.,]* ?[^\d\s]{0,4}|\d+(:\d\d){1,2}([.,]\d+)?")
_ANSWERS = [("false", "true"), ("no", "yes"), ("n", "y"), ("f", "t")]
_MOST_JUDGED, _SAMPLE = 200_000, 5000  # rows; more would be slow where each has its own text
_TOP = 100  # rows, which show at once that most columns are no identifiers and no answers


def chosen_columns(
    whole: Body,
    tested: Body,
    among: Iterable[int],
    groups: Sequence[slice],
    wanted: list[str] | None,
) -> list[int]:
    """`tested` has the rows of the `groups`, one group after another."""
    if wanted:
        used = list(dict.fromkeys(at for name in wanted for at in columns_named(whole, name)))
    else:
        used = [at for at in among if _is_numeric(whole.name(at), tested.columns[at])]
    keep = bool(wanted) or len(used) == 1
    parts = {at: [tested.columns[at].take(rows) for rows in groups] for at in used}
    used = [at for at in used if _is_measured(whole, at, parts[at], keep=keep)]
    for place in used:
        if any(isinstance(cell, Duration) for cell in tested.columns[place].distinct.values()):
            caution(f"column {whole.name(place)!r} holds durations, tested in seconds")
    return used


def columns_named(body: Body, name: str) -> list[int]:
    """The one of that name, or the entries of a column of vectors."""
    entry = re.compile(rf"{re.escape(folded(name))}\[\d+]")
    entries = [at for at, heading in enumerate(body.header) if entry.fullmatch(folded(heading))]
    return entries if entries and tidy(name) not in body.header else [body.place(name)]


def categories_of(name: str, cells: Cells, *, match_case: bool) -> list[str | None] | None:
    """Each cell's category under its commonest spelling, if the column is mostly words."""
    if not cells.texts() or any(isinstance(cell, Unsaved) for cell in cells.distinct.values()):
        return None
    given = cells.each(tidy, object) if cells.numbers is None else map(tidy, cells)
    counts = Counter(texts := list(given))
    present = Counter({text: n for text, n in counts.items() if not labels.is_missing(text)})
    worded = Counter({text: n for text, n in present.items() if not numerals.is_missing(text)})
    if not are_words(list(worded.elements())):
        return None

    def key(text: str) -> str:
        return labels.label_key(unicodedata.normalize("NFKC", text), match_case=match_case)

    spellings = {key(text): text for text, _ in present.most_common()[::-1]}
    found = list(map({text: spellings[key(text)] for text in present}.get, texts))
    if cause := why_no_categories(name, list(filter(None, found))):
        raise InputError(f"column {name!r} cannot be tested: {cause}")
    return found


def with_answers_as_numbers(cells: Cells) -> Cells:
    """1 for yes and 0 for no, if the column holds nothing else."""

    def fitting(part: Cells) -> tuple[str, str] | None:
        found = part.distinct.values()
        words = {folded(c) for c in found if not numerals.is_missing(c) or folded(c) == "none"}
        return next((pair for pair in _ANSWERS if words <= set(pair)), None)

    if not (answers := fitting(cells.take(slice(_TOP))) and fitting(cells)):
        return cells
    numbers: dict[str, CellValue] = dict(zip(answers, (0.0, 1.0)))
    return cells.map(lambda cell: numbers.get(folded(cell), ""))


def _is_numeric(name: str, cells: Cells) -> bool:
    """Mostly numbers. A bad cell among them is then an error, not a reason to drop the column."""
    is_sampled = len(cells) > _MOST_JUDGED and int(cells.codes.max()) > _SAMPLE
    cells = cells.take(slice(None, None, len(cells) // _SAMPLE)) if is_sampled else cells
    counted = [(cell, cells.counts[code]) for code, cell in cells.distinct.items()]
    numbers = sum(count for cell, count in counted if numerals.is_number(cell))
    texts = cells.texts()
    with_units = (
        n for t, n in texts.items() if type(t) is not Label and _NUMBER_WITH_UNIT.fullmatch(t)
    )
    if numbers and numbers == sum(count for cell, count in counted if isinstance(cell, ClockTime)):
        cause = "it holds times of day or durations; --columns can name it, to test their seconds"
    elif numbers and numbers >= texts.total():
        return True
    elif any(isinstance(cell, Unsaved) for cell, _ in counted):
        cause = f"its formulas have no saved values; {numerals.HOW_TO_SAVE}"
    elif numbers or 2 * sum(with_units) > texts.total():
        cause = f"most cells, like {next(iter(texts))!r}, are not plain numbers"
    elif len(texts) > 1:  # a constant says nothing
        every = list(texts.elements())
        advice = "; --columns can name it, to test it as categories" * are_words(every)
        cause = why_no_categories(name, every) or f"it holds text{advice}"
    else:
        return False
    caution(
        f"column {name!r} is left out: {cause}" + f" (judged by {len(cells):,} rows)" * is_sampled
    )
    return False


def _is_measured(body: Body, place: int, groups: Sequence[Cells], *, keep: bool) -> bool:
    """In a file sorted by group, a row number alone would make the groups differ."""
    name, cells, wholes = body.name(place), body.columns[place], [np.zeros(0, int)]
    top = cells.take(slice(min(_TOP, body.lines.by_file()[0].stop)))
    if suspects.may_name_an_identifier(name) or len(set(top.whole_numbers())) == len(top):
        wholes = [cells.take(rows).whole_numbers() for rows in body.lines.by_file()]
    are_distinct = all(
        suspects.are_distinct(numbers, rows.stop - rows.start)
        for numbers, rows in zip(wholes, body.lines.by_file())
    )
    counts_up = are_distinct and all((np.diff(numbers) == 1).all() for numbers in wholes)
    is_named = not body.header[place] or suspects.is_named_like_an_identifier(name)

    if suspects.is_label([part.map(tidy) for part in groups]):
        what, is_certain = "has one value in each group, as a label has", True
    elif counts_up or (are_distinct and is_named):
        what, is_certain = "looks like a row number or an identifier", True
    elif suspects.looks_like_an_identifier(name, np.concatenate(wholes), len(cells)):
        what, is_certain = "looks like a row number or an identifier", False
    else:
        return True
    if is_certain and not keep:
        caution(f"column {name!r} {what}, and is left out; --columns can name it")
        return False
    caution(f"column {name!r} {what}, yet is tested; --columns can leave it out")
    return True
