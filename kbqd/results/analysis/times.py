"""How long each method took, as its blocks record it."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from kbqd.errors import InputError
from kbqd.model.cells import USUAL_PROBLEM, Cell, Family, Output, most_resamples, sizes_text
from kbqd.model.plugins import Step, step_of
from kbqd.results.analysis.captions import failure_notes
from kbqd.results.analysis.labelling import Labels
from kbqd.results.analysis.selection import Selection, Where
from kbqd.results.analysis.summaries import noted
from kbqd.results.exports.frames import for_tests, with_plain_names
from kbqd.results.measuring.measures import RATE
from kbqd.results.store.blocks import Block
from kbqd.results.store.settings import TUNING, columns_of
from kbqd.results.summary.columns import column_of
from kbqd.results.summary.factors import meaningless_keys
from kbqd.results.summary.level_columns import with_other_settings
from kbqd.results.summary.order import in_order
from kbqd.results.summary.results import Folder, Row, rows_of
from kbqd.wording import assignments

_Timed = tuple[Family, Cell, Step, int]
"""A step of a method in a cell, with its B."""


def times(folder: Folder, where: Where, labels: Labels = None) -> pd.DataFrame:
    """The median over the blocks of a method's time on one set of samples, as if it ran alone.

    `.attrs["labels"]` has the methods' labels.
    """
    results = folder.results.where(folder.results.table["measure"].isin([RATE, "mean"]))
    if results.table.empty:
        raise InputError("there are no results to show")
    selection = Selection(results, where, labels)
    kept: dict[_Timed, tuple[Output, Row]] = {}
    for row in rows_of(selection.rows.drop_duplicates(["_cell", "_output"])):
        family, cell, *_ = folder.summary.cells[row["_cell"]]
        output = folder.summary.outputs[row["_output"]].output
        kept[family, cell, step_of(output), output.resamples] = output, row

    lines: list[dict[str, Any]] = []
    has_times = False
    for _, blocks in folder.snapshot.store.families():
        for block in blocks:
            has_times |= bool(block.timings)
            lines += _lines(folder, block, kept)
    if not has_times:
        path = folder.snapshot.store.folder
        raise InputError(f"{path} holds no times: results in format 1 have none")
    if not lines:
        raise InputError(f"nothing was timed with {assignments(where)}: only the largest B is")

    table = pd.DataFrame(lines).dropna(axis="columns", how="all")
    table = table.drop(columns=list(meaningless_keys(selection.rows)), errors="ignore")
    keys = list(table.columns.drop("seconds_per_call"))
    medians = table.groupby(keys, dropna=False, sort=False, as_index=False).median()
    medians = in_order(medians.astype({"B": "Int64"} if "B" in keys else {}), keys)
    medians = medians.drop(columns="_method_rank")
    has_tests = (selection.rows["measure"] == RATE).any()
    note = "Median seconds for one set of samples on one core"
    note += f", and for all {TUNING} together." if selection.rows[TUNING].notna().any() else "."
    found = noted(
        for_tests(medians) if has_tests else with_plain_names(medians),
        [note, *failure_notes(selection.rows)],
    )
    found.attrs["labels"] = dict(zip(selection.rows["method"], selection.rows["_label"]))
    return found


def _lines(
    folder: Folder, block: Block, kept: dict[_Timed, tuple[Output, Row]]
) -> Iterator[dict[str, Any]]:
    """One for each step that the block has timed, if it is selected in any of the block's cells."""
    signatures, (family, cells, outputs, *_) = folder.snapshot.signatures, block.task
    cells = tuple(map(signatures.cell_with_defaults, cells))
    largest = next((ends[1] for ends in block.sizes or () if ends), None)
    for place, seconds in block.timings.items():
        count = most_resamples(o for o in outputs if step_of(o) == step_of(outputs[place]))
        step = step_of(signatures.output_with_defaults(outputs[place]))
        found = (kept[key] for cell in cells if (key := (family, cell, step, count)) in kept)
        if (first := next(found, None)) is None:
            continue
        output, row = first
        line: dict[str, Any] = dict.fromkeys(["problem", "k", "n", "sizes"]) | family.facts
        if family.problem == USUAL_PROBLEM and largest:
            line["sizes"] = sizes_text(largest)
        line |= {"d": family.d, "method": row["method"], "_method_rank": row["_method_rank"]}
        if output.value == "reject":
            of_the_step = columns_of(output._replace(settings=step.settings))
            line |= {key: of_the_step[key] for key in ("resampling", "b")}
            line["B"] = count or None
        columns = map(column_of, json.loads(with_other_settings(output).parameters))
        line |= {column: row[column] for column in columns if column in row}
        yield line | {"seconds_per_call": seconds}
