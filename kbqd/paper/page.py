"""The page of a folder in which the paper's studies may have run: its figures, tables, verdicts.

The figures are those of configs/figures.yaml, and default ones for the rest.
"""

import shlex
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from kbqd.configuration import declared
from kbqd.paper.drawings import critical_values, levels, pairs_plot, times
from kbqd.paper.rates import at_settings, of_the_paper, select
from kbqd.paper.verdicts.judging import as_markdown, judge
from kbqd.results.analysis.captions import failure_notes
from kbqd.results.analysis.comparison import Comparison
from kbqd.results.summary.contrasts import on_first_replications
from kbqd.results.summary.factors import (
    is_unequal,
)
from kbqd.results.summary.results import Results
from kbqd.shipped.bandwidths import at_bandwidths
from kbqd.views.plots.curves import against_tuning, comparison
from kbqd.views.plots.defaults import Recipe, about_intervals, default_recipes
from kbqd.views.plots.kinds import FigureOptions, with_footnote
from kbqd.views.plots.saving import Drawn
from kbqd.views.report.contents import Contents
from kbqd.views.report.exhibits import Exhibit, LeftOut
from kbqd.views.report.page import Page
from kbqd.wording import listed

_PANEL = ["scenario", "k", "d", "n"]
_GAPS_LISTED = 4
_VERDICTS = "verdicts.md"
DRAWINGS: dict[str, Any] = {
    draw.__name__: draw
    for draw in (against_tuning, comparison, times, critical_values, levels, pairs_plot)
}


class PaperPage(Page):
    """What the paper's figures do not cover is shown as for any study."""

    templates = "kbqd.paper"

    def choose_figures(self, options: FigureOptions) -> list[Recipe]:
        return recipes(self.contents, options)

    def rates(self) -> Results:
        return self._beyond

    @cached_property
    def _beyond(self) -> Results:
        return beyond(self.figures, self.contents)

    def tables(self) -> Iterator[Exhibit | LeftOut]:
        for name, spec in declared("figures")["tables"].items():
            if name in self.contents.analyses:
                table = self.contents.analyses[name]
                table = table[[column for column in spec.get("columns", table) if column in table]]
                yield Exhibit(
                    name, spec["title"], spec["caption"], self.command(name), table, table
                )
        yield from super().tables()

    def command(self, exhibit: str) -> str:
        specs = declared("figures")["figures"] | declared("figures")["tables"]
        if (study := specs.get(exhibit, {}).get("study")) is None:
            return super().command(exhibit)
        rates, profile = self.results.rates.table, self.contents.profile
        run = ["kbqd", "run", f"study={study}", f"profile={profile}"]
        run += [f"seed={seed}" for seed in rates["seed"].unique()]
        usual = declared("claims")["defaults"]["alpha"]
        run += [f"alpha={alpha}" for alpha in rates["alpha"].unique() if alpha != usual]
        if (folder := self.commands.folder) != f"experiments/{profile}":
            run.append(
                "out='" + folder.replace("'", r"\'").replace("${", r"\${") + "'"
            )  # for Hydra
        return f"{shlex.join(run)} && {super().command(exhibit)}"

    def opening_view(self) -> dict[str, Any]:
        settings = declared("figures")["settings"]
        return super().opening_view() | {key: settings[key] for key in ("B", "b", "rule")}

    def paths(self) -> list[Path]:
        verdicts = [self.folder / _VERDICTS] if self._shows_the_paper else []
        return [*super().paths(), *verdicts]

    @property
    def _shows_the_paper(self) -> bool:
        return any(recipe.name in declared("figures")["figures"] for recipe in self.figures)

    def lead(self) -> dict[str, Any]:
        if not self._shows_the_paper:
            return super().lead()
        recorded = Comparison.recorded_in(self.store.folder)
        if recorded or self.contents.profile == "quick":
            return {"template": "quick.html", "comparison": recorded}
        return {"template": "replication.html", "report": judge(self.contents)}

    def files(self, lead: dict[str, Any], drawn: Sequence[Drawn]) -> dict[Path, str]:
        files = super().files(lead, drawn)
        if "report" in lead:
            files[self.folder / _VERDICTS] = as_markdown(lead["report"])
        return files


