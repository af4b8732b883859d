import numpy as np
import pytest
from scipy.spatial.distance import cdist

import kbqd
from kbqd.competitors import dependence


@pytest.mark.parametrize(
    ("name", "distances"), [("dcorr", dependence.euclidean), ("hsic", dependence.gaussian)]
)
def test_against_the_labels_they_are_the_two_sample_statistics(name, distances):
    x, labels = (
        np.random.default_rng(0).normal(size=(25, 3)),
        np.repeat([[0.0], [1.0]], [10, 15], 0),
    )
    null = dependence.correlations(distances(x), distances(labels), [])
    assert null.observed.item() == pytest.approx(
        getattr(kbqd.competitors, name)(x[:10], x[10:]).statistic
    )


def test_an_order_is_that_of_the_second_samples_rows():
    rng = np.random.default_rng(1)
    x, y, order = rng.normal(size=(9, 2)), rng.normal(size=(9, 4)), rng.permutation(9)
    resampled = dependence.correlations(cdist(x, x), cdist(y, y), [order]).resampled.item()
    observed = dependence.correlations(cdist(x, x), cdist(y[order], y[order]), []).observed.item()
    assert resampled == pytest.approx(observed)


@pytest.mark.parametrize("distances", [dependence.euclidean, dependence.gaussian])
def test_a_constant_sample_is_no_evidence(distances):
    x = np.arange(6.0)[:, None]
    null = dependence.correlations(distances(x), distances(0 * x), [np.arange(6)[::-1]])
    assert null.pvalue().item() == 1
