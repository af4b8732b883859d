"""kbqd's tests as methods of a study: T_n and the trace, `auto`, `omnibus` and the competitors."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from operator import truediv

import numpy as np

from kbqd.arrays import Floats
from kbqd.competitors import dependence, distances, fuse, matching, trees
from kbqd.competitors.base import Competitor
from kbqd.core.automatic import GRID_SIZE, automatic_kernels, combined
from kbqd.core.decisions import Null
from kbqd.core.kernels import Gaussian, Kernel
from kbqd.core.relabelling import Exchange, labels_of
from kbqd.core.statistics import STATISTICS
from kbqd.engines.protocol import Workload
from kbqd.errors import InputError
from kbqd.inference.omnibus import scores
from kbqd.model.cells import Family, Method, Output, most_resamples
from kbqd.model.settings import RESAMPLING, Settings
from kbqd.shipped.keys import TESTS, UNDER_OTHER_PROBLEMS
from kbqd.shipped.sharing import PERMUTATION, Pooled, Scheme
from kbqd.study.methods.base import Decide, Options, Procedure
from kbqd.study.problems import orders


class ShippedProcedure(Procedure):
    workload = Workload("shared pairs")


class ByPermutation(ShippedProcedure):
    """A test that is always decided by its problem's resamples and the calibrated rule."""

    keys = ("B",)

    def expand(self, decision: Output, options: Options, family: Family) -> Iterator[Output]:
        for count in options["B"]:
            settings = {RESAMPLING: "permutation", "rule": "calibrated", "B": count}
            yield decision._replace(settings=Settings.of(settings))

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        counts = [output.resamples for output in outputs]

        def decide(replication: Pooled) -> list[float]:
            null_at = self.nulls(replication, max(counts))
            at = {count: {"pvalue": float(null_at(count).pvalue()[0])} for count in set(counts)}
            return [output.pick(at[count]) for output, count in zip(outputs, counts)]

        return decide

    @abstractmethod
    def nulls(self, replication: Pooled, most: int) -> Callable[[int], Null]:
        """The null distribution from the first B permutations, for each B up to `most`."""


class FixedBandwidth(ShippedProcedure):
    """T_n or the trace, at each h of the grid."""

    keys = ("h", "B", RESAMPLING, "b", "rule", "critical_values_at")

    def __init__(self, statistic: str) -> None:
        self.statistic = statistic

    def expand(self, decision: Output, options: Options, family: Family) -> Iterator[Output]:
        for scheme, count in product(options[RESAMPLING], options["B"]):
            for share in options["b"] if scheme == "subsampling" else [None]:
                common = {RESAMPLING: scheme, "B": count, "b": share}
                for rule, h in product(options["rule"], options["h"]):
                    yield decision._replace(settings=Settings.of(common | {"rule": rule, "h": h}))
                for h in options["critical_values_at"]:
                    settings = Settings.of(common | {"rule": "paper", "h": h})
                    yield decision._replace(settings=settings, value="critical_value")

    def kernels(self, bandwidths: Sequence[float], output: Output) -> Sequence[Kernel]:
        return [Gaussian(h) for h in bandwidths]

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        bandwidths = bandwidths_of(outputs)
        kernels = self.kernels(bandwidths, outputs[0])
        rows = np.array([bandwidths.index(output.settings.get("h")) for output in outputs])
        alike = defaultdict(list)
        for place, output in enumerate(outputs):
            rule = output.settings.get("rule")
            alike[output.value, rule, output.alpha, output.resamples].append(place)
        decisions = {key: (np.array(places), rows[places]) for key, places in alike.items()}
        scheme, most = Scheme.of(outputs[0]), most_resamples(outputs)
        only_rejects = all(output.value == "reject" for output in outputs)
        only_for = {(output.resamples, output.alpha) for output in outputs if only_rejects}

        def decide(replication: Pooled) -> Floats:
            resamples = replication.resampler.resamples(scheme, most)
            null = replication.engine.null(
                kernels, STATISTICS[self.statistic], resamples, only_for=only_for
            )
            values = np.empty(len(outputs))
            for (value, rule, alpha, count), (places, at) in decisions.items():
                first = null.first(count)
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


def bandwidths_of(outputs: Sequence[Output]) -> list[float]:
    return sorted({output.settings.get("h") for output in outputs})


class AutomaticBandwidth(ByPermutation):
    """`h="auto"`."""

    workload = Workload("shared pairs", n_kernels=GRID_SIZE)

    def nulls(self, replication: Pooled, most: int) -> Callable[[int], Null]:
        resamples = replication.resampler.resamples(PERMUTATION, most)
        kernels = automatic_kernels(replication.engine.quantiles)
        null = replication.engine.null(kernels, STATISTICS["tn"], resamples)
        return lambda count: combined(null.first(count))


