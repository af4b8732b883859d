"""The centred kernel C_ij = K_ij - a_i - a_j: the matrix distance, and standard deviations."""

from dataclasses import dataclass

import numpy as np

from kbqd.arrays import Floats, Sizes, group_indicators
from kbqd.core.statistics import block_averaging


@dataclass(frozen=True)
class KernelSums:
    """Sums over a kernel matrix whose diagonal is left out."""

    sizes: Sizes
    by_row: Floats
    """(M, k): the sum of each row over each group."""
    squares: Floats
    """(k, k): the sum of squares over each block."""

    def pooled_offsets(self) -> Floats:
        """The a_i that centre the kernel on the pooled rows."""
        row_means = self.by_row.sum(axis=1) / (len(self.by_row) - 1)
        return row_means - row_means.mean() / 2

    def centred(self, offsets: Floats) -> "KernelSums":
        """The same sums of K_ij - a_i - a_j, without another pass over the pairs."""
        member = group_indicators(self.sizes)
        a = offsets[:, None]
        partners = np.array(self.sizes) - member
        partner_offsets = offsets @ member - a * member
        by_row = self.by_row - a * partners - partner_offsets
        half = member.T @ (a * (a * partners + partner_offsets - 2 * self.by_row))
        return KernelSums(self.sizes, by_row, self.squares + half + half.T)

    def matrix(self) -> Floats:
        """The mean over each block. For a centred kernel this is the matrix distance."""
        return block_averaging(self.sizes) * (group_indicators(self.sizes).T @ self.by_row)

    def standard_deviation(self, statistic: str) -> float:
        """What a standardised statistic is divided by, given the sums of the centred kernel."""
        c = block_averaging(self.sizes)
        k = len(self.sizes)
        variance = 2 * np.trace(c**2 * self.squares)
        if statistic == "tn":
            member = group_indicators(self.sizes)
            within_times_between = (member * self.by_row).T @ self.by_row
            between = 4 * c**2 * self.squares - 8 * np.diag(c)[:, None] * c * within_times_between
            variance = (k - 1) ** 2 * variance + between[~np.eye(k, dtype=bool)].sum()
        return float(np.sqrt(max(variance, 0.0)))
