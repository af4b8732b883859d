"""The measures: from an output's values in a cell to a number with its Monte Carlo error.

A test has its rate. Those of estimators follow Morris, White and Crowther (2019). Each is a smooth
function of means, so its error is that of the mean of its *influence* values, which holds whatever
the law of the estimates. Any other gets a bootstrap. An entry in `FURTHER_MEASURES` is all that a
new one needs.
"""

from collections import ChainMap
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kbqd.arrays import Floats, Ints
from kbqd.model.values import Values

Z_95 = 1.959964
RATE = "rate"


class Influence(NamedTuple):
    value: float
    by_replication: Floats


class Measure(NamedTuple):
    """All that tables, figures, differences, targets and comparisons know of a measure."""

    title: str
    needs: tuple[str, ...]
    """The columns of the values that it takes."""
    formula: Callable[[Values], Influence]
    ideal: Callable[[float], float] | None = None
    """Its value for a perfect method, from α."""
    is_a_share: bool = False
    is_for_metrics: bool = False
    also_called: tuple[str, ...] = ()
    """In published tables, beside its name and its title."""
    is_a_loss: bool = False
    """Whether it is never negative, and less is better."""
    on_resamples: Callable[[Values], Callable[[Ints], float]] | None = None
    """If it has no influence values: gives its value for the replications at some places."""
    is_relative: bool = False

    def applies_to(self, values: Values) -> bool:
        has_columns = all(name in values.columns for name in self.needs)
        return has_columns and not (self.is_relative and (values["truth"] == 0).any())

    def usable(self, values: Values) -> Values:
        """The replications that have all that it needs."""
        if not len(values):
            return values
        is_lacking = np.isnan([values[name] for name in self.needs]).any(axis=0)
        return values.where(~is_lacking) if is_lacking.any() else values

    def of(self, usable: Values) -> Influence:
        if not len(usable):
            return Influence(np.nan, np.zeros(0))
        with np.errstate(all="ignore"):  # one replication, constant estimates, or infinite ends
            return self.formula(usable)

    def error(self, found: Influence) -> float:
        if self.is_a_share and len(found.by_replication):
            return float(error_of_share(found.value, len(found.by_replication)))
        return error_of_mean(found.by_replication)

    def interval(self, rows: pd.DataFrame) -> tuple[Any, Any]:
        """The 95% Monte Carlo interval of each row of the long table."""
        value, reach = rows["value"], Z_95 * rows["mcse"]
        # A size-adjusted power and an average are no counts.
        if self.is_a_share and ("_is_adjusted" in rows or "_n_cells" in rows):
            return (value - reach).clip(0), (value + reach).clip(upper=1)
        if self.is_a_share:
            return wilson_interval((value * rows["N"]).round(), rows["N"])
        return value - reach, value + reach


def by_bootstrap(
    title: str,
    needs: tuple[str, ...],
    on_resamples: Callable[[Values], Callable[[Ints], float]],
    **more: Any,
) -> Measure:
    def formula(values: Values) -> Influence:
        value = on_resamples(values)(np.arange(len(values)))
        return Influence(value, np.full(len(values), np.nan))

    return Measure(title, needs, formula, on_resamples=on_resamples, **more)


def _mean(terms: Any) -> Influence:
    return Influence(terms.mean(), terms.astype(float))


def _root(square: Influence) -> Influence:
    root = np.sqrt(square.value)
    return Influence(root, square.by_replication / (2 * root or 1))


def _errors(values: Values) -> Floats:
    return values["estimate"] - values["truth"]


def _deviations(values: Values) -> Floats:
    """Of the estimates from their mean, and from the truth too, as that may vary by replication."""
    has_truth = "truth" in values.columns and not np.isnan(values["truth"]).any()
    estimates = _errors(values) if has_truth else values["estimate"]
    return np.asarray(estimates - estimates.mean())


def _mse(values: Values) -> Influence:
    return _mean(_errors(values) ** 2)


def _variance(values: Values) -> Influence:
    squares = _deviations(values) ** 2
    return Influence(squares.sum() / np.float64(len(squares) - 1), squares)


def _empirical_se(values: Values) -> Influence:
    return _root(_variance(values))


def _median_error(values: Values) -> Callable[[Ints], float]:
    errors = _errors(values)
    return lambda places: float(np.median(errors[places]))


def _model_se(values: Values) -> Influence:
    return _root(_mean(values["se"] ** 2))


def _se_ratio(values: Values) -> Influence:
    model, of_model = _model_se(values)
    empirical, of_empirical = _empirical_se(values)
    return Influence(model / empirical, of_model / empirical - model * of_empirical / empirical**2)


