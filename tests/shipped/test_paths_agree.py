"""The binned path against the exact one. `make agreement` does this at a larger scale."""

from scipy.stats import binom

from benchmarks.agreement import disagreements

# A near-tie flips the decision at one level alone. So more levels give more trials at little cost.
LEVELS = "alpha=[0.01,0.02,0.03,0.04,0.05,0.06,0.07,0.08,0.09,0.1]"
DESIGNS = [
    "study=asymmetric tests=tn N=4",
    "study=[gaussian,cauchy] tests=tn effect=[0,0.5] N=2",
    "study=asymmetric tests=[auto,mmd] N=48",
    "study=[gaussian,cauchy] tests=auto effect=[0,0.5] N=4",
    "study=[gaussian,cauchy] tests=[energy,dcorr,hsic] effect=[0,0.5] N=14",
]


def test_at_most_one_decision_in_500_differs():
    designs = [f"{design} n=40 h=[0.2,0.6,2.2,9.8] {LEVELS}" for design in DESIGNS]
    table = disagreements(designs, n_jobs=1)
    assert len(table) == 6
    for test in table.itertuples():
        allowed = test.decisions // 500
        assert test.differ <= allowed, test
        # There are enough decisions for a true rate of 2 in 500 to fail, 99 times in 100.
        assert binom.cdf(allowed, test.decisions, 2 / 500) < 0.01, test
