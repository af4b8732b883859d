"""Codes for missing values, and warnings: of those that pass for measurements, and of lost rows."""

import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from kbqd.arrays import Floats
from kbqd.data.tables import Column, DataTable, is_plain_number, plain_value
from kbqd.errors import InputError, caution

_CODE = re.compile(r"-?(9+[0-9]?|88+|77+)|-1")
_MOST_CODES = 3


def without_codes(table: DataTable, codes: Any) -> DataTable:
    """As in a file, a code matches a number by its value, and text whatever its case."""
    codes = [codes] if isinstance(codes, str) or not np.iterable(codes) else list(codes)
    if odd := [code for code in codes if not isinstance(code, str | Real)]:
        raise InputError(f"missing lists numbers or text, as in [-99, 9999], not {odd[0]!r}")

    def key(value: Any) -> Any:
        if not isinstance(value, str):
            return value if isinstance(value, Real) else None
        return float(value) if is_plain_number(value) else value.strip().casefold()

    def blanked(column: Column) -> Column:
        if column.dtype.kind in "iuf":
            # In the column's own precision, or a float32 would never equal -9.9.
            kind = column.dtype if column.dtype.kind == "f" else float
            numbers = np.array([each for each in keys if not isinstance(each, str)], kind)
            return np.where(np.isin(column, numbers), np.nan, column)
        if column.dtype.kind not in "OU":
            return column
        cells = (None if key(plain_value(cell)) in keys else cell for cell in column)
        return np.fromiter(cells, object, len(column))

    keys = set(map(key, codes))
    return replace(table, columns=list(map(blanked, table.columns)))


def check_losses(given: Mapping[Any, int], kept: Mapping[Any, int]) -> None:
    """Whether dropping rows has cost one group much more than the rest, and not by chance."""
    rows, lost = np.array([(given[name], given[name] - kept[name]) for name in given]).T
    if not lost.any() or len(rows) < 2 or not rows.all():
        return
    from scipy.stats import hypergeom  # slow to import

    excess = lost / rows - (lost.sum() - lost) / (rows.sum() - rows)
    chance = hypergeom.sf(lost - 1, rows.sum(), lost.sum(), rows) * len(rows)
    is_uneven = ((excess >= 0.1) & (chance < 0.002)) | ((excess >= 0.4) & (chance < 0.05))
    if is_uneven.any():
        names, most, least = list(given), (excess * is_uneven).argmax(), (lost / rows).argmin()
        caution(
            f"group {names[most]!r} lost {lost[most]} of {rows[most]} rows to missing values, and "
            f"group {names[least]!r} {lost[least] or 'none'} of {rows[least]}, so a difference may "
            "come from which rows are left. omnibus_test with keep_missing=True tests all rows"
        )


def check_no_codes(name: Any, values: Floats) -> None:
    """Whether a value repeats far from all the others, as -99 or 9999 for "missing" does."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    for ordered, repeats in [(levels, counts), (levels[::-1], counts[::-1])]:
        for n_far in range(1, min(_MOST_CODES, len(levels) - 2) + 1):
            far, rest = ordered[:n_far], ordered[n_far:]
            if repeats[:n_far].max() > 1 and _stand_apart(far, rest):
                codes = ",".join(f"{value:.15g}" for value in sorted(far))
                caution(
                    f"column {name!r} has {codes} in {repeats[:n_far].sum()} rows, far from its "
                    f"other values, and that is tested as a measurement. If it means missing, "
                    f"give missing=[{codes}]"
                )
                return


def _stand_apart(far: Floats, rest: Floats) -> bool:
    gap, width = abs(far[-1] - rest[0]), abs(rest[-1] - rest[0])
    if all(_CODE.fullmatch(f"{value:.15g}") for value in far):
        # A code may be near enough on a wide scale, but have a sign that no other value has.
        return bool(gap > 2 * width or (far.max() <= -9 and rest.min() >= 0 and len(rest) > 4))
    return bool(len(far) == 1 and far[0] != 0 and len(rest) >= 10 and gap > 10 * width)
