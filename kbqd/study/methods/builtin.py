"""kbqd's tests as study methods: T_n and the trace, `auto`, `omnibus`, and any competitor."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from operator import truediv
from typing import Any

import numpy as np

from kbqd.arrays import Floats
from kbqd.competitors import dependence
from kbqd.competitors.base import Competitor
from kbqd.core.automatic import GRID_SIZE, automatic_kernels, combined
from kbqd.core.decisions import Null
from kbqd.core.kernels import Gaussian, Kernel
from kbqd.core.relabelling import Exchange, labels_of
from kbqd.core.statistics import STATISTICS
from kbqd.engines.protocol import Workload
from kbqd.errors import InputError
from kbqd.inference.omnibus import scores
from kbqd.model.cells import Family, Output, most_resamples
from kbqd.study.grids import Grid
from kbqd.study.methods.base import Decide, Procedure, Replication
from kbqd.study.problems import orders


class ByPermutation(Procedure):
    """A test that is always decided by its problem's resamples and the calibrated rule."""

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        def decide(replication: Replication) -> list[float]:
            null_at = self.nulls(replication, most_resamples(outputs))
            pvalue_at = cache(lambda count: float(null_at(count).pvalue()[0]))
            return [output.pick({"pvalue": pvalue_at(output.B)}) for output in outputs]

        return decide

    @abstractmethod
    def nulls(self, replication: Replication, most: int) -> Callable[[int], Null]:
        """The null distribution from the first B permutations, for each B up to `most`."""


@dataclass(frozen=True)
class FixedBandwidth(Procedure):
    """T_n or the trace, at each h of the grid."""

    statistic: str

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        for scheme, count in product(grid["resampling"], grid["B"]):
            for share in grid["b"] if scheme == "subsampling" else [None]:
                common = {"resampling": scheme, "B": count, "b": share}
                for rule in grid["rule"]:
                    yield from (common | {"rule": rule, "h": h} for h in grid["h"])
                for h in grid["critical_values_at"]:
                    yield common | {"rule": "paper", "h": h, "value": "critical_value"}

    def kernels(self, bandwidths: Sequence[float], output: Output) -> Sequence[Kernel]:
        return [Gaussian(h) for h in bandwidths]

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        bandwidths = sorted({output.h or 0.0 for output in outputs})
        kernels = self.kernels(bandwidths, outputs[0])
        rows = np.array([bandwidths.index(output.h or 0.0) for output in outputs])
        decisions = defaultdict(list)
        for place, output in enumerate(outputs):
            decisions[output.value, output.rule, output.alpha, output.B or 0].append(place)
        scheme, most = (outputs[0].resampling, outputs[0].b), most_resamples(outputs)
        only_rejects = all(output.value == "reject" for output in outputs)
        only_for = {(output.B or 0, output.alpha) for output in outputs if only_rejects}

        def decide(replication: Replication) -> Floats:
            resamples = replication.resampler.resamples(scheme, most)
            null = replication.engine.null(
                kernels, STATISTICS[self.statistic], resamples, only_for=only_for
            )
            values = np.empty(len(outputs))
            for (value, rule, alpha, count), places in decisions.items():
                first, at = null.first(count), rows[places]
                if value == "reject":
                    values[places] = first.rejects(rule, alpha)[at]
                elif value == "pvalue":
                    values[places] = first.pvalue_by_rule(rule)[at]
                else:
                    sums = [replication.centred_sums(kernels[row]) for row in at]
                    deviations = [each.standard_deviation(self.statistic) for each in sums]
                    critical = first.critical_value(rule, alpha)[at].tolist()
                    values[places] = list(map(truediv, critical, deviations))
            return values

        return decide


class AutomaticBandwidth(ByPermutation):
    """`h="auto"`."""

    workload = Workload("shared pairs", n_kernels=GRID_SIZE)

    def nulls(self, replication: Replication, most: int) -> Callable[[int], Null]:
        resamples = replication.resampler.resamples(("permutation", None), most)
        kernels = automatic_kernels(replication.engine.quantiles)
        null = replication.engine.null(kernels, STATISTICS["tn"], resamples)
        return lambda count: combined(null.first(count))


class Omnibus(ByPermutation):
    # It rescales the columns, so it cannot share the pairs. Its rank scores cost three kernels.
    workload = Workload("kernel matrix", n_kernels=13)

    def nulls(self, replication: Replication, most: int) -> Callable[[int], Null]:
        found = scores.views(replication.engine.rows, self.permutations(replication, most))
        return lambda count: scores.combined(found, count)[0]

    def permutations(self, replication: Replication, count: int) -> scores.Permutations:
        labels = labels_of(replication.resampler.resamples(("permutation", None), count))
        return scores.Permutations.of(Exchange(replication.engine.sizes), labels[: 1 + count])


class PairedOmnibus(Omnibus):
    """Each subject is a block."""

    def permutations(self, replication: Replication, count: int) -> scores.Permutations:
        sizes = replication.engine.sizes
        exchange = Exchange(sizes, np.tile(np.arange(sizes[0]), len(sizes)))
        labels = exchange.labels(count, replication.stream("within subjects"))
        return scores.Permutations.of(exchange, labels)


@dataclass(frozen=True)
class OfPairs(ByPermutation):
    """A test of independence, by the distances within each of the two samples."""

    distances: Callable[[Floats], Floats]
    workload = Workload("kernel matrix", n_kernels=4)

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        if not dependence.FEWEST_ROWS <= family.n <= dependence.MOST_ROWS:
            raise InputError(
                f"dcorr and hsic take from {dependence.FEWEST_ROWS} to {dependence.MOST_ROWS:,} "
                f"pairs, not {family.n:,}"
            )
        return super().settings(grid, family)

    def nulls(self, replication: Replication, most: int) -> Callable[[int], Null]:
        first, second = map(self.distances, replication.data)
        return dependence.correlations(first, second, orders(len(first), most, replication)).first


class CompetitorMethod(Procedure):
    """A competitor: as its package decides it under rule `paper`, else by permutation."""

    def __init__(self, name: str, competitor: Competitor) -> None:
        self.name, self.competitor = name, competitor
        self.version, self.workload = competitor.version, competitor.workload

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        if self.competitor.two_samples_only and family.k != 2:
            raise InputError(f"{self.name} compares two samples, but k = {family.k}")
        for rule, count in product(grid["rule"], grid["B"]):
            scheme, count = self.competitor.calibration(rule, family.n_rows, count)
            yield {"resampling": scheme, "rule": rule, "B": count}

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        scheme, most = (outputs[0].resampling, None), most_resamples(outputs)

        def decide(replication: Replication) -> list[float]:
            resamples = replication.resampler.resamples(scheme, most) if most else None
            evidence = self.competitor.weigh(replication.trial, resamples)
            return [
                evidence.rejects(o.alpha, o.B)
                if o.value == "reject"
                else evidence.pvalue_by_rule(o.B)
                for o in outputs
            ]

        return decide


TN = FixedBandwidth("tn")


TRACE = FixedBandwidth("trace")


AUTO = AutomaticBandwidth()


OMNIBUS = Omnibus()


PAIRED_OMNIBUS = PairedOmnibus()


DCORR_OF_PAIRS = OfPairs(dependence.euclidean)


HSIC_OF_PAIRS = OfPairs(dependence.gaussian)
