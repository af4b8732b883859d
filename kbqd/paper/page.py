"""The page of a folder in which the paper's studies may have run: its figures, tables, verdicts."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from kbqd.configuration import declared
from kbqd.paper.catalogue import beyond, recipes
from kbqd.paper.verdicts.judging import as_markdown, judge
from kbqd.plots.defaults import Recipe
from kbqd.plots.kinds import FigureOptions
from kbqd.plots.saving import Drawn
from kbqd.report.exhibits import Exhibit
from kbqd.report.folders import public_name
from kbqd.report.page import Page
from kbqd.results.analysis.comparison import Comparison
from kbqd.results.rates.contrasts import StoredValues
from kbqd.results.rates.read import Rates


class PaperPage(Page):
    """What the paper's figures do not cover is shown as for any study."""

    templates = "kbqd.paper"

    def choose_figures(self, options: FigureOptions) -> list[Recipe]:
        return recipes(self.results, StoredValues(self.store), options)

    def rates(self) -> Rates:
        return self.results.shown(beyond(self.figures, self.results), StoredValues(self.store))

    def tables(self) -> Iterator[Exhibit]:
        for name, spec in declared("figures")["tables"].items():
            if name in self.results.analyses:
                table = self.results.analyses[name]
                table = table[[column for column in spec.get("columns", table) if column in table]]
                yield Exhibit(
                    name, spec["title"], spec["caption"], self.command(name), table, table
                )
        yield from super().tables()

    def command(self, exhibit: str) -> str:
        specs = declared("figures")["figures"] | declared("figures")["tables"]
        if (study := specs.get(exhibit, {}).get("study")) is None:
            return super().command(exhibit)
        rates, profile = self.results.rates, self.results.profile
        run = ["kbqd", "run", f"study={study}", f"profile={profile}"]
        run += [f"seed={seed}" for seed in rates["seed"].unique()]
        usual = declared("claims")["defaults"]["alpha"]
        run += [f"alpha={alpha}" for alpha in rates["alpha"].unique() if alpha != usual]
        if (folder := public_name(self.store.folder)) != f"experiments/{profile}":
            run.append(
                "out='" + folder.replace("'", r"\'").replace("${", r"\${") + "'"
            )  # for Hydra
        return f"{shlex.join(run)} && {super().command(exhibit)}"

    def opening_view(self) -> dict[str, Any]:
        settings = declared("figures")["settings"]
        return super().opening_view() | {key: settings[key] for key in ("B", "b", "rule")}

    def lead(self) -> dict[str, Any]:
        if not any(recipe.name in declared("figures")["figures"] for recipe in self.figures):
            return super().lead()
        comparison = Comparison.recorded_in(self.store.folder)
        if comparison or self.results.profile == "quick":
            return {"template": "quick.html", "comparison": comparison}
        return {"template": "replication.html", "report": judge(self.results, self.store)}

    def files(self, lead: dict[str, Any], drawn: Sequence[Drawn]) -> dict[Path, str]:
        files = super().files(lead, drawn)
        if "report" in lead:
            files[self.folder / "verdicts.md"] = as_markdown(lead["report"])
        return files
