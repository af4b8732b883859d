"""The binned path against the exact one. `make agreement` does this at a larger scale."""

from support import assert_rate

from benchmarks.agreement import disagreements


def test_at_most_one_decision_in_500_differs():
    studies = ("study=asymmetric N=10", "study=[gaussian,cauchy] effect=[0,0.5] N=3")
    table = disagreements([f"{study} n=40 h=[0.2,0.6,2.2,9.8]" for study in studies], n_jobs=1)
    assert len(table) >= 5
    for test in table.itertuples():
        assert_rate(test.differ, test.decisions, 0, 1 / 500)
