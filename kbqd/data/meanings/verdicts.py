"""What can become of a column: it is tested, it is left out, or the user is asked."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from kbqd.arrays import Floats
from kbqd.data.choices import THE_REST, Choices, Question, Way
from kbqd.data.meanings.categories import indicators
from kbqd.data.meanings.identifiers import names_rows
from kbqd.data.tables.columns import Coded
from kbqd.data.tables.layout import Layout


class Verdict(NamedTuple):
    place: int
    name: Any
    numbers: Floats | None = None
    categories: Coded | None = None
    cause: str = ""
    """Why it is left out."""
    question: Question | None = None

    @property
    def is_tested(self) -> bool:
        return not (self.cause or self.question)

    def values(self) -> dict[Any, Floats]:
        """Its numbers or its indicators, under their names."""
        if self.categories is not None:
            return indicators(self.name, self.categories)
        return {} if self.numbers is None else {self.name: self.numbers}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column that awaits its verdict."""

    place: int
    layout: Layout
    choices: Choices
    is_chosen: bool
    """Then it is tested, whatever it looks like."""
    is_alone: bool
    """Then it is the outcome, however well it tells the groups apart."""

    @property
    def heading(self) -> Any:
        return self.layout.table.headings[self.place]

    @property
    def name(self) -> Any:
        return f"(column {self.place + 1})" if self.heading == "" else self.heading

    def verdict(self, **findings: Any) -> Verdict:
        return Verdict(self.place, self.name, **findings)

    def left_out(self, cause: str) -> Verdict:
        return self.verdict(cause=cause)

    def in_doubt(self, finding: str, if_no_outcome: str) -> Verdict:
        ways = [
            Way(if_no_outcome, "exclude", [self.name]),
            Way("If it is an outcome", "columns", [THE_REST, self.name]),
        ]
        return self.verdict(question=Question(f"column {self.name!r} {finding}", ways))

    def as_a_label(self) -> Verdict:
        return self.in_doubt("has one value in each group", "If it labels the groups")

    def as_a_repeated_identifier(self) -> Verdict:
        ways = [
            Way("If it names subjects or cages within each group", "units", self.name),
            Way("If it names pairs or strata across the groups", "blocks", self.name),
            Way("If the rows are independent", "exclude", [self.name]),
            Way("If it is an outcome", "columns", [THE_REST, self.name]),
        ]
        cause = (
            f"column {self.name!r} looks like an identifier that repeats, and only the omnibus "
            "test allows for related rows"
        )
        return self.verdict(question=Question(cause, ways))

    def as_an_identifier(self, values: Coded) -> Verdict:
        counts, sources = values.counts(), self.layout.sources
        # Row numbers may start afresh in each group or file.
        n_parts = max(len(self.layout.groups.levels), 0 if sources is None else sources[-1] + 1)
        if counts.max(initial=0) <= (n_parts if names_rows(self.heading) else 1):
            return self.left_out("it is an identifier")
        if counts.max() == counts.sum():
            return self.left_out("it has only one value")
        return self.as_a_repeated_identifier()
