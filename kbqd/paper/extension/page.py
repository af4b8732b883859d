"""The page of an extension. It opens with the league, and has the paper's figures."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from kbqd.paper.extension.figures import recipes
from kbqd.results.analysis.labelling import known_in
from kbqd.results.analysis.league import league
from kbqd.results.exports.frames import as_csv
from kbqd.results.store.labels import Wording
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.order import levels_in
from kbqd.results.summary.results import Results
from kbqd.shipped.bandwidths import PANEL
from kbqd.views.plots.defaults import Recipe
from kbqd.views.plots.kinds import FigureOptions
from kbqd.views.plots.saving import Drawn
from kbqd.views.report.exhibits import Exhibit
from kbqd.views.report.page import Page
from kbqd.views.tables.league import league_table
from kbqd.wording import in_a_series

LEAGUE = "league.csv"


class ExtensionPage(Page):
    templates = "kbqd.paper"

    @cached_property
    def _obstacles(self) -> Mapping[str, Mapping[str, str]]:
        """Of each new test that has results."""
        contenders = Wording.of(self.store.folder).contenders
        tests = levels_in(self.results.table, "method")
        return {test: contenders[test] for test in tests if test in contenders}

    def choose_figures(self, options: FigureOptions) -> list[Recipe]:
        return list(recipes(self.results.rates, self._obstacles, options))

    def rates(self) -> Results:
        """None get the default figures, as the league covers them."""
        return self.results.where(self.results.table["measure"].isin([]))

    def tables(self) -> Iterator[Exhibit]:
        title = "The league under the paper's rules of decision, as in the figures"
        yield self._league("league_by_the_papers_rule", title, {"rule": "paper"})

    def explorer(self) -> dict[str, Any] | None:
        return None if self._has_the_papers_h else super().explorer()

    @cached_property
    def _has_the_papers_h(self) -> bool:
        """Whether only those were borrowed, so that there is none to choose."""
        rates = self.results.rates.table
        return bool(rates.groupby([*PANEL, "rule"])[TUNING].nunique().max() == 1)

    def lead(self) -> dict[str, Any]:
        rates = self.results.rates.table
        names = in_a_series([self._label(test) for test in self._obstacles])
        return {
            "template": "extension.html",
            "title": f"{names} on the designs of Markatou and Saraceno",
            "league": self._league("league", "The league", {}),
            "largest_n": rates.loc[rates["method"].isin(self._obstacles), "n"].max(),
            "has_the_papers_h": self._has_the_papers_h,
            "gaps": [gap for test in self._obstacles for gap in self._gaps_of(test)],
        }

    def paths(self) -> list[Path]:
        return [*super().paths(), self.store.folder / LEAGUE]

    def files(self, lead: dict[str, Any], drawn: Sequence[Drawn]) -> dict[Path, str]:
        numbers = as_csv(lead["league"].numbers).decode()
        return super().files(lead, drawn) | {self.store.folder / LEAGUE: numbers}

    def _league(self, name: str, title: str, where: Mapping[str, str]) -> Exhibit:
        labels = known_in(self.results.table, self._options.labels)
        table = league_table(league(self.results, where, labels, self._obstacles), None)
        lines = pd.DataFrame(table.body, columns=[heading for _, heading in table.header])
        words = ["kbqd", "table", self.commands.folder, "--kind", "league"]
        words += [f"--where={key}={value}" for key, value in where.items()]
        return Exhibit(name, title, " ".join(table.notes), shlex.join(words), table.plain, lines)

    def _label(self, test: str) -> str:
        rates = self.results.rates.table
        usual = rates.loc[rates["method"] == test, "_label"].iloc[0]
        return str((self._options.labels or {}).get(test, usual))

    def _gaps_of(self, test: str) -> Iterator[tuple[str, Mapping[str, str]]]:
        """A sentence on where it did not run, and the error at each shape."""
        if not (obstacles := self._obstacles[test]):
            return
        rates = self.results.rates.table
        ran = levels_in(rates[rates["method"] == test], "scenario")
        by_k = defaultdict(list)
        for shape in obstacles:
            groups, _, columns = shape.partition(", d = ")
            by_k[groups].append(columns)
        shapes = "; ".join(f"{k} with d = {in_a_series(own, 'or')}" for k, own in by_k.items())
        where = in_a_series(ran, most=len(ran))
        yield f"{self._label(test)} did not run at {shapes}. It ran in {where}.", obstacles