def _holds(values: Values, target: Floats) -> Any:
    """Whether each interval does."""
    return (values["low"] <= target) & (target <= values["high"])


def _zero(alpha: float) -> float:
    return 0


def _nominal_coverage(alpha: float) -> float:
    return 1 - alpha


MEASURES = {
    RATE: Measure("rate", ("reject",), lambda v: _mean(v["reject"]), is_a_share=True),
    "mean": Measure("mean", ("estimate",), lambda v: _mean(v["estimate"]), is_for_metrics=True),
    "bias": Measure("bias", ("estimate", "truth"), lambda v: _mean(_errors(v)), _zero),
    "empirical_se": Measure(
        "empirical SE",
        ("estimate",),
        _empirical_se,
        also_called=("emp. SE", "ESE", "SD", "emp. SD", "empirical SD", "empirical standard error"),
        is_a_loss=True,
    ),
    "mse": Measure(
        "MSE",
        ("estimate", "truth"),
        _mse,
        _zero,
        also_called=("mean squared error",),
        is_a_loss=True,
    ),
    "rmse": Measure(
        "root MSE",
        ("estimate", "truth"),
        lambda v: _root(_mse(v)),
        _zero,
        also_called=("root mean squared error", "√MSE", "sqrt(MSE)"),
        is_a_loss=True,
    ),
    "model_se": Measure(
        "model SE",
        ("se",),
        _model_se,
        also_called=("mod. SE", "model-based SE", "model standard error"),
        is_a_loss=True,
    ),
    "se_ratio": Measure("SE ratio", ("se",), _se_ratio, lambda alpha: 1),
    "coverage": Measure(
        "coverage",
        ("low", "truth"),
        lambda v: _mean(_holds(v, v["truth"])),
        _nominal_coverage,
        is_a_share=True,
        also_called=("cover", "CP", "CI coverage", "coverage probability"),
    ),
    "bias_eliminated_coverage": Measure(
        "bias-eliminated coverage",
        ("low",),
        lambda v: _mean(_holds(v, v["estimate"] - _deviations(v))),
        _nominal_coverage,
        is_a_share=True,
        also_called=("becover",),
    ),
    "rejection": Measure(
        "rejection",
        ("low", "null_value"),
        lambda v: _mean(~_holds(v, v["null_value"])),
        is_a_share=True,
    ),
    "width": Measure(
        "width",
        ("low",),
        lambda v: _mean(v["high"] - v["low"]),
        also_called=("length", "CI width", "CI length"),
        is_a_loss=True,
    ),
}
"""Those that are counted with every run, and stand in the exports."""
FURTHER_MEASURES = {
    "relative_bias": Measure(
        "relative bias",
        ("estimate", "truth"),
        lambda v: _mean(_errors(v) / v["truth"]),
        _zero,
        also_called=("rel. bias", "RB"),
        is_relative=True,
    ),
    "median_bias": by_bootstrap(
        "median bias", ("estimate", "truth"), _median_error, ideal=_zero, also_called=("med. bias",)
    ),
    "mae": Measure(
        "mean absolute error",
        ("estimate", "truth"),
        lambda v: _mean(np.abs(_errors(v))),
        _zero,
        is_a_loss=True,
    ),
    "variance": Measure(
        "variance",
        ("estimate",),
        _variance,
        also_called=("var", "empirical variance", "emp. var"),
        is_a_loss=True,
    ),
}
"""Those that are computed when they are asked for."""
KNOWN_MEASURES = ChainMap(FURTHER_MEASURES, MEASURES)


def described(name: str) -> Measure:
    """For a view. Of a user's own measure, nothing is known but its name."""
    return KNOWN_MEASURES.get(name) or MEASURES["mean"]._replace(title=name)


def measures_for(kind: str, columns: Collection[str]) -> dict[str, Measure]:
    """Those that a method of this kind has, if its values have these columns."""
    return {
        name: measure
        for name, measure in MEASURES.items()
        if all(need in columns for need in measure.needs)
        and (measure.is_for_metrics or kind != "metric")
    }


def error_of_mean(terms: Floats) -> float:
    if len(terms) < 2:
        return np.nan
    with np.errstate(all="ignore"):
        return float(terms.std(ddof=1) / np.sqrt(len(terms)))


def error_of_share(share: Any, count: Any) -> Any:
    return np.sqrt(share * (1 - share) / count)


def wilson_interval(rejections: Any, count: Any, z: float = Z_95) -> tuple[Any, Any]:
    """Unlike rate ± z × mcse, it does not shrink to nothing at a rate of 0 or 1."""
    centre = (rejections + z**2 / 2) / (count + z**2)
    half = z * np.sqrt(rejections * (count - rejections) / count + z**2 / 4) / (count + z**2)
    return centre - half, centre + half
