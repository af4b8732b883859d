"""Which path computes what. The choice rests on the sizes alone, and not on the machine."""

from kbqd.arrays import Sizes

_MOST_ROWS_TO_BIN = 20_000  # the histogram keeps four bytes a pair
_MOST_EQUAL_GROUPS, _MOST_UNEQUAL_GROUPS = 127, 8  # each two unequal groups take a pass
_FEWEST_UNEQUAL_ROWS = 64
MOST_ROWS_FOR_EXACT_TEST = 4000
_MOST_SMALL_ROWS, _MOST_SMALL_TERMS = 100, 10**6


def can_bin(sizes: Sizes) -> bool:
    """For a study's cell."""
    if len(set(sizes)) == 1:
        return len(sizes) <= _MOST_EQUAL_GROUPS and sum(sizes) <= _MOST_ROWS_TO_BIN
    return (
        len(sizes) <= _MOST_UNEQUAL_GROUPS
        and _FEWEST_UNEQUAL_ROWS <= sum(sizes) <= _MOST_ROWS_TO_BIN
    )


def is_small(sizes: Sizes, permuted_sums: float) -> bool:
    """Whether to add up the pairs within groups is quicker than to count them in bins."""
    total = sum(sizes)
    is_equal_and_few = len(set(sizes)) == 1 and total <= _MOST_SMALL_ROWS
    return is_equal_and_few and permuted_sums * total * sizes[0] / 2 <= _MOST_SMALL_TERMS
