import numpy as np
import pytest

from kbqd.engines.binned.counting.products import products
from kbqd.engines.binned.counting.reference import plain_products


@pytest.mark.parametrize(
    ("n_kernels", "n_bins", "n_terms", "count"), [(1, 1, 1, 1), (5, 64, 2, 8), (13, 201, 3, 29)]
)
def test_products_are_those_of_plain_matrices(n_kernels, n_bins, n_terms, count):
    rng = np.random.default_rng(n_bins)
    tally = rng.integers(2**31, size=(300, n_terms, 32), dtype=np.uint32)
    slots, weights = rng.permutation(300)[:n_bins], rng.normal(size=n_terms)
    reach = rng.integers(1, n_bins + 1, n_kernels)
    values = rng.random((n_kernels, n_bins)) * (np.arange(n_bins) < reach[:, None])
    found = products(values, reach, tally, slots, 32 * np.arange(n_terms), weights, count)
    by_term = tally[slots, :, :count].swapaxes(0, 1).astype(float)
    assert found == pytest.approx(plain_products(values, by_term, weights), rel=1e-11)
