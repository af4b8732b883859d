"""The claims of configs/claims.yaml, judged on a folder's results."""

from dataclasses import dataclass
from typing import Any

from kbqd.configuration import declared
from kbqd.paper.verdicts import measures
from kbqd.paper.verdicts.evidence import Evidence
from kbqd.paper.verdicts.rule import DEPENDS, IN_PART, OPEN, Case, in_words, verdict


@dataclass(frozen=True)
class Part:
    quantity: str
    claimed: str
    cases: list[Case]


@dataclass(frozen=True)
class Judgement:
    """A claim under one way to choose h."""

    parts: list[Part]
    """A part whose study has not been run has no cases."""

    @property
    def cases(self) -> list[Case]:
        return [case for part in self.parts for case in part.cases]

    @property
    def verdict(self) -> str:
        found = verdict(self.cases)
        return found if found == IN_PART or all(part.cases for part in self.parts) else OPEN

    @property
    def tally(self) -> str:
        statuses = [case.status for case in self.cases]
        words = {"agrees": "for", "disagrees": "against", "open": "open"}
        return ", ".join(
            f"{statuses.count(s)} {word}" for s, word in words.items() if s in statuses
        )


@dataclass(frozen=True)
class Claim:
    name: str
    text: str
    reading: str
    """What we had to assume about its words, if anything."""
    judgements: dict[str, Judgement]
    """One for each way to choose h, or a single one with no name."""
    figures: list[str]
    """The names of the figures and tables that show what it is about."""

    @property
    def bounds(self) -> str:
        """What each part is judged against."""
        parts = next(iter(self.judgements.values())).parts
        return "; ".join(f"{part.quantity}: {part.claimed}" for part in parts)

    @property
    def verdict(self) -> str:
        found = {judgement.verdict for judgement in self.judgements.values()}
        return found.pop() if len(found) == 1 else DEPENDS


@dataclass(frozen=True)
class Section:
    title: str
    note: str
    claims: list[Claim]


def sections(evidence: Evidence) -> list[Section]:
    """With the claims that the results have something to say on."""
    found = []
    for section in declared("claims")["sections"]:
        claims = [_claim(evidence, name, spec) for name, spec in section["claims"].items()]
        judged = [claim for claim in claims if any(j.cases for j in claim.judgements.values())]
        if judged:
            found.append(Section(section["title"], section.get("note", ""), judged))
    return found


def measured(evidence: Evidence, spec: dict[str, Any]) -> list[Case]:
    arguments = {key: value for key, value in spec.items() if key != "quantity"}
    measure, claimed = getattr(measures, arguments.pop("measure")), arguments.pop("claimed", {})
    return [
        Case(label or "all", found, **claimed) for label, found in measure(evidence, **arguments)
    ]


def _claim(evidence: Evidence, name: str, spec: dict[str, Any]) -> Claim:
    def judged(choice: dict[str, str]) -> Judgement:
        parts = (part | {"where": choice | part["where"]} for part in spec["parts"])
        return Judgement(
            [Part(p["quantity"], in_words(**p["claimed"]), measured(evidence, p)) for p in parts]
        )

    if any(map(_leaves_h_open, spec["parts"])):
        judgements = {way: judged({"h": h}) for way, h in declared("claims")["readings"].items()}
    else:
        judgements = {"": judged({})}
    return Claim(name, spec["claim"], spec.get("reading", ""), judgements, spec["figures"])


def _leaves_h_open(part: dict[str, Any]) -> bool:
    return part["measure"] in ("rate", "difference") and "h" not in part["where"]
