"""All the batches of one replication."""

from collections.abc import Collection, Iterator
from itertools import product

from kbqd.core.resampling import Resamples
from kbqd.engines.binned.counting.batches import Batches
from kbqd.engines.binned.shortcuts.forecast import Forecast


class Coded(dict[Resamples, Batches]):
    """The batches of any resamples. Two of those that are `drawn` may share one."""

    def __init__(self, drawn: Collection[Resamples], forecast: Forecast) -> None:
        self._drawn, self._forecast = drawn, forecast

    def __missing__(self, resamples: Resamples) -> Batches:
        pair = next((pair for pair in self._pairs() if resamples in pair), None)
        for own in pair or [resamples]:
            self[own] = Batches(own, self._forecast.largest_first(own))
        if pair:
            self[pair[0]].take_along(self[pair[1]])
        return self[resamples]

    def _pairs(self) -> Iterator[tuple[Resamples, Resamples]]:
        """Permutations and subsamples of equal groups, both not yet coded."""
        free = [own for own in self._drawn if not own.with_replacement and own not in self]
        return product(
            (own for own in free if own.are_permutations and len(set(own.sizes)) == 1),
            (own for own in free if not own.are_permutations),
        )
