from dataclasses import replace

import numpy as np
import pytest
from support import run_study

from kbqd.paper.verdicts.claims import sections
from kbqd.paper.verdicts.evidence import Evidence
from kbqd.paper.verdicts.judging import findings
from kbqd.results.store.folder import Store
from kbqd.results.summary.contrasts import weighted_sum
from kbqd.results.summary.results import Results
from kbqd.views.report.contents import Contents

N = 200
CELL = {"scenario": "gumbel_scale", "effect": 1.5, "resampling": "permutation"}


@pytest.fixture(scope="module")
def evidence(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evidence")
    grid = ["n=25", "effect=[1,1.5]", "h=[0.2,1,1.4,9.8]", "tests=[tn,trace,energy]"]
    run_study(folder, "scenario=gumbel_scale", "resampling=permutation", f"N={N}", *grid)
    return Evidence(Contents.of(Store(folder)))


def without_blocks(evidence, rates):
    return Evidence(replace(evidence.contents, results=Results(rates, lambda row: None)))


def test_one_rate_has_its_binomial_error(evidence):
    rows = evidence.rows(CELL | {"h": 1.0})
    rate, mcse = rows.iloc[0][["value", "mcse"]]
    assert evidence.mean(rows) == pytest.approx((rate, np.hypot(mcse, 1 / N)), abs=1e-6)


def test_tests_that_always_agree_differ_by_the_floor_alone(evidence):
    sides = (evidence.rows(CELL | {"h": 1.0, "method": test}) for test in ("tn", "trace"))
    assert evidence.difference(*sides) == pytest.approx((0, 2 / N))


def test_without_blocks_the_error_is_never_smaller(evidence):
    sides = [evidence.rows(CELL | {"h": h}) for h in (1.0, 1.4)]
    bare = without_blocks(evidence, evidence.contents.results.table).difference(*sides)
    paired = evidence.difference(*sides)
    assert bare.value == paired.value
    assert bare.error >= sum(side["mcse"].item() for side in sides) > paired.error


def test_a_held_out_h_is_scored_where_it_was_not_chosen(evidence):
    rates = evidence.rows(CELL | {"h": "all"}).assign(
        rejections_even=[90, 10, 0, 0], rejections=[110, 90, 0, 0]
    )
    rigged = without_blocks(evidence, rates)
    scored = rigged.rows(CELL | {"h": "best_held_out"})
    assert dict(zip(scored["h"], scored["value"])) == {0.2: 0.2, 1.0: 0.1}


@pytest.mark.parametrize(("lead", "expected"), [(0.6, "holds"), (-0.6, "does not hold")])
def test_a_verdict_follows_the_table(evidence, lead, expected):
    rates = evidence.contents.results.table
    rates = rates.assign(value=0.5 + np.where(rates["method"] == "tn", lead, -lead) / 2)
    rates = rates.assign(rejections=rates["value"] * N, rejections_even=rates["value"] * N / 2)
    rigged = without_blocks(evidence, rates)
    verdicts = {c.name: c.verdict for section in sections(rigged) for c in section.claims}
    assert verdicts.get("beats_near_null") == ("holds" if lead > 0 else None)
    assert verdicts["at_least_competitive"] == expected


def test_a_finding_that_the_results_do_not_bear_out_is_left_out(evidence):
    def headlines(rates):
        rigged = without_blocks(evidence, rates)
        return [finding.headline for finding in findings(rigged)]

    rates = evidence.contents.results.table.replace({"method": {"energy": "auto"}}).assign(
        N=10**6, N_even=5e5
    )
    for loss, shown in [(0.02, ["No knowledge of the alternative is needed."]), (0.3, [])]:
        rate = np.where(rates["method"] == "auto", 0.6 - loss, 0.6)
        assert (
            headlines(rates.assign(value=rate, rejections=rate * 1e6, rejections_even=rate * 5e5))
            == shown
        )


def test_a_mean_does_not_depend_on_the_order_of_its_terms(evidence):
    """A BLAS chooses that order by the processor, and a mean of rates often lies on a tie."""
    rng, rows = np.random.default_rng(0), evidence.rows({"scenario": "gumbel_scale", "h": "all"})
    terms = rows.iloc[rng.integers(len(rows), size=300)].assign(weight=rng.normal(size=300))
    shuffled = (terms.sample(frac=1, random_state=seed) for seed in range(20))
    assert len({weighted_sum(evidence.contents.results, each).value for each in shuffled}) == 1
