"""Performance measures: from a cell's values to a figure with its Monte Carlo error."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from kbqd.results.store.blocks import FAILED, Values

Z_95 = 1.959964


class Measure(ABC):
    """All that tables and figures know of how a figure was estimated."""

    @abstractmethod
    def of(self, values: Values) -> dict[str, Any]:
        """Its columns, such as the value, `mcse` and `N`, from (replications, outputs)."""

    @abstractmethod
    def interval(self, rows: pd.DataFrame) -> tuple[Any, Any]:
        """The 95% interval of each row that has those columns."""


class Rate(Measure):
    """The share of the replications in which a test rejects."""

    def of(self, values: Values) -> dict[str, Any]:
        done, rejected = np.isfinite(values), values == 1
        return self.of_counts(rejected.sum(axis=0), done.sum(axis=0)) | {
            "N_even": done[::2].sum(axis=0),
            "rejections_even": rejected[::2].sum(axis=0),
            "failures": (values == FAILED).sum(axis=0),
        }

    def of_counts(self, rejections: Any, count: Any) -> dict[str, Any]:
        with np.errstate(invalid="ignore"):  # every replication may have failed
            rate = rejections / count
        mcse = self.error(rate, count).round(6)
        return {"N": count, "rejections": rejections, "rate": rate.round(8), "mcse": mcse}

    def error(self, rate: Any, count: Any) -> Any:
        return np.sqrt(rate * (1 - rate) / count)

    def interval(self, rows: pd.DataFrame) -> tuple[Any, Any]:
        if "_is_adjusted" in rows:  # a size-adjusted power is no count of rejections
            reach = Z_95 * rows["mcse"]
            return (rows["rate"] - reach).clip(0), (rows["rate"] + reach).clip(upper=1)
        return wilson_interval(rows["rejections"], rows["N"])


RATE = Rate()


def wilson_interval(rejections: Any, count: Any, z: float = Z_95) -> tuple[Any, Any]:
    """Unlike rate ± z × mcse, it does not shrink to nothing at a rate of 0 or 1."""
    centre = (rejections + z**2 / 2) / (count + z**2)
    half = z * np.sqrt(rejections * (count - rejections) / count + z**2 / 4) / (count + z**2)
    return centre - half, centre + half
