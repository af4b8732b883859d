"""The page of a folder in which the paper's studies may have run: its figures, tables, verdicts.

The figures are those of configs/figures.yaml, and default ones for the rest.
"""

import shlex
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from kbqd.configuration import declared
from kbqd.paper.drawings import critical_values, levels, pairs_plot, times
from kbqd.paper.verdicts.evidence import of_the_paper
from kbqd.paper.verdicts.judging import as_markdown, judge
from kbqd.plots.curves import against_h, comparison
from kbqd.plots.defaults import Recipe, about_intervals, default_recipes
from kbqd.plots.kinds import FigureOptions, with_footnote
from kbqd.plots.saving import Drawn
from kbqd.report.exhibits import Exhibit
from kbqd.report.folders import public_name
from kbqd.report.page import Page
from kbqd.results.analysis.bandwidths import at_bandwidths
from kbqd.results.analysis.comparison import Comparison
from kbqd.results.analysis.selection import failure_notes
from kbqd.results.rates.contrasts import StoredValues
from kbqd.results.rates.read import Rates, Results, at_settings, select
from kbqd.wording import listed

_PANEL = ["scenario", "k", "d", "n"]
_GAPS_LISTED = 4
_VERDICTS = "verdicts.md"
_DRAWINGS: dict[str, Any] = {
    draw.__name__: draw
    for draw in (against_h, comparison, times, critical_values, levels, pairs_plot)
}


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
        if recorded or self.results.profile == "quick":
            return {"template": "quick.html", "comparison": recorded}
        return {"template": "replication.html", "report": judge(self.results, self.store)}

    def files(self, lead: dict[str, Any], drawn: Sequence[Drawn]) -> dict[Path, str]:
        files = super().files(lead, drawn)
        if "report" in lead:
            files[self.folder / _VERDICTS] = as_markdown(lead["report"])
        return files


def recipes(
    results: Results, decisions: StoredValues, options: FigureOptions | None = None
) -> list[Recipe]:
    papers = of_the_paper(results)
    found = [
        recipe
        for name, spec in declared("figures")["figures"].items()
        if (recipe := _paper_recipe(name, spec, papers, decisions))
    ]
    rest = results.shown(beyond(found, results), decisions)
    return found + default_recipes(rest, options or FigureOptions({}))


def beyond(figures: list[Recipe], results: Results) -> pd.DataFrame:
    """The rates of each scenario that the paper's figures do not cover, or only in part."""
    rates, names = results.rates, declared("figures")["figures"]
    drawn = [recipe.table for recipe in figures if recipe.name in names and "rate" in recipe.table]
    if not results.grids or not drawn:
        return rates
    shown = pd.concat(table[["scenario", "B"]] for table in drawn).drop_duplicates()
    is_added = ~rates.index.isin(of_the_paper(results).rates.index) & (rates["N"] > 0)
    is_added |= ~rates["test"].isin(declared("figures")["studied_tests"])
    is_added |= rates["h"].notna() & ~rates["B"].isin(shown["B"])
    covered = set(shown["scenario"]) - set(rates.loc[is_added, "scenario"])
    return rates[~rates["scenario"].isin(covered)]


def _paper_recipe(
    name: str, spec: dict[str, Any], results: Results, decisions: StoredValues
) -> Recipe | None:
    if "analysis" in spec:
        table = results.analyses.get(spec["analysis"], pd.DataFrame())
    elif results.grids and spec["grid"] not in results.grids:
        return None
    elif spec.get("table") == "critical_values":
        table = select(results.critical_values, spec["where"])
    else:
        table = _rates_for(spec, results.rates, decisions)
    if table.empty:
        return None
    caption, draw = spec["caption"], partial(_DRAWINGS[spec["draw"]], **spec.get("layout", {}))
    if "rate" in table:
        caption += about_intervals(are_bars=spec["draw"] == "levels")
        gaps = _gaps(table, results.asked, spec["where"])
        if notes := " ".join(filter(None, [gaps, *failure_notes(table)])):
            caption, draw = f"{caption} {notes}", partial(with_footnote, draw, notes)
    return Recipe(name, spec["title"], caption, table, draw)


def _rates_for(spec: dict[str, Any], rates: pd.DataFrame, decisions: StoredValues) -> pd.DataFrame:
    settings = declared("figures")["settings"]
    layout, where = spec["layout"], {"test": settings["tests"]} | spec["where"]
    rates = select(rates, {key: where[key] for key in ("scenario", "test")})
    counts = rates["B"].dropna().unique() if layout.get("shades") == "B" else [settings["B"]]
    shares = rates["b"].dropna().unique() if layout.get("shades") == "b" else [settings["b"]]
    rule = spec.get("rule", settings["rule"])
    parts = [at_settings(rates, rule, count, share) for count in counts for share in shares]
    rates = pd.concat(parts) if parts else rates.iloc[:0]
    if spec["draw"] == "against_h":
        rates = select(rates[rates["h"].notna()], where)
    else:
        rates = select(at_bandwidths(rates), where)
    if spec.get("one_N"):
        rates = decisions.first(rates, rates.groupby(_PANEL)["N"].transform("min"))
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
