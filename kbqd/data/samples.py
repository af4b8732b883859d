"""The one path from a user's samples, in memory or in files, to a checked float64 array."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.data import gaps, numerals
from kbqd.data.choices import THE_REST, Choices, Question, Way, as_list, ask
from kbqd.data.files.header import WIDE
from kbqd.data.grouping import layout_of
from kbqd.data.limits import MAX_ROWS, check_groups, too_many_rows
from kbqd.data.meanings import distances, labels
from kbqd.data.meanings.judge import judged
from kbqd.data.meanings.totals import summary_rows
from kbqd.data.meanings.verdicts import Verdict
from kbqd.data.pooled import Pooled, assembled
from kbqd.data.tables.columns import Coded
from kbqd.data.tables.layout import Layout
from kbqd.errors import InputError


def pool(
    samples: Sequence[Any],
    groups: Any = None,
    *,
    blocks: Any = None,
    units: Any = None,
    columns: Any = None,
    exclude: Any = None,
    missing: Any = None,
    match_case: bool | None = None,
    drop_missing: bool = False,
    keep_missing: bool = False,
    most_rows: int = MAX_ROWS,
) -> Pooled:
    """Separate samples, one table with its labels, or the layout of the command's files."""
    choices = Choices(
        as_list(columns), as_list(exclude), as_list(missing), match_case, drop_missing, keep_missing
    )
    if samples and isinstance(samples[0], Layout):
        given = samples[0]
    else:
        ties = {"blocks": blocks, "units": units}
        given = layout_of(samples, groups, {k: v for k, v in ties.items() if v is not None})

    layout, questions = _with_groups(given, choices)
    layout, n_unlabelled = _with_chosen_rows(layout, choices)
    _check_size(layout, 2 * most_rows if drop_missing else most_rows + 1000, most_rows)
    layout, verdicts = _without_summaries(layout, choices)
    questions += _of_a_matrix(layout, verdicts, choices)
    questions += [verdict.question for verdict in verdicts if verdict.question]
    questions += gaps.of_labels(layout) if not drop_missing else []
    questions += gaps.of_values(layout, verdicts, choices)
    ask(questions)

    pooled = assembled(layout, verdicts, choices)
    if len(pooled.rows) > most_rows:
        raise too_many_rows(f"{len(pooled.rows):,}", most_rows)
    return replace(pooled, n_dropped=pooled.n_dropped + n_unlabelled)


def _with_groups(layout: Layout, choices: Choices) -> tuple[Layout, list[Question]]:
    """With a single factor, and all labels in one spelling."""
    questions: list[Question] = []
    is_typed = layout.table.is_typed

    def respelled(given: Coded, subject: str, is_literal: bool) -> Coded:
        no_labels = labels.gaps_of(is_literal)
        found, question = labels.respelled(given, subject, choices.match_case, no_labels)
        questions.extend(filter(None, [question]))
        return found

    ties = {key: respelled(given, f"the {key}", is_typed) for key, given in layout.ties.items()}
    if layout.is_separate:
        return replace(layout, ties=ties), questions
    # Where the groups are named, NA is one that is wanted or not, like any other.
    factors = [
        respelled(factor, "the labels", is_typed or bool(layout.wanted))
        for factor in layout.factors
    ]
    groups = labels.in_order(labels.crossed(factors))
    if layout.is_command:
        groups = Coded(groups.codes, list(map(labels.name_of, groups.levels)))
    return replace(layout, factors=[groups], ties=ties), questions


def _with_chosen_rows(layout: Layout, choices: Choices) -> tuple[Layout, int]:
    """And the number of rows that are dropped for want of a label."""
    groups = layout.groups
    is_labelled = groups.codes >= 0
    is_chosen = is_labelled | (not choices.drop_missing)
    if layout.wanted and THE_REST not in layout.wanted:
        is_chosen &= np.isin(groups.codes, [-1, *labels.places_of(layout.wanted, groups)])
    if is_chosen.all():
        return layout, 0
    n_unlabelled = np.count_nonzero(~is_labelled & ~is_chosen)
    return _of_rows(layout, np.flatnonzero(is_chosen)), int(n_unlabelled)


def _of_rows(layout: Layout, rows: Ints) -> Layout:
    part = layout.take(rows)
    return part if part.is_separate else replace(part, factors=[part.groups.used()])


def _check_size(layout: Layout, most_given: int, most_rows: int) -> None:
    """Before any column is read. Some rows may yet be dropped."""
    groups = layout.groups
    are_measurements = 2 * len(groups.levels) > len(groups) > 2
    if layout.is_command and are_measurements and all(map(numerals.is_number, groups.levels[:99])):
        raise InputError(f"most groups have one row, and their labels are numbers: {WIDE}")
    check_groups(len(groups.levels))
    if len(groups) > most_given:
        raise too_many_rows(f"{len(groups):,}", most_rows)


def _without_summaries(layout: Layout, choices: Choices) -> tuple[Layout, list[Verdict]]:
    """A row of totals would mislead the verdicts, which in turn show what there is to sum."""
    groups, table = layout.groups, layout.table
    verdicts = judged(layout, choices)
    is_an_array = not table.names or not any(isinstance(name, str) for name in table.names)
    rows = [] if is_an_array else summary_rows(_numbers(verdicts), table.columns, groups)
    if not rows:
        return layout, verdicts
    left_out = {table.where(row): "it holds totals or means" for row in rows}
    layout = _of_rows(layout, np.delete(np.arange(len(table)), rows))
    layout = replace(layout, left_out=layout.left_out | left_out)
    return layout, judged(layout, choices)


def _numbers(verdicts: Sequence[Verdict]) -> list[Floats]:
    return [v.numbers.astype(float, copy=False) for v in verdicts if v.numbers is not None]


def _of_a_matrix(layout: Layout, verdicts: list[Verdict], choices: Choices) -> list[Question]:
    """For all rows, and for those of each file or sample."""
    groups = layout.groups
    if len(groups) > (len(verdicts) + 1) * len(groups.levels):
        return []
    numbers = _numbers(verdicts)
    sources = groups.codes if layout.sources is None else layout.sources
    parts = [[column[sources == source] for column in numbers] for source in np.unique(sources)]
    distances.check_not_distances(numbers)
    distances.check_not_distances(*parts)
    if choices.columns or not (distances.are_symmetric(numbers) or distances.are_symmetric(*parts)):
        return []
    way = Way("If its columns are measurements", "columns", [THE_REST])
    return [
        Question(f"the data are a symmetric matrix, as of similarities. {distances.WAY_ON}", [way])
    ]
