import pytest

from kbqd.paper.verdicts.claims import Claim, Judgement, Part
from kbqd.paper.verdicts.rule import Case, Interval, verdict

FOR, AGAINST, OPEN = (
    Case("", Interval((low + high) / 2, low, high), least=0.04, most=0.06)
    for low, high in [(0.045, 0.055), (0.02, 0.035), (0.055, 0.065)]
)


@pytest.mark.parametrize(
    ("cases", "expected"),
    [
        ([FOR], "holds"),
        ([FOR, FOR, OPEN], "holds"),
        ([FOR, FOR, FOR, AGAINST], "holds in part"),
        ([AGAINST, AGAINST, OPEN], "does not hold"),
        ([FOR, OPEN], "cannot be told at this N"),
        ([AGAINST, OPEN], "cannot be told at this N"),
    ],
)
def test_the_stated_rule(cases, expected):
    assert verdict(cases) == expected


def test_a_claim_does_not_hold_on_half_of_its_evidence():
    finding = Judgement([Part("run", "≥ 0", [FOR]), Part("not run", "≥ 0", [])])
    assert finding.verdict == "cannot be told at this N"


@pytest.mark.parametrize(
    ("cases", "expected"),
    [
        ([FOR, FOR, FOR], "holds"),
        ([AGAINST, AGAINST, AGAINST], "does not hold"),
        ([AGAINST, AGAINST, FOR], "depends on how h is chosen"),
        ([FOR, OPEN, FOR], "depends on how h is chosen"),
    ],
)
def test_a_verdict_needs_all_three_readings(cases, expected):
    judgements = {way: Judgement([Part("", "≥ 0", [case])]) for way, case in zip("abc", cases)}
    assert Claim("", "", "", judgements, []).verdict == expected