class Omnibus(ByPermutation):
    # It rescales the columns, so it cannot share the pairs. Its rank scores cost three kernels.
    workload = Workload("kernel matrix", n_kernels=13)

    def nulls(self, replication: Pooled, most: int) -> Callable[[int], Null]:
        found = scores.views(replication.engine.rows, self.permutations(replication, most))
        return lambda count: scores.combined(found, count)[0]

    def permutations(self, replication: Pooled, count: int) -> scores.Permutations:
        labels = labels_of(replication.resampler.resamples(PERMUTATION, count))
        return scores.Permutations.of(Exchange(replication.engine.sizes), labels[: 1 + count])


class PairedOmnibus(Omnibus):
    """Each subject is a block."""

    def permutations(self, replication: Pooled, count: int) -> scores.Permutations:
        sizes = replication.engine.sizes
        exchange = Exchange(sizes, np.tile(np.arange(sizes[0]), len(sizes)))
        labels = exchange.labels(count, replication.stream("within subjects"))
        return scores.Permutations.of(exchange, labels)


@dataclass(frozen=True)
class OfPairs(ByPermutation):
    """A test of independence, by the distances within each of the two samples."""

    distances: Callable[[Floats], Floats]
    workload = Workload("kernel matrix", n_kernels=4)

    def check(self, method: Method, family: Family) -> None:
        if not dependence.FEWEST_ROWS <= family.n <= dependence.MOST_ROWS:
            raise InputError(
                f"dcorr and hsic take from {dependence.FEWEST_ROWS} to {dependence.MOST_ROWS:,} "
                f"pairs, not {family.n:,}"
            )

    def nulls(self, replication: Pooled, most: int) -> Callable[[int], Null]:
        first, second = map(self.distances, replication.data)
        return dependence.correlations(first, second, orders(len(first), most, replication)).first


class CompetitorMethod(ShippedProcedure):
    """A competitor: as its package decides it under rule `paper`, else by permutation."""

    keys = ("rule", "B")

    def __init__(self, competitor: Competitor) -> None:
        self.competitor = competitor
        self.version, self.workload = competitor.version, competitor.workload

    def check(self, method: Method, family: Family) -> None:
        if self.competitor.two_samples_only and family.k != 2:
            raise InputError(f"{method.name} compares two samples, but k = {family.k}")

    def expand(self, decision: Output, options: Options, family: Family) -> Iterator[Output]:
        for rule, wanted in product(options["rule"], options["B"]):
            scheme, count = self.competitor.calibration(rule, family.n_rows, wanted)
            settings = {RESAMPLING: scheme, "rule": rule, "B": count}
            yield decision._replace(settings=Settings.of(settings))

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        scheme, most = Scheme.of(outputs[0]), most_resamples(outputs)
        counts = [output.settings.get("B") for output in outputs]

        def decide(replication: Pooled) -> list[float]:
            resamples = replication.resampler.resamples(scheme, most) if most else None
            evidence = self.competitor.weigh(replication.trial, resamples)
            return [
                evidence.rejects(output.alpha, count)
                if output.value == "reject"
                else evidence.pvalue_by_rule(count)
                for output, count in zip(outputs, counts)
            ]

        return decide


COMPETITORS = {
    "energy": distances.ENERGY,
    "mmd": distances.MMD,
    "mmd_fuse": fuse.MMD_FUSE,
    "dcorr": distances.DCORR,
    "hsic": distances.HSIC,
    "fr_ww": trees.FR_WW,
    "fr_ks": trees.FR_KS,
    "fr_ks_radial": trees.FR_KS_RADIAL,
    "radial_mean_deviation": trees.RADIAL_MEAN_DEVIATION,
    "crossmatch": matching.CROSSMATCH,
}
_OF_K_SAMPLES: dict[str, ShippedProcedure] = {
    "tn": FixedBandwidth("tn"),
    "trace": FixedBandwidth("trace"),
    "omnibus": Omnibus(),
    "auto": AutomaticBandwidth(),
    **{name: CompetitorMethod(competitor) for name, competitor in COMPETITORS.items()},
}
PROCEDURES: dict[str, ShippedProcedure] = {
    **{TESTS[name].key: procedure for name, procedure in _OF_K_SAMPLES.items()},
    UNDER_OTHER_PROBLEMS["paired", "omnibus"]: PairedOmnibus(),
    UNDER_OTHER_PROBLEMS["independence", "dcorr"]: OfPairs(dependence.euclidean),
    UNDER_OTHER_PROBLEMS["independence", "hsic"]: OfPairs(dependence.gaussian),
}
"""By their keys."""


def workload_of(method: Method) -> Workload:
    """It loads no code of the user's."""
    return (PROCEDURES[method.function] if method.is_shipped else ShippedProcedure).workload
