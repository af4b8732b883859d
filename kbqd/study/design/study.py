"""A study: all that a call or a config asks for, checked, and with nothing left to a default."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass

from kbqd.model.cells import Demand, Family
from kbqd.model.truths import Declaration


@dataclass(frozen=True)
class Study:
    demands: Sequence[Demand]
    """Each cell with its outputs, its N and its precision."""
    truths: Sequence[Declaration | None]
    """For each demand that has estimators or metrics."""
    labels: Mapping[str, str | None]
    """Of its methods, in their order."""
    words: Mapping[str, str | None]
    """The key `labels`."""
    case_keys: Set[str]
    """The parameters that `cases` has set."""
    given: Mapping[str, Set[str]]
    """By the name of a scenario, the keys that the user has given in all its cells."""
    with_sizes: Set[Family]
    """The families whose groups were given as `sizes`."""
