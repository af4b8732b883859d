"""A few rows get the statistics that counting gives, so stored decisions stay as they are."""

import numpy as np
import pytest

from kbqd.core.kernels import Euclidean, Gaussian
from kbqd.core.resampling import draw
from kbqd.core.statistics import tn, trace
from kbqd.engines.binned.engine import binned_engines
from kbqd.engines.binned.small import Small

LAWS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "cauchy": lambda rng, shape: rng.standard_cauchy(shape) ** 3,
    "tenths": lambda rng, shape: rng.integers(5, size=shape) / 10,
    "constant": lambda rng, shape: np.ones(shape),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("sizes", "d"), [((2, 2), 1), ((10, 10), 1), ((50, 50), 11), ((7,) * 5, 3)]
)
def test_it_agrees_with_counting_to_rounding(law, sizes, d):
    rng = np.random.default_rng(0)
    rows, resamples = LAWS[law](rng, (sum(sizes), d)), draw("permutation", sizes, 60, rng)
    small, counted = Small(rows, sizes), next(binned_engines([rows], sizes))
    for form in (tn, trace):
        for kernels in ([Euclidean()], [Gaussian(0.2), Gaussian(5)]):
            ours, theirs = (engine.null(kernels, form, resamples) for engine in (small, counted))
            errors = np.abs(ours.resampled - theirs.resampled).max(axis=1)
            assert (errors <= 0.1 * theirs.tolerance).all()
            assert ours.pvalue().tolist() == theirs.pvalue().tolist()
    for positive in (False, True):
        levels = [0.05, 0.5, 0.9]
        assert np.array_equal(*(e.quantiles(levels, positive=positive) for e in (small, counted)))
