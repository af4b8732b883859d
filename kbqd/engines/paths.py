"""Which path computes what. The choice rests on the sizes alone, and not on the machine."""

from kbqd.core.arrays import Sizes

_MOST_ROWS_TO_BIN = 20_000  # the histogram keeps four bytes a pair
_MOST_EQUAL_GROUPS, _MOST_UNEQUAL_GROUPS = 127, 8  # each two unequal groups take a pass
_FEWEST_UNEQUAL_ROWS = 64
MOST_ROWS_FOR_EXACT_TEST = 4000


def can_bin(sizes: Sizes) -> bool:
    """For a study's cell."""
    if len(set(sizes)) == 1:
        return len(sizes) <= _MOST_EQUAL_GROUPS and sum(sizes) <= _MOST_ROWS_TO_BIN
    return (
        len(sizes) <= _MOST_UNEQUAL_GROUPS
        and _FEWEST_UNEQUAL_ROWS <= sum(sizes) <= _MOST_ROWS_TO_BIN
    )
