import pandas as pd
import pytest

from kbqd.shipped.bandwidths import at_bandwidths, cell_bandwidths, chosen_bandwidths


def power_table(powers, n=50):
    panel = {"scenario": "s", "k": 2, "n": n, "d": 1, "method": "tn", "resampling": "permutation"}
    return pd.DataFrame(
        panel | {"null_effect": 1.0, "effect": effect, "h": float(h), "value": rate}
        for effect, rates in powers.items()
        for h, rate in enumerate(rates, 1)
    )


@pytest.mark.parametrize(
    ("powers", "h"),
    [
        ({1.0: [0.9, 0, 0], 1.1: [0.4, 0.5, 0.9], 1.2: [1, 1, 1]}, 2),
        ({1.1: [0.1, 0.2, 0.3], 1.2: [0.6, 0.9, 0.9]}, 1),
        ({1.1: [0.6, 0.6, 0.6], 0.9: [0.1, 0.1, 0.6]}, 3),  # the lower effect first in a tie
        ({1.1: [0.1, 0.2, 0.3], 1.2: [0.2, 0.4, 0.3]}, 2),
    ],
)
def test_the_chosen_bandwidth(powers, h):
    assert chosen_bandwidths(power_table(powers))["h"].item() == h


def test_a_size_without_power_borrows_from_the_one_below():
    rates = pd.concat(
        [
            power_table({1.0: [0, 0, 0]}, 20),
            power_table({1.1: [0.6, 0.6]}),
            power_table({1.1: [0.1, 0.6]}, 500),
            power_table({1.0: [0, 0]}, 3000),
        ]
    )
    shown = at_bandwidths(rates)
    assert dict(zip(shown["n"], shown["h"])) == {20: 2, 50: 1, 500: 2, 3000: 2}


def test_the_rule_for_each_cell():
    rates = power_table({1.0: [0.04, 0.07, 0.05], 1.1: [0.1, 0.2, 0.3], 1.2: [0.4, 0.5, 0.9]})
    chosen = cell_bandwidths(rates)
    assert dict(zip(chosen["effect"], chosen["h"])) == {1.0: 2, 1.1: 3, 1.2: 2}
