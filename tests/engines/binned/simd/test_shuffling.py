import numpy as np
import pytest

from kbqd.core.resampling import SCHEMES, draw
from kbqd.engines.binned.simd.shuffling import by_uniform_keys


@pytest.mark.parametrize("scheme", [*SCHEMES, "stratified_bootstrap"])
@pytest.mark.parametrize("sizes", [(2, 3), (64, 64), (700, 19_300)], ids=str)
def test_the_compiled_shuffle_draws_the_same_resamples(sizes, scheme):
    compiled = draw(scheme, sizes, 9, np.random.default_rng(5), 0.8, by_uniform_keys)
    plain = draw(scheme, sizes, 9, np.random.default_rng(5), 0.8)
    np.testing.assert_array_equal(compiled.rows, plain.rows)


@pytest.mark.parametrize("spacing", [1, 2**16, 2**55])
def test_keys_that_crowd_are_put_in_order_too(spacing):
    order, out = np.random.default_rng(6).permutation(300), np.empty((1, 300), np.int32)
    by_uniform_keys(np.arange(300, dtype=np.int32), spacing * order[None].astype(np.uint64), out)
    np.testing.assert_array_equal(out[0], order.argsort())
