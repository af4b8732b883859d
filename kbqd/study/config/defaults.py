"""The values of h, B and N where a config sets none. The right ones depend on the rest of it."""

from collections.abc import Sequence
from math import ceil

from kbqd.study.grids import MAX_VALUES_OF_A_FAMILY

BANDWIDTHS = [round(0.2 + 0.4 * step, 1) for step in range(25)]
_REPLICATIONS, _CAP_OF_A_PRECISION = 1000, 100_000


def default_resamples(alphas: Sequence[float]) -> int:
    """Below the usual level, enough for ten resamples to lie beyond the critical value."""
    alpha = min(alphas)
    return 150 if alpha >= 0.05 else ceil(round(10 / alpha, 6)) - 1


def default_replications(values_per_replication: int, *, is_a_cap: bool) -> int:
    if not is_a_cap:
        return _REPLICATIONS
    affordable = MAX_VALUES_OF_A_FAMILY // values_per_replication
    return max(min(_CAP_OF_A_PRECISION, affordable), _REPLICATIONS)
