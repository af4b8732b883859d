import numpy as np
import pytest
from scipy.stats import spearmanr

from kbqd.core.kernels import Gaussian
from kbqd.core.resampling import draw
from kbqd.core.statistics import tn
from kbqd.engines.binned.engine import binned_engines
from kbqd.engines.binned.shortcuts.forecast import Forecast


@pytest.mark.parametrize("scheme", ["bootstrap", "subsampling"])
def test_the_forecast_puts_large_statistics_first(scheme):
    """Unrelated ranks of 400 values have a correlation within 0.2 of zero, which is four errors."""
    rng, sizes = np.random.default_rng(12), (400,) * 3
    rows, resamples = rng.standard_t(4, size=(1200, 6)), draw(scheme, sizes, 400, rng, 0.8)
    values = next(binned_engines([rows], sizes)).null([Gaussian(2.2)], tn, resamples).resampled[0]
    assert spearmanr(range(400), values[Forecast(rows).largest_first(resamples)])[0] < -0.2


@pytest.mark.parametrize("scale", [0.0, 1e-160, 1e160])
def test_the_forecast_is_an_order_whatever_the_rows(scale):
    rng = np.random.default_rng(13)
    forecast = Forecast(scale * rng.integers(2, size=(1000, 1)).astype(float))
    assert sorted(forecast.largest_first(draw("bootstrap", (500, 500), 9, rng))) == list(range(9))
