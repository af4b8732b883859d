"""What a test may ask of the pooled rows. `Exact` and `Binned` both answer."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

from kbqd.arrays import Floats, Sizes
from kbqd.core.decisions import Decisions, Null
from kbqd.core.kernels import Kernel
from kbqd.core.resampling import Resamples
from kbqd.core.statistics import Form


class Workload(NamedTuple):
    """What a test computes on. A study shares work and estimates its time by this."""

    basis: Literal["shared pairs", "kernel matrix", "spanning tree", "matching", "samples"]
    """Tests on "shared pairs" only query an `Engine`, so one pass over the pairs serves all."""
    n_kernels: int = 1
    """For one bandwidth of the grid, or in all if the test has none."""

    @property
    def shares_pairs(self) -> bool:
        return self.basis == "shared pairs"


class Engine(Protocol):
    rows: Floats
    sizes: Sizes

    def null(
        self,
        kernels: Sequence[Kernel],
        form: Form,
        resamples: Resamples | None,
        *,
        only_for: Decisions = (),
    ) -> Null:
        """The statistic `form` for each kernel, on the data and on each resample.

        If it is `only_for` some decisions, the values that can change none of them may be filled
        in as ties. Its p-values are then of no use.
        """

    def row_sums(self, kernel: Kernel, *, far_only: bool = False) -> tuple[Floats, float]:
        """The kernel matrix's row sums and its sum of squares, without the diagonal.

        With `far_only`, the matrix is that of the third of the rows that lie farthest out.
        """

    def quantiles(self, levels: Sequence[float], *, positive: bool = False) -> Floats:
        """Quantiles of the squared distances between rows, or of those that are not zero."""
