"""The page's figures and tables, each with the command that remakes it."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from kbqd.configuration import declared
from kbqd.plots.defaults import Recipe
from kbqd.report.exhibits import Exhibit
from kbqd.report.folders import public_name
from kbqd.results.rates.read import Results


def figure_exhibits(
    recipes: list[Recipe], results: Results, source: Path, drawn: Path
) -> Iterator[Exhibit]:
    for recipe in recipes:
        command = _command(
            declared("figures")["figures"].get(recipe.name, {}).get("study"), results, source
        )
        image = drawn / f"{recipe.name}.png"
        yield Exhibit(recipe.name, recipe.title, recipe.caption, recipe.table, command, image)


def table_exhibits(results: Results, source: Path) -> Iterator[Exhibit]:
    for name, spec in declared("figures")["tables"].items():
        if name in results.analyses:
            table = results.analyses[name]
            table = table[[column for column in spec.get("columns", table) if column in table]]
            command = _command(spec["study"], results, source)
            yield Exhibit(name, spec["title"], spec["caption"], table, command)


def _command(study: str | None, results: Results, source: Path) -> str:
    folder = public_name(source)
    plot = shlex.join(["kbqd", "plot", folder])
    if study is None:
        return plot
    run = ["kbqd", "run", f"study={study}", f"profile={results.profile}"]
    run += [f"seed={seed}" for seed in results.rates["seed"].unique()]
    usual = declared("claims")["defaults"]["alpha"]
    run += [f"alpha={alpha}" for alpha in results.rates["alpha"].unique() if alpha != usual]
    if folder != f"experiments/{results.profile}":
        run.append("out='" + folder.replace("'", r"\'").replace("${", r"\${") + "'")  # for Hydra
    return f"{shlex.join(run)} && {plot}"
