"""The verdict on a column of text that is no plain numbers, or of declared categories."""

import re
from typing import Any

import numpy as np

from kbqd.data import numerals
from kbqd.data.choices import THE_REST, Question, Way
from kbqd.data.meanings import identifiers, labels
from kbqd.data.meanings.categories import MOST_CATEGORIES, Shares, are_few
from kbqd.data.meanings.numbers import of_numbers, unread
from kbqd.data.meanings.verdicts import Candidate, Verdict
from kbqd.data.tables.columns import Coded, coded
from kbqd.data.text import folded, tidy

_REMARKS = re.compile(r"(.*[ _.])?(notes?|comments?|remarks?|description)", re.IGNORECASE)
_ANSWERS = [{"no", "yes"}, {"n", "y"}, {"f", "t"}]
_TRUTH = {"false": 0.0, "true": 1.0}
_LONGEST_CATEGORY = 60  # letters
_MOSTLY_DISTINCT, _SOME = 0.75, 0.2  # of the rows


def of_text(column: Candidate, texts: Any, shares: Shares) -> Verdict:
    if _REMARKS.fullmatch(str(column.name)) and not column.is_chosen:
        return _of_free_text(column)
    n_distinct = len(texts.unique())
    if identifiers.names_an_identifier(column.heading) and not column.is_chosen:
        if n_distinct == len(texts):
            return column.left_out("it is an identifier")
        return of_words(column, coded(texts))
    is_few = are_few(n_distinct, len(texts) - texts.null_count)
    is_mangled = shares.numbers and shares.dates  # a spreadsheet has made dates of some numbers
    if is_few and (column.is_chosen or not (is_mangled or shares.odd_numbers > 0.5)):
        return of_words(column, coded(texts))
    is_distinct = n_distinct > _MOSTLY_DISTINCT * len(texts)
    has_numbers = shares.numbers and not is_distinct  # some identifiers are numbers by chance
    if is_mangled or has_numbers or shares.numbers + shares.odd_numbers > _SOME:
        cells = enumerate(tidy(cell.as_py()) for cell in texts)
        row, cell = next((row, cell) for row, cell in cells if not numerals.readings(cell))
        cause, ways = unread(column, row, cell)
        more = [Way("If the column holds categories", "columns", [THE_REST, column.name])] * is_few
        return column.verdict(question=Question(cause, [*ways, *more]))
    if is_distinct and n_distinct > 1000:  # too many to look at each
        return _of_free_text(column)
    return of_words(column, coded(texts))


def of_words(column: Candidate, words: Coded) -> Verdict:
    gaps = labels.gaps_of(column.layout.table.is_typed)
    spellings = set(map(folded, words.levels)) - gaps
    if spellings and spellings <= _TRUTH.keys():
        truth = [_TRUTH.get(folded(level)) for level in words.levels]
        return of_numbers(column, np.array([*truth, None], float)[words.codes])
    is_an_answer = any(spellings <= answers for answers in _ANSWERS)
    match_case = False if is_an_answer else column.choices.match_case
    subject = f"in column {column.name!r}, the categories"
    words, question = labels.respelled(words, subject, match_case, gaps)
    words = labels.in_order(words)
    if not words.levels:
        return column.left_out("it is empty")
    if not column.is_chosen and (other := _unless_categories(column, words)):
        return other
    if len(words.levels) > MOST_CATEGORIES:
        return _of_free_text(column)
    return column.verdict(categories=words, question=question)


def _unless_categories(column: Candidate, words: Coded) -> Verdict | None:
    groups = column.layout.groups
    n_levels, n_present = len(words.levels), int(words.counts().sum())
    if identifiers.names_an_identifier(column.heading) and n_levels != 2:
        return column.as_an_identifier(words)
    is_long = np.median([len(str(level)) for level in words.levels]) > _LONGEST_CATEGORY
    if is_long or n_levels > _MOSTLY_DISTINCT * n_present:
        return _of_free_text(column)
    if n_present < len(words) and (n_levels == 1 or 2 * n_present < len(words)):
        # Dropping the rows that lack a mark would leave few, or only those that are alike.
        return column.in_doubt("marks only some of the rows", "If it holds remarks")
    if n_levels == 1:
        return column.left_out("it has only one value")
    if not are_few(n_levels, n_present):
        return column.as_a_repeated_identifier()
    if column.is_alone:
        return None
    if identifiers.is_nested(groups, words):
        return column.as_a_label()
    is_nested = len(groups.levels) > 1 and identifiers.is_nested(words, groups)
    return column.as_a_repeated_identifier() if is_nested else None


def _of_free_text(column: Candidate) -> Verdict:
    if not column.is_chosen:
        return column.left_out("it is free text or an identifier")
    cause = f"column {column.name!r} cannot be tested: it has over {MOST_CATEGORIES} distinct texts"
    return column.verdict(question=Question(cause))
