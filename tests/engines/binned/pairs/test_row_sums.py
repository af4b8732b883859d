import numpy as np
import pytest

from kbqd.core.kernels import Euclidean, Gaussian
from kbqd.engines.binned.engine import binned_engines
from kbqd.engines.exact import Exact


@pytest.mark.parametrize("kernel", [Gaussian(0.5), Gaussian(3.0), Euclidean()], ids=str)
def test_row_sums_match_the_exact_path(kernel):
    rows, sizes = np.random.default_rng(6).standard_t(2, size=(1100, 3)), (550, 550)
    (sums, squares), expected = (
        e.row_sums(kernel) for e in (next(binned_engines([rows], sizes)), Exact(rows, sizes))
    )
    np.testing.assert_allclose(sums, expected[0], rtol=1e-5, atol=1e-5)
    assert squares == pytest.approx(expected[1], rel=1e-6)