def recipes(contents: Contents, options: FigureOptions | None = None) -> list[Recipe]:
    papers, rates = of_the_paper(contents), contents.results.rates.table
    asked = rates.loc[~is_unequal(rates), [*_PANEL, "effect"]].drop_duplicates()
    found = [
        recipe
        for name, spec in declared("figures")["figures"].items()
        if (recipe := _paper_recipe(name, spec, papers, asked))
    ]
    return found + default_recipes(beyond(found, contents), options or FigureOptions({}))


def beyond(figures: list[Recipe], contents: Contents) -> Results:
    """The rates of each scenario that the paper's figures do not cover, or only in part."""
    results, names = contents.results.rates, declared("figures")["figures"]
    drawn = [each.table for each in figures if each.name in names and "measure" in each.table]
    if not contents.grids or not drawn:
        return results
    rates, papers = results.table, of_the_paper(contents).results.table
    shown = pd.concat(table[["scenario", "B"]] for table in drawn).drop_duplicates()
    is_added = ~rates.index.isin(papers.index) & (rates["N"] > 0)
    is_added |= ~rates["method"].isin(declared("figures")["studied_tests"])
    is_added |= rates["h"].notna() & ~rates["B"].isin(shown["B"])
    covered = set(shown["scenario"]) - set(rates.loc[is_added, "scenario"])
    return results.where(~rates["scenario"].isin(covered))


def _paper_recipe(
    name: str, spec: dict[str, Any], contents: Contents, asked: pd.DataFrame
) -> Recipe | None:
    """`asked` has the cells that the runs asked for, finished or not."""
    if "analysis" in spec:
        table = contents.analyses.get(spec["analysis"], pd.DataFrame())
    elif contents.grids and spec["grid"] not in contents.grids:
        return None
    elif spec.get("table") == "critical_values":
        table = select(contents.critical_values, spec["where"])
    else:
        table = _rates_for(spec, contents.results)
    if table.empty:
        return None
    caption, draw = spec["caption"], partial(DRAWINGS[spec["draw"]], **spec.get("layout", {}))
    if "measure" in table:
        caption += about_intervals(are_bars=spec["draw"] == "levels")
        gaps = _gaps(table, asked, spec["where"])
        if notes := " ".join(filter(None, [gaps, *failure_notes(table)])):
            caption, draw = f"{caption} {notes}", partial(with_footnote, draw, notes)
    return Recipe(name, spec["title"], caption, table, draw)


def _rates_for(spec: dict[str, Any], results: Results) -> pd.DataFrame:
    settings = declared("figures")["settings"]
    layout, where = spec["layout"], {"method": settings["tests"]} | spec["where"]
    rates = select(results.table, {key: where[key] for key in ("scenario", "method")})
    counts = rates["B"].dropna().unique() if layout.get("shades") == "B" else [settings["B"]]
    shares = rates["b"].dropna().unique() if layout.get("shades") == "b" else [settings["b"]]
    rule = spec.get("rule", settings["rule"])
    parts = [at_settings(rates, rule, count, share) for count in counts for share in shares]
    rates = pd.concat(parts) if parts else rates.iloc[:0]
    if spec["draw"] == "against_tuning":
        rates = select(rates[rates["h"].notna()], where)
    else:
        rates = select(at_bandwidths(rates), where)
    if spec.get("one_N"):
        rates = on_first_replications(results, rates, rates.groupby(_PANEL)["N"].transform("min"))
    return rates


def _gaps(rates: pd.DataFrame, asked: pd.DataFrame, where: dict[str, Any]) -> str:
    """The cells that a run asked for, or that the other panels have, and that have no rate."""
    cell = [*_PANEL, "effect"]
    panels, effects = (rates[keys].drop_duplicates() for keys in (_PANEL, ["scenario", "effect"]))
    wanted = select(asked, {key: value for key, value in where.items() if key in cell})
    expected = pd.concat([wanted[cell], panels.merge(effects)]).drop_duplicates()
    found = expected.merge(rates[cell].drop_duplicates(), "left", indicator=True)
    absent = found[found["_merge"] == "left_only"]
    keys = [key for key in _PANEL if key == "n" or expected[key].nunique() > 1]
    places = [
        ", ".join(f"{key} = {value}" for key, value in zip(keys, values))
        + f" at effect {listed(sorted(rows['effect'].unique()))}"
        for values, rows in absent.groupby(keys)
    ]
    more = [f"and {len(places) - _GAPS_LISTED} more panels"] if len(places) > _GAPS_LISTED else []
    return f"Not simulated: {'; '.join(places[:_GAPS_LISTED] + more)}." if places else ""
