import numpy as np
import pytest

from kbqd.core.kernels import Gaussian, evaluate
from kbqd.engines.binned.pairs.kernel_values import KernelValues


def test_compiled_gaussians_are_numpys_to_the_last_digits():
    squared = np.append(0, np.geomspace(1e-12, 1e4, 5000))
    kernels, pairs = [Gaussian(h) for h in (1e-3, 0.2, 1, 30)], np.ones(len(squared), int)
    found = KernelValues.of(kernels, squared, pairs, np.ones((len(squared), 2)))
    plain = evaluate(kernels, squared)
    assert found.values == pytest.approx(plain, rel=1e-15, abs=0)
    matters = plain > 1e-16 * plain.mean(axis=1, keepdims=True)
    assert found.n_bins.tolist() == matters.sum(axis=1).tolist()
