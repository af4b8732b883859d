"""The exact path: float64 matrix products, over one strip of the kernel matrix at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kbqd.arrays import Floats, Ints, Sizes, group_indicators
from kbqd.core.centring import KernelSums
from kbqd.core.decisions import ROUNDING, Decisions, Null
from kbqd.core.kernels import Kernel
from kbqd.core.relabelling import group_sizes
from kbqd.core.resampling import Resamples, draw_counts
from kbqd.core.statistics import Form
from kbqd.engines import many_groups
from kbqd.engines.pairs import (
    distance_quantiles,
    far_third,
    from_the_centre_out,
    keep_each_pair_once,
    strips,
)

_WEIGHTS_AT_ONCE = 20_000_000  # 160 MB

Advance = Callable[[float], None]
"""Called with each further fraction of the work that is done."""


@dataclass
class Exact:
    """An `Engine` for any group sizes. It never holds an M×M matrix."""

    rows: Floats
    sizes: Sizes
    progress: Advance | None = None
    metric: str = "sqeuclidean"
    """What stands for the squared distance in `null`, `products` and `quantiles`."""

    def null(
        self,
        kernels: Sequence[Kernel],
        form: Form,
        resamples: Resamples | None,
        *,
        only_for: Decisions = (),
    ) -> Null:
        if resamples and resamples.are_permutations and self._picks_pairs:
            scales = many_groups.scales_of(form(self.sizes))
            if scales is not None:
                return self._of_many_groups(kernels, form(self.sizes), scales, resamples)
        total, batch = len(self.rows), self._batch(kernels)
        count = len(resamples) if resamples else 0
        as_given = group_indicators(self.sizes).T[None]
        permuting = resamples is None or resamples.are_permutations
        resampled = np.empty((len(kernels), count))

        for start in range(0, max(count, 1), batch):
            weights = as_given  # the data ride along in front of each batch
            if resamples:
                rows = resamples.rows[start : start + batch]
                weights = np.concatenate([as_given, draw_counts(rows, resamples.sizes, total)])
            work = max(len(weights) - 1, 1) / max(count, 1)
            sums = self._block_sums(kernels, weights, permuting, work)
            if resamples:
                values = np.tensordot(sums[:, 1:], form(resamples.sizes))
                resampled[:, start : start + batch] = values

        return Null(
            observed=np.tensordot(sums[:, 0], form(self.sizes)),
            resampled=resampled,
            tolerance=ROUNDING * np.tensordot(np.abs(sums[:, 0]), np.abs(form(self.sizes))),
            share=resamples.share if resamples else 1.0,
        )

    def within_sums(self, kernels: Sequence[Kernel], labels: Ints) -> Floats:
        """(kernels, permutations, k): the sum over each group's ordered pairs of distinct rows."""
        k, batch = len(self.sizes), self._batch(kernels)
        if self._picks_pairs and (group_sizes(labels, k) == self.sizes).all():
            orders = np.argsort(labels, axis=1, kind="stable")
            return many_groups.within_sums(self.rows, self.sizes, kernels, orders)
        parts = []
        for start in range(0, len(labels), batch):
            weights = (labels[start : start + batch, None] == np.arange(k)[:, None]).astype(float)
            sums = self._block_sums(kernels, weights, True, len(weights) / len(labels))
            parts.append(sums.diagonal(axis1=2, axis2=3).copy())
        return np.concatenate(parts, axis=1)

    def products(self, kernels: Sequence[Kernel], vectors: Floats) -> Floats:
        """(kernels, M, columns): each kernel matrix, without its diagonal, times `vectors`."""
        found = np.zeros((len(kernels), *vectors.shape))
        for part, squared_distances in strips(self.rows, self.metric, low=True):
            for product, kernel in zip(found, kernels):
                strip = keep_each_pair_once(kernel(squared_distances))
                product[part] += strip @ vectors[: part.stop]
                product[: part.stop] += strip.T @ vectors[part]
        return found

    def kernel_sums(self, kernel: Kernel) -> tuple[KernelSums, float]:
        """Sums of the kernel less a constant, and that constant.

        Centring removes any constant. Taking one out first keeps the digits that matter when a
        large h puts every value near one.
        """
        member = group_indicators(self.sizes)
        by_row, squares = np.zeros(member.shape), np.zeros((len(self.sizes),) * 2)
        constant = None
        for part, squared_distances in strips(self.rows, low=True):
            strip = kernel(squared_distances)
            if constant is None:
                constant = float(strip[np.tri(len(strip), k=-1, dtype=bool)].min())
            strip -= constant
            keep_each_pair_once(strip)
            by_row[part] += strip @ member[: part.stop]
            by_row[: part.stop] += strip.T @ member[part]
            squares += member[part].T @ (np.square(strip, out=strip) @ member[: part.stop])
        return KernelSums(self.sizes, by_row, squares + squares.T), constant or 0.0

    def row_sums(self, kernel: Kernel, *, far_only: bool = False) -> tuple[Floats, float]:
        if far_only:
            far = far_third(from_the_centre_out(self.rows))
            return Exact(self.rows[far], (len(far),)).row_sums(kernel)
        sums, constant = self.kernel_sums(kernel)
        restored = sums.centred(np.full(len(self.rows), -constant / 2))
        return restored.by_row.sum(axis=1), float(restored.squares.sum())

    def quantiles(self, levels: Sequence[float], *, positive: bool = False) -> Floats:
        return distance_quantiles(self.rows, levels, positive=positive, metric=self.metric)

    @property
    def _picks_pairs(self) -> bool:
        return self.metric == "sqeuclidean" and many_groups.suits(self.sizes)

    def _batch(self, kernels: Sequence[Kernel]) -> int:
        """How many resamples to take at once."""
        k = len(self.sizes)
        return max(1, _WEIGHTS_AT_ONCE // (k * max(len(self.rows), k * len(kernels))))

    def _of_many_groups(
        self, kernels: Sequence[Kernel], blocks: Floats, scales: Floats, resamples: Resamples
    ) -> Null:
        orders = np.vstack([np.arange(len(self.rows)), resamples.rows])
        within = many_groups.within_sums(self.rows, self.sizes, kernels, orders)
        within = within @ (blocks.diagonal() + scales**2)
        every = many_groups.scaled_totals(self.rows, self.sizes, kernels, orders, scales)
        values = within - every
        return Null(values[:, 0], values[:, 1:], ROUNDING * (np.abs(within) + np.abs(every))[:, 0])

    def _block_sums(
        self, kernels: Sequence[Kernel], weights: Floats, permuting: bool, work: float
    ) -> Floats:
        """WᵀKW over distinct draws: (kernels, resamples, k, k), for weights (resamples, k, M)."""
        count, k, total = weights.shape
        # A permutation uses each row once, so one group's products follow from the others'.
        implied = int(np.argmax(self.sizes))
        direct = [group for group in range(k) if not (permuting and group == implied)]
        stacked = (weights[:, direct] if permuting else weights).reshape(-1, total)

        half = np.zeros((len(kernels), count, k, k))
        for part, squared_distances in strips(self.rows, self.metric):
            products = np.empty((count, k, len(squared_distances)))
            for index, kernel in enumerate(kernels):
                strip = keep_each_pair_once(kernel(squared_distances))
                found = (stacked[:, : part.stop] @ strip.T).reshape(count, len(direct), -1)
                products[:, direct] = found
                if permuting:
                    products[:, implied] = strip.sum(axis=1) - found.sum(axis=1)
                half[index] += products @ weights[:, :, part].transpose(0, 2, 1)
            if self.progress:
                self.progress(work * (part.stop**2 - part.start**2) / total**2)

        sums = half + half.transpose(0, 1, 3, 2)
        if not permuting:
            # Two draws of one row are a pair like any other, at distance zero.
            repeats = weights @ weights.transpose(0, 2, 1) - weights.sum(axis=2)[
                ..., None
            ] * np.eye(k)
            for index, kernel in enumerate(kernels):
                sums[index] += kernel(np.zeros(1)) * repeats
        return sums
