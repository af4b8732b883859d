"""The samples that a test gets, assembled from the columns that are to be tested."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kbqd.arrays import Bools, Floats, Ints, Sizes, group_labels
from kbqd.core.relabelling import Exchange
from kbqd.core.scales import trimmed_ranges
from kbqd.data import gaps
from kbqd.data.choices import Choices
from kbqd.data.limits import check_groups
from kbqd.data.meanings import identifiers, labels
from kbqd.data.meanings.categories import source_columns
from kbqd.data.meanings.verdicts import Verdict
from kbqd.data.tables.layout import Layout
from kbqd.errors import InputError
from kbqd.spelling import by_interface


@dataclass(frozen=True, eq=False)
class Pooled:
    """The rows of all groups, group after group."""

    rows: Floats
    sizes: Sizes
    groups: tuple[Any, ...]
    columns: tuple[Any, ...]
    n_dropped: int = 0
    blocks: Ints | None = None
    """Each row's subject or stratum, numbered from 0."""
    units: Ints | None = None
    """Each row's tank, cage or patient, numbered from 0 through all groups."""
    missing: Bools | None = None
    """Which of the values are filled in, if any are."""
    left_out: dict[Any, str] = field(default_factory=dict)
    """The columns and rows that hold no observations, each with the reason."""

    def gaps(self) -> dict[Any, Bools]:
        """For each column that lacks some values but not all, the rows that lack one."""
        columns = () if self.missing is None else zip(self.columns, self.missing.T)
        return {
            source_columns([name])[0]: gap for name, gap in columns if gap.any() and not gap.all()
        }

    def present(self, column: int) -> tuple[Floats, Ints]:
        """The values of a column that were not filled in, and their groups."""
        is_there = slice(None) if self.missing is None else ~self.missing[:, column]
        return self.rows[is_there, column], group_labels(self.sizes)[is_there]

    def strata(self) -> Ints | None:
        """The blocks, unless each lies in one group."""
        return None if Exchange.of(self.sizes, self.blocks).whole else self.blocks

    def samples(self) -> list[Floats]:
        return np.split(self.rows, np.cumsum(self.sizes)[:-1])

    def standardized(self) -> "Pooled":
        # Less the first row, a constant column is exactly zero, and not rounding error to blow up.
        offsets = self.rows - self.rows[0]
        spread = offsets.std(axis=0, ddof=1)
        return replace(self, rows=offsets / np.where(spread > 0, spread, 1))

    def robustly_standardized(self) -> "Pooled":
        """All columns get the geometric mean of their spreads, so a single one keeps its units."""
        spreads = trimmed_ranges(self.rows)
        varies = spreads > 0
        if np.count_nonzero(varies) < 2:
            return self
        common = np.exp(np.log(spreads[varies]).mean())
        offsets = self.rows - np.median(self.rows, axis=0)
        return replace(self, rows=offsets * (common / np.where(varies, spreads, common)))


def assembled(layout: Layout, verdicts: list[Verdict], choices: Choices) -> Pooled:
    groups = layout.groups
    check_groups(len(groups.levels))
    left_out = layout.left_out | {v.name: v.cause for v in verdicts if v.cause}
    named = [item for verdict in verdicts for item in verdict.values().items()]
    if not named:
        causes = [f"{name!r} is left out, as {cause}" for name, cause in left_out.items()]
        raise InputError(f"there is nothing to test: {'; '.join(causes[:9]) or 'all is excluded'}")

    is_kept = np.ones(len(groups), bool)
    if choices.drop_missing and not choices.keep_missing:
        for _, values in named:
            is_kept &= np.isfinite(values)
    for ties in layout.ties.values():
        is_kept &= ties.codes >= 0
    given, sizes = groups.counts(), np.bincount(groups.codes[is_kept], minlength=len(groups.levels))
    _check_sizes(layout, given, sizes)
    gaps.check_losses(groups.levels, given, sizes)

    # Group after group. Bytes sort in linear time.
    order = np.argsort(np.where(is_kept, groups.codes, 255).astype(np.uint8), kind="stable")
    order = order[: sizes.sum()]
    rows = np.empty((len(order), len(named)), order="F")  # until each column has been checked
    for place, (_, values) in enumerate(named):
        rows[:, place] = values[order]
    missing = gaps.fill_in(rows) if choices.keep_missing else None
    _check_span(rows)
    ties_of = _ties(layout, order)
    return Pooled(
        np.ascontiguousarray(rows),
        tuple(sizes.tolist()),
        tuple(groups.levels),
        tuple(name for name, _ in named),
        len(groups) - len(rows),
        ties_of.get("blocks"),
        ties_of.get("units"),
        missing,
        left_out,
    )


def _check_sizes(layout: Layout, given: Ints, kept: Ints) -> None:
    for name, n_given, n_kept in zip(layout.groups.levels, given, kept):
        if n_kept < 2:
            count = "only one row" if n_kept else "no rows"
            without = " without missing values" if n_kept < n_given else ""
            hint = by_interface(python="", command="; --groups can leave it out")
            raise InputError(f"group {name!r} has {count}{without}, and needs at least two{hint}")


def _check_span(rows: Floats) -> None:
    with np.errstate(over="ignore"):
        width = np.ptp(rows, axis=0).max()
    if width > 1e70 or 0 < width < 1e-70:
        raise InputError(
            f"the values span {width:.3g}, beyond what squared distances can hold: rescale them"
        )


def _ties(layout: Layout, order: Ints) -> dict[str, Ints]:
    """Numbered as they first appear. A unit's label counts within its group."""
    ties = {key: each.take(order) for key, each in layout.ties.items()}
    if "units" in ties:
        ties["units"] = labels.crossed([layout.groups.take(order), ties["units"]])
    if len(ties) == 2 and not identifiers.is_nested(ties["units"], ties["blocks"], fewest_rows=0):
        pairs = labels.crossed([ties["units"], ties["blocks"]]).levels
        units = [unit for unit, _ in pairs]
        group, unit = next(unit for unit in units if units.count(unit) > 1)
        raise InputError(
            f"unit {unit!r} of group {group!r} lies in several blocks, and a unit is permuted "
            "as a whole: give different units different labels, or leave out the blocks"
        )
    numbered: dict[str, Ints] = {}
    for key, each in ties.items():
        _, firsts, codes = np.unique(each.codes, return_index=True, return_inverse=True)
        numbered[key] = np.argsort(np.argsort(firsts))[codes]
    return numbered
