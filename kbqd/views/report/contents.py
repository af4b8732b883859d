"""All that a folder's page is made from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from kbqd.results.measuring.reading import Snapshot
from kbqd.results.store.files import files_in
from kbqd.results.store.folder import Store
from kbqd.results.store.runs import Run, recorded_runs
from kbqd.results.summary.opening import open_folder, require_results
from kbqd.results.summary.results import Results


@dataclass(frozen=True)
class Contents:
    results: Results
    critical_values: pd.DataFrame
    analyses: Mapping[str, pd.DataFrame]
    runs: Sequence[Run]
    variant: Mapping[str, float] = field(default_factory=dict)
    """Its seed and α, if the folder has others too."""

    @classmethod
    def of(cls, store: Store) -> "Contents":
        require_results(store)
        folder = open_folder(Snapshot.of(store))
        analyses = {p.stem: pd.read_csv(p) for p in files_in(store.folder, "analyses/*.csv")}
        return cls(folder.results, folder.critical_values, analyses, recorded_runs(store))

    @property
    def grids(self) -> set[str]:
        """The names of those that have been run."""
        return {name for run in self.runs for name in run.config["grids"]}

    @property
    def profile(self) -> str:
        """That of the runs, or "custom" if they differ."""
        profiles = {run.config["profile"]["name"] for run in self.runs}
        return str(profiles.pop()) if len(profiles) == 1 else "custom"

    def variants(self) -> Iterator[tuple[str, "Contents"]]:
        """One for each seed and α, which no figure may mix. A lone variant has no name."""
        table, critical = self.results.table, self.critical_values
        pairs = list(table[["seed", "alpha"]].drop_duplicates().itertuples(index=False))
        if len(pairs) <= 1:
            yield "", self
            return
        for seed, alpha in pairs:
            results = self.results.where((table["seed"] == seed) & (table["alpha"] == alpha))
            own = critical[(critical["seed"] == seed) & (critical["alpha"] == alpha)]
            keys = {"seed": seed, "alpha": alpha}
            contents = replace(self, results=results, critical_values=own, variant=keys)
            yield f"seed{seed}-alpha{alpha:g}", contents
