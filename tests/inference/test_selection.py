import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import assert_rate

import kbqd

X, Y = np.random.default_rng(0).normal(size=(2, 40, 2))


@pytest.mark.parametrize(
    ("alternative", "delta"), [("location", 0.8), ("scale", 4), ("skewness", 5)]
)
def test_the_smallest_h_with_enough_power_at_the_smallest_delta(alternative, delta):
    selection = kbqd.select_h(
        X, Y, alternative=alternative, delta=[delta, 0.01], h=[2, 0.02, 1], n_replications=30, rng=0
    )
    power = selection.power.set_index(["delta", "h"])["power"]
    assert power[0.01].max() < 0.5
    assert power[delta, 0.02] < 0.5 <= power[delta, 1]
    assert selection.h == 1


def test_without_an_effect_the_power_is_the_level_and_the_choice_is_warned_of():
    with pytest.warns(kbqd.KbqdWarning, match="no h reaches"):
        selection = kbqd.select_h(
            X, Y[:25], delta=0, h=[0.5, 2], resampling="permutation", rule="calibrated",
            n_resamples=39, n_replications=600, rng=0,
        )  # fmt: skip
    for power in selection.power["power"]:
        assert_rate(round(600 * power), 600, 0.05)
    assert selection.h == selection.power["h"][selection.power["power"].idxmax()]


def test_the_papers_defaults_and_the_plot():
    selection = kbqd.select_h(X / 5, Y / 5, n_replications=5, rng=0)
    assert selection.power["delta"].unique().tolist() == [0.2, 0.3, 0.4]
    assert selection.power["h"].unique().tolist() == [0.4, 0.8, 1.2, 1.6, 2, 2.4, 2.8]
    figure = selection.plot()
    assert len(figure.axes[0].containers) == 3
    plt.close(figure)


@pytest.mark.parametrize(
    "options",
    [{"alternative": "shape"}, {"h": []}, {"h": -1}, {"alternative": "scale", "delta": -1}],
)
def test_bad_options(options):
    with pytest.raises(kbqd.InputError):
        kbqd.select_h(X, Y, **options)
