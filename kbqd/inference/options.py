"""The options of a test, checked."""

from collections.abc import Mapping
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from kbqd import validation as valid
from kbqd.core import asymptotic
from kbqd.core.decisions import RULES
from kbqd.core.resampling import SCHEMES
from kbqd.core.statistics import STATISTICS
from kbqd.data.pooled import Pooled
from kbqd.errors import InputError
from kbqd.spelling import by_interface, option, option_name
from kbqd.validation import MAX_DRAWN_ROWS

Bandwidth = float | tuple[float, ...] | None
"""One h, one for each column, or None to choose automatically."""


class Options(NamedTuple):
    h: Bandwidth
    statistic: str
    resampling: str
    rule: str
    n_resamples: int
    alpha: float
    subsample_share: float
    centering: str = "nonparametric"


def checked_options(given: Options, pooled: Pooled) -> Options:
    options = Options(
        _bandwidth(given.h, pooled),
        valid.one_of(STATISTICS)("statistic", given.statistic),
        valid.one_of([*SCHEMES, "asymptotic"])("resampling", given.resampling),
        valid.one_of(RULES)("rule", given.rule),
        checked_count(given.n_resamples, valid.level("alpha", given.alpha)),
        valid.level("alpha", given.alpha),
        valid.share("subsample_share", given.subsample_share),
        valid.one_of(["nonparametric", "parametric"])("centering", given.centering),
    )
    if options.h is None and (options.resampling, options.rule) != ("permutation", "calibrated"):
        raise InputError(
            f"{option('h', 'auto')} is a calibrated permutation test: for another resampling or "
            f"rule, give {option_name('h')} a number"
            + by_interface(python=" (select_h suggests one)", command="")
        )
    if options.resampling != "asymptotic":
        check_drawn_rows(options.n_resamples, len(pooled.rows))
    elif len(pooled.rows) > asymptotic.MAX_ROWS:
        raise InputError(
            f"{len(pooled.rows):,} rows are over the asymptotic test's limit of "
            f"{asymptotic.MAX_ROWS:,}: use permutation"
        )
    elif (options.statistic, options.centering) == ("trace", "parametric"):
        raise InputError(
            "the trace has no asymptotic test under parametric centering: use permutation"
        )
    return options


def checked_count(n_resamples: Any, alpha: float) -> int:
    count: int = valid.whole(1)(option_name("n_resamples"), n_resamples)
    if alpha < 1 / (count + 1):
        raise InputError(
            f"{count} are too few resamples ever to reject at alpha = {alpha:g}: "
            f"use at least {ceil(1 / alpha - 1)}"
        )
    return count


def check_drawn_rows(count: int, total: int) -> None:
    if count * total > MAX_DRAWN_ROWS:
        raise InputError(f"the limit for {total:,} rows is {MAX_DRAWN_ROWS // total:,} resamples")


def _bandwidth(h: Any, pooled: Pooled) -> Bandwidth:
    if isinstance(h, str):
        if h != "auto":
            raise InputError(f'h must be "auto", a number, or a number for each column, not {h!r}')
        return None
    if isinstance(h, Mapping) or hasattr(h, "keys"):  # a Series too: match by name, not position
        if set(h.keys()) != set(pooled.columns):
            raise InputError(
                f"h names the columns {list(h.keys())}, but the data has {list(pooled.columns)}"
            )
        h = [h[column] for column in pooled.columns]
    values = np.asarray(h, dtype=object)
    if values.ndim == 0:
        return float(valid.bandwidth("h", values.item()))
    if values.shape != (len(pooled.columns),):
        raise InputError(f"h has {values.size} values, but there are {len(pooled.columns)} columns")
    return tuple(valid.bandwidth("h", value) for value in values)
