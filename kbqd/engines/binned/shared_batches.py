"""Packs each scheme's resamples once, for all the cells of a replication."""

from collections.abc import Collection, Iterator
from itertools import product

from kbqd.core.resampling import Resamples
from kbqd.engines.binned.counting.batches import Batches
from kbqd.engines.binned.shortcuts.forecast import Forecast


class SharedBatches(dict[Resamples, Batches]):
    """Each set of resamples' batches, made on demand. Permutations and subsamples may share."""

    def __init__(self, drawn: Collection[Resamples], forecast: Forecast) -> None:
        self._drawn, self._forecast = drawn, forecast

    def __missing__(self, resamples: Resamples) -> Batches:
        pair = next((pair for pair in self._pairs() if resamples in pair), None)
        for scheme in pair or [resamples]:
            self[scheme] = Batches(scheme, self._forecast.largest_first(scheme))
        if pair:
            self[pair[0]].take_along(self[pair[1]])
        return self[resamples]

    def _pairs(self) -> Iterator[tuple[Resamples, Resamples]]:
        """Permutations and subsamples of equal groups, both not yet coded."""
        free = [drawn for drawn in self._drawn if not drawn.with_replacement and drawn not in self]
        return product(
            (drawn for drawn in free if drawn.are_permutations and len(set(drawn.sizes)) == 1),
            (drawn for drawn in free if not drawn.are_permutations),
        )
