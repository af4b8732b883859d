"""Performance measures: from a cell's values to a figure with its Monte Carlo error.

A test has its rate. Those of estimators follow Morris, White and Crowther (2019). Each is a smooth
function of means, so its error is that of the mean of its *influence* values, which holds whatever
the law of the estimates.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from kbqd.core.arrays import Floats, Ints
from kbqd.model.cells import BESIDE_AN_ESTIMATE, Output
from kbqd.results.store.blocks import FAILED, ValueArray
from kbqd.results.store.folder import CellResults
from kbqd.results.store.records import Estimand

Z_95 = 1.959964


def rates_of(decisions: ValueArray) -> dict[str, Any]:
    """The columns of rates.csv, from (replications, outputs)."""
    done, rejected = np.isfinite(decisions), decisions == 1
    with np.errstate(invalid="ignore"):  # every replication may have failed
        rate = rejected.sum(axis=0) / done.sum(axis=0)
    return {
        "N": done.sum(axis=0),
        "rejections": rejected.sum(axis=0),
        "rate": rate.round(8),
        "mcse": error_of_share(rate, done.sum(axis=0)).round(6),
        "N_even": done[::2].sum(axis=0),
        "rejections_even": rejected[::2].sum(axis=0),
        "failures": (decisions == FAILED).sum(axis=0),
    }


def error_of_share(share: Any, count: Any) -> Any:
    return np.sqrt(share * (1 - share) / count)


def wilson_interval(rejections: Any, count: Any, z: float = Z_95) -> tuple[Any, Any]:
    """Unlike rate ± z × mcse, it does not shrink to nothing at a rate of 0 or 1."""
    centre = (rejections + z**2 / 2) / (count + z**2)
    half = z * np.sqrt(rejections * (count - rejections) / count + z**2 / 4) / (count + z**2)
    return centre - half, centre + half


class Estimates(NamedTuple):
    """Of one output, in the replications that gave it. What was not given is NaN."""

    replication: Ints
    estimate: Floats
    se: Floats
    low: Floats
    high: Floats
    truth: Floats

    def where(self, kept: Any) -> "Estimates":
        return Estimates(*(values[kept] for values in self))

    @property
    def error(self) -> Floats:
        return self.estimate - self.truth

    @property
    def centred(self) -> Floats:
        """About their mean, and about the truth too, as that may vary by replication."""
        values = self.estimate if np.isnan(self.truth).any() else self.error
        return np.asarray(values - values.mean())


Figure = tuple[float, Floats]
"""A measure's value, and each replication's influence on it."""


def _mean(values: Any) -> Figure:
    return values.mean(), values.astype(float)


def _root(value: float, influence: Floats) -> Figure:
    return np.sqrt(value), influence / (2 * np.sqrt(value) or 1)


def _empirical_se(found: Estimates) -> Figure:
    squares = found.centred**2
    return _root(squares.sum() / np.float64(len(squares) - 1), squares)


def _model_se(found: Estimates) -> Figure:
    return _root(*_mean(found.se**2))


def _se_ratio(found: Estimates) -> Figure:
    (model, of_model), (empirical, of_empirical) = _model_se(found), _empirical_se(found)
    return model / empirical, of_model / empirical - model * of_empirical / empirical**2


def _holding(found: Estimates, value: Any) -> Figure:
    return _mean((found.low <= value) & (value <= found.high))


class Measure(NamedTuple):
    """All that tables and figures know of how a figure was estimated."""

    title: str
    needs: tuple[str, ...]
    formula: Callable[[Estimates], Figure]
    ideal: Callable[[float], float] | None = None
    """From α."""
    is_a_share: bool = False

    def applies(self, found: Estimates) -> Any:
        """To which replications."""
        return ~np.isnan([getattr(found, key) for key in ("estimate", *self.needs)]).any(axis=0)

    def of(self, found: Estimates) -> Figure:
        if not len(found.estimate):
            return np.nan, found.estimate
        with np.errstate(all="ignore"):  # one replication, constant estimates, or infinite ends
            return self.formula(found)

    def error(self, value: float, influence: Floats) -> float:
        if self.is_a_share and len(influence):
            return float(error_of_share(value, len(influence)))
        return error_of_mean(influence)

    def interval(self, rows: pd.DataFrame) -> tuple[Any, Any]:
        """The 95% Monte Carlo interval of each row, whose value goes by the name `rate`."""
        value, reach = rows["rate"], Z_95 * rows["mcse"]
        if "_is_adjusted" in rows:  # a size-adjusted power is no count of rejections
            return (value - reach).clip(0), (value + reach).clip(upper=1)
        if self.is_a_share:
            return wilson_interval(rows.get("rejections", value * rows["N"]), rows["N"])
        return value - reach, value + reach


RATE = Measure("rate", (), lambda e: _mean(e.estimate), is_a_share=True)
MEASURES = {
    "mean": Measure("mean", (), lambda e: _mean(e.estimate)),
    "bias": Measure("bias", ("truth",), lambda e: _mean(e.error), lambda alpha: 0),
    "empirical_se": Measure("empirical SE", (), _empirical_se),
    "mse": Measure("MSE", ("truth",), lambda e: _mean(e.error**2), lambda alpha: 0),
    "rmse": Measure("root MSE", ("truth",), lambda e: _root(*_mean(e.error**2)), lambda alpha: 0),
    "model_se": Measure("model SE", ("se",), _model_se),
    "se_ratio": Measure("SE ratio", ("se",), _se_ratio, lambda alpha: 1),
    "coverage": Measure(
        "coverage", ("low", "truth"), lambda e: _holding(e, e.truth), lambda a: 1 - a, True
    ),
    "bias_eliminated_coverage": Measure(
        "bias-eliminated coverage",
        ("low",),
        lambda e: _holding(e, e.estimate - e.centred),
        lambda alpha: 1 - alpha,
        True,
    ),
    "rejection": Measure(
        "rejection", ("low",), lambda e: _mean((e.low > 0) | (e.high < 0)), is_a_share=True
    ),
    "width": Measure("width", ("low",), lambda e: _mean(e.high - e.low)),
}


def error_of_mean(values: Floats) -> float:
    with np.errstate(all="ignore"):
        return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan


def estimates_in(
    results: CellResults, estimand_of: Callable[[str], Estimand]
) -> Iterator[tuple[Output, Estimates, int]]:
    """Each output of a cell's estimators and metrics at each α, with its number of failures."""
    for output, place in results.columns.items():
        if output.value != "estimate":
            continue
        estimate, estimand = results.values[:, place], estimand_of(output.method.name)
        (indices,) = np.nonzero(np.isfinite(estimate))
        beside = [output._replace(value=value) for value in BESIDE_AN_ESTIMATE]
        se, df, low, high, truth = results.select(beside, 0, len(estimate))[indices].T
        if (common := estimand.truth_of(output.name)) is not None:
            truth = np.where(np.isnan(truth), common, truth)
        for alpha in [output.alpha] if output.alpha else estimand.alphas:
            value, reach = estimate[indices].astype(float), _quantiles(1 - alpha / 2, df) * se
            ends = np.where(np.isnan(low), [value - reach, value + reach], [low, high])
            found = Estimates(indices, value, se, ends[0], ends[1], truth)
            yield output._replace(alpha=alpha), found, int((estimate == FAILED).sum())


def influences_of(output: Output, found: Estimates) -> Iterator[tuple[str, float, Floats]]:
    """Each measure that some replications allow, with its figure. A metric has only its mean."""
    for name in ["mean"] if output.method.kind == "metric" else MEASURES:
        applies = MEASURES[name].applies(found)
        if applies.any() or name == "mean":
            yield name, *MEASURES[name].of(found if applies.all() else found.where(applies))


def performance_of(output: Output, found: Estimates) -> Iterator[dict[str, Any]]:
    for name, value, influence in influences_of(output, found):
        mcse = MEASURES[name].error(value, influence)
        yield {"measure": name, "rate": float(value), "mcse": mcse, "N": len(influence)}


def _quantiles(level: float, df: Floats) -> Floats:
    """Of t, or without degrees of freedom of the normal law."""
    distinct, places = np.unique(df, return_inverse=True)
    return np.where(np.isfinite(distinct), stdtrit(distinct, level), ndtri(level))[places]
