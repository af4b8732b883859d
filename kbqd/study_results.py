"""What `run_study` and `load_results` return.

Imports wait for the call that needs them, so that `import kbqd` stays light.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kbqd import validation as valid
from kbqd.errors import InputError, caution

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from kbqd.results.rates.read import Rates

Keys = str | Sequence[str] | None
Where = Mapping[str, Any] | None


@dataclass(frozen=True, repr=False, eq=False)
class StudyResults:
    """All that a results folder holds, from every run into it.

    The methods take values to keep as keywords, such as `d=2` or `test=["tn", "energy"]`, or as a
    mapping `where`. Unless given or shown, the rule is "calibrated", B and b are the largest, and h
    is the one that Algorithm 2 picks. A figure or a table says so, and a DataFrame in its
    `.attrs["notes"]`.
    """

    folder: Path
    rates: "pd.DataFrame"
    """The rows of rates.csv."""
    _definitions: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def pvalues(self) -> "pd.DataFrame":
        """Each kept p-value: the keys of `rates` but alpha, `replication` and `pvalue`."""
        from kbqd.results.analysis.pvalues import HOW_TO_KEEP, pvalue_table

        table = pvalue_table(self.rates, self._shown.decisions)
        users_rates = self.rates[(self.rates["rule"] == "own") & (self.rates["N"] > 0)]
        if (table["rule"] == "own").sum() < users_rates.drop_duplicates(list(table)[:-2])[
            "N"
        ].sum():
            caution(f"some rates of your own tests were stored without p-values: {HOW_TO_KEEP}")
        return table

    def plot(
        self,
        x: str | None = None,
        rows: Keys = (),
        columns: Keys = (),
        *,
        kind: str = "rates",
        labels: Mapping[str, str] | None = None,
        colours: Mapping[str, Any] | None = None,
        colors: Mapping[str, Any] | None = None,
        where: Where = None,
        **kept: Any,
    ) -> "Figure":
        """Each test's rejection rate, with its 95% Monte Carlo interval.

        Parameters
        ----------
        x, rows, columns
            Columns of `rates`. Any other factor of the design that varies gets panels too, so
            nothing is averaged.
        kind
            "rates"; or from kept p-values "size_adjusted", "pvalues" for their distribution under
            the null, or "size_power".
        labels, colours
            Words for tests, scenarios and factors, and colours for tests. `colors` is the same.
        """
        from kbqd.plots.kinds import FigureOptions, Subject
        from kbqd.plots.views import view

        options = FigureOptions({**(where or {}), **kept}, labels, colours or colors)
        return view(Subject(self._shown, kind, options), x, rows, columns)

    def table(
        self,
        format: str = "markdown",
        *,
        rows: Keys = None,
        columns: Keys = None,
        kind: str = "rates",
        labels: Mapping[str, str] | None = None,
        digits: int = 3,
        power: float = 0.8,
        where: Where = None,
        **kept: Any,
    ) -> str:
        """Level and power with their Monte Carlo errors, and each test's gap to the best.

        Parameters
        ----------
        format
            "markdown", "csv", or "latex", which needs booktabs.
        rows, columns
            Columns of `rates`. By default the tests go across, and all that varies goes down.
        kind
            "rates" or "size_adjusted"; or "difference" of the two tests that `test` names,
            "sample_size" for `power`, or "times", which have a layout of their own.
        """
        from kbqd.results.analysis.pvalues import size_adjusted
        from kbqd.results.analysis.selection import Selection, as_list
        from kbqd.results.tables import layout, markup

        render = markup.FORMATS[valid.one_of(markup.FORMATS)("format", format)]
        kept, digits = {**(where or {}), **kept}, valid.whole(1)("digits", digits)
        valid.one_of(("rates", "size_adjusted", "difference", "sample_size", "times"))("kind", kind)
        if kind in ("rates", "size_adjusted"):
            rates, notes = (self._shown, []) if kind == "rates" else size_adjusted(self._shown)
            return render(
                layout.rate_table(Selection(rates, kept, labels), rows, columns, digits, notes)
            )
        if rows or columns or labels or (kind == "times" and kept):
            raise InputError(f"a table of kind {kind} has its own rows, columns and labels")
        if kind == "difference":
            if len(tests := as_list(kept.pop("test", None))) != 2:
                raise InputError("a difference needs two tests, as in test=tn,energy")
            frame = self.difference(*tests, where=kept)
        else:
            frame = self.times() if kind == "times" else self.sample_size(power, where=kept)
        return render(layout.table_of(frame, digits))

    def size_adjusted(self, *, where: Where = None, **kept: Any) -> "pd.DataFrame":
        """Each power as it would be if its test's level were exactly alpha, from kept p-values."""
        from kbqd.results.analysis.summaries import adjusted_powers

        return adjusted_powers(self._shown, {**(where or {}), **kept})

    def difference(
        self, test: str, against: str, /, *, where: Where = None, **kept: Any
    ) -> "pd.DataFrame":
        """One test's rate less another's in each cell, with the paired Monte Carlo error."""
        from kbqd.results.analysis.summaries import differences

        return differences(self._shown, test, against, {**(where or {}), **kept})

    def sample_size(
        self, power: float = 0.8, *, where: Where = None, **kept: Any
    ) -> "pd.DataFrame":
        """The n at which each test reaches a power, with a 95% interval. Never extrapolated."""
        from kbqd.results.analysis.summaries import sample_sizes

        return sample_sizes(self._shown, power, {**(where or {}), **kept})

    def times(self) -> "pd.DataFrame":
        """The seconds that each test took on one set of samples."""
        from kbqd.results.analysis.summaries import times
        from kbqd.results.store.folder import Store

        return times(Store(self.folder))

    def __repr__(self) -> str:
        from kbqd.results.rates.text import summary

        return summary(self.rates, self.folder)

    @cached_property
    def _shown(self) -> "Rates":
        from kbqd.results.rates.read import Rates
        from kbqd.results.store.folder import Store

        return Rates.of(Store(self.folder), self.rates, self._definitions)
