"""Gathers the verdicts, findings and comparisons for the report's templates."""

from typing import Any

from kbqd.configuration import declared
from kbqd.paper.verdicts import questions, rule
from kbqd.paper.verdicts.claims import sections
from kbqd.paper.verdicts.evidence import Evidence, of_the_paper
from kbqd.paper.verdicts.findings import findings
from kbqd.report.rendering import render
from kbqd.results.rates.contrasts import StoredValues
from kbqd.results.rates.read import Results
from kbqd.results.rates.text import span
from kbqd.results.store.folder import Store


def judge(results: Results, store: Store) -> dict[str, Any]:
    evidence = Evidence(of_the_paper(results), StoredValues(store))
    judged = sections(evidence)
    claims = [claim for section in judged for claim in section.claims]
    found, figures = [c.verdict for c in claims], {name for c in claims for name in c.figures}
    return {
        "profile": results.profile,
        "replications": span(results.rates["N"]) if len(results.rates) else None,
        "confidence": f"{rule.CONFIDENCE:.0%}",
        "saturated": declared("claims")["saturated"],
        "near_null": declared("claims")["near_null"],
        "readings": list(declared("claims")["readings"]),
        "findings": findings(evidence),
        "sections": judged,
        "claims_by_figure": {name: [c for c in claims if name in c.figures] for name in figures},
        "counts": {word: found.count(word) for word in rule.VERDICTS},
        "near": questions.lead_near_the_null(evidence),
        "advantage": questions.remaining_advantage(evidence),
        "automatic": questions.automatic_against_the_rest(evidence),
    }


def as_markdown(report: dict[str, Any]) -> str:
    return render("verdicts.md", "kbqd.paper", report=report)
