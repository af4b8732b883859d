"""Gathers the verdicts, findings and comparisons for the report's templates."""

from typing import Any, NamedTuple

import pandas as pd

from kbqd.configuration import declared
from kbqd.paper.rates import of_the_paper
from kbqd.paper.verdicts import questions, rule
from kbqd.paper.verdicts.claims import measured, sections
from kbqd.paper.verdicts.evidence import Evidence
from kbqd.views.report.contents import Contents
from kbqd.views.report.rendering import render
from kbqd.wording import span


def judge(contents: Contents) -> dict[str, Any]:
    evidence, rates = Evidence(of_the_paper(contents)), contents.results.rates.table
    judged = sections(evidence)
    claims = [claim for section in judged for claim in section.claims]
    found, figures = [c.verdict for c in claims], {name for c in claims for name in c.figures}
    return {
        "profile": contents.profile,
        "replications": span(rates["N"]) if len(rates) else None,
        "confidence": f"{rule.CONFIDENCE:.0%}",
        "saturated": declared("claims")["saturated"],
        "near_null": declared("claims")["near_null"],
        "readings": list(declared("claims")["readings"]),
        "findings": findings(evidence),
        "sections": judged,
        "claims_by_figure": {name: [c for c in claims if name in c.figures] for name in figures},
        "counts": {word: found.count(word) for word in rule.VERDICTS},
        "near": pd.DataFrame(questions.lead_near_the_null(evidence)),
        "advantage": pd.DataFrame(questions.remaining_advantage(evidence)),
        "automatic": pd.DataFrame(questions.automatic_against_the_rest(evidence)).fillna(""),
    }


def as_markdown(report: dict[str, Any]) -> str:
    return render("verdicts.md", "kbqd.paper", report=report)


class Finding(NamedTuple):
    headline: str
    text: str


def findings(evidence: Evidence) -> list[Finding]:
    """Our own, from configs/findings.yaml. None is shown unless the results bear it out."""
    specs = declared("findings")["findings"]
    return [finding for spec in specs if (finding := _finding(evidence, spec))]


def _finding(evidence: Evidence, spec: dict[str, Any]) -> Finding | None:
    numbers = {}
    for name, quantity in spec["numbers"].items():
        cases = measured(evidence, quantity)
        if not cases or any(case.status != "agrees" for case in cases):
            return None
        values = [case.found.value for case in cases]
        numbers[name] = _Range(min(values), max(values))
    return Finding(spec["headline"], spec["text"].format(**numbers))


class _Range(NamedTuple):
    low: float
    high: float

    def __format__(self, spec: str) -> str:
        without_negative_zero = spec.replace(".", "z.")
        ends = dict.fromkeys(format(end, without_negative_zero).replace("-", "−") for end in self)
        return " to ".join(ends)
