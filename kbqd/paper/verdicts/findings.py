"""Our own findings, from configs/findings.yaml. None is shown unless the results bear it out."""

from typing import Any, NamedTuple

from kbqd.configuration import declared
from kbqd.paper.verdicts.claims import measured
from kbqd.paper.verdicts.evidence import Evidence


class Finding(NamedTuple):
    headline: str
    text: str


def findings(evidence: Evidence) -> list[Finding]:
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
        ends = dict.fromkeys(format(end, spec).replace("-", "−") for end in self)
        return " to ".join(ends)
