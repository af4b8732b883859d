"""Two results folders, compared decision by decision."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from kbqd.results.exports.frames import as_csv
from kbqd.results.store.folder import Store, merge
from kbqd.results.store.ownership import (
    write_own,
)
from kbqd.wording import counted

_RECORD = "comparison.csv"
_COUNTS = ["compared", "differ", "unmatched"]
_ALWAYS_ALLOWED, _ONE_IN = 2, 100_000


@dataclass(frozen=True)
class Comparison:
    table: pd.DataFrame
    """By scenario and test: decisions `compared`, those that `differ`, and the `unmatched`."""

    TOLERANCE: ClassVar[str] = (
        "Another processor rounds differently, and may flip a near-tie under both rules. So each "
        f"test may differ in {_ALWAYS_ALLOWED} decisions of a scenario, and 1 more in {_ONE_IN:,}."
    )

    @classmethod
    def recorded_in(cls, folder: Path) -> "Comparison | None":
        return cls(pd.read_csv(folder / _RECORD)) if (folder / _RECORD).exists() else None

    def record_in(self, folder: Path) -> None:
        write_own(folder / _RECORD, as_csv(self.table))

    @property
    def summary(self) -> str:
        compared, differ, _ = self.table[_COUNTS].sum()
        return f"Of {counted(int(compared), 'fresh decision')} compared, {int(differ):,} differ."

    @property
    def problems(self) -> list[str]:
        found = [] if len(self.table) else ["There is no decision to compare."]
        for row in self.table.to_dict("records"):
            where = f"{row['scenario']}, {row['test']}"
            if row["differ"] > _ALWAYS_ALLOWED + row["compared"] // _ONE_IN:
                found.append(f"{where}: {row['differ']:,} of {row['compared']:,} decisions differ.")
            if row["unmatched"]:
                found.append(f"{where}: {row['unmatched']:,} decisions have no counterpart.")
        return found

    @property
    def passed(self) -> bool:
        return not self.problems

    @property
    def by_scenario(self) -> pd.DataFrame:
        return self.table.groupby("scenario", as_index=False)[["compared", "differ"]].sum()


def compare(fresh: Store, reference: Store) -> Comparison:
    """Each decision in `fresh` against that of the same cell, output and replication."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for family, blocks in fresh.families():
        stored = merge(reference.blocks_of(family, max(block.task.stop for block in blocks)))
        for cell, results in merge(blocks).items():
            for test in {output.method.name for output in results.columns}:
                outputs = [
                    o for o in results.columns if (o.method.name, o.value) == (test, "reject")
                ]
                ours = results.select(outputs, 0, len(results.values))
                theirs = stored[cell].select(outputs, 0, len(ours)) if cell in stored else np.nan
                made = ~np.isnan(ours)
                both = made & ~np.isnan(theirs)
                masks = both, both & (ours != theirs), made & ~both
                counts[cell.scenario.name, test].update(
                    {name: int(mask.sum()) for name, mask in zip(_COUNTS, masks)}
                )
    rows = [(*key, *(found[name] for name in _COUNTS)) for key, found in sorted(counts.items())]
    return Comparison(pd.DataFrame(rows, columns=["scenario", "test", *_COUNTS]))
