"""What `run_study` and `load_results` return.

Imports wait for the call that needs them, so that `import kbqd` stays light.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kbqd import validation as valid
from kbqd.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from kbqd.model.cells import Demand
    from kbqd.results.analysis.selection import Pooling
    from kbqd.results.measuring.incidents import Incidents
    from kbqd.results.summary.results import Folder
    from kbqd.study.usercode.loading import Code

Keys = str | Sequence[str] | None
Where = Mapping[str, Any] | None


@dataclass(frozen=True, repr=False, eq=False)
class StudyResults:
    """All that a results folder held when it was read, from every run into it.

    Unless they are given or shown, the methods take the rule "calibrated", the largest B and b, and
    each cell's most powerful h, which is chosen on half of the replications and scored on the rest.
    ``h="algorithm2"`` takes the h of the paper's Algorithm 2 instead. A figure or a table states
    these settings, and a DataFrame does in its ``.attrs["notes"]``.

    Attributes
    ----------
    folder : pathlib.Path
        The results folder. The methods read from it, so it must still be there.
    rates : pandas.DataFrame
        The rows of rates.csv: each cell's and test's `N`, `rejections`, `rate` and `mcse`.
    pvalues : pandas.DataFrame
        Each kept p-value, with the keys of `rates` but `alpha`, and its `replication`.
    performance : pandas.DataFrame
        The rows of performance.csv: for each cell, `method` and `output`, each `measure` with its
        `value`, `mcse`, `N` and `failures`.
    estimates : pandas.DataFrame
        For each `replication` that gave one: the `estimate`, `se`, `low`, `high` and `truth`.
    failures : pandas.DataFrame
        Each error: the cell, the `method` unless the scenario failed, `replication` and `message`.
    warnings : pandas.DataFrame
        The same for each warning, with the `count` of the replications that gave it.

    Examples
    --------
    >>> import kbqd, tempfile
    >>> from scipy.stats import ks_2samp, ttest_ind
    >>> with tempfile.TemporaryDirectory() as out:
    ...     results = kbqd.run_study("gumbel_location", n=[10, 40], effect=[0, 1], N=40,
    ...                              tests=[ks_2samp, ttest_ind], out=out, n_jobs=1)
    ...     results.rates.shape[0], results.pvalues.shape[0]
    (8, 320)
    """

    folder: Path
    _opened: "Folder"
    _code: "Code | None" = None
    _asked: "Sequence[Demand]" = ()

    @cached_property
    def rates(self) -> "pd.DataFrame":
        """The rows of rates.csv."""
        from kbqd.results.exports.frames import rates_in

        return _plain(rates_in(self._opened.all_rows))

    @cached_property
    def performance(self) -> "pd.DataFrame":
        """The rows of performance.csv."""
        from kbqd.results.exports.frames import performance_in

        return _plain(performance_in(self._opened.all_rows))

    @cached_property
    def estimates(self) -> "pd.DataFrame":
        """Each replication's estimate, with its standard error, its interval and the truth."""
        from kbqd.results.analysis.estimates import estimate_table

        return estimate_table(self._opened.results)

    @cached_property
    def failures(self) -> "pd.DataFrame":
        """Each error that left a replication out."""
        from kbqd.results.exports.incidents import failures_frame

        return failures_frame(self._incidents)

    @cached_property
    def warnings(self) -> "pd.DataFrame":
        """The warnings of the scenarios and the methods, counted for each cell."""
        from kbqd.results.exports.incidents import warnings_frame

        return warnings_frame(self._incidents)

    def data(
        self, replication: int, /, *, scenario: Any = None, where: Where = None, **kept: Any
    ) -> Any:
        """Draw one replication's data again.

        Parameters
        ----------
        replication : int
            Its number, counted from 0, as `estimates` and `failures` give it.
        scenario : callable or str, optional
            The scenario's function, which results that were loaded need unless it is a shipped
            one. Or its name, to choose among several.
        where : dict, optional
            The cell, by the factors that vary, such as ``{"n": 50, "effect": 0}``.
        **kept
            The same as keywords.

        Returns
        -------
        object
            What the scenario returned. Where `sizes` has thinned the samples, a list of those.

        Examples
        --------
        >>> import kbqd, numpy as np, tempfile
        >>> def counts(rng, *, n):
        ...     return rng.poisson(3, n)
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study(counts, problem="data", n=[5, 9], estimators=np.mean,
        ...                              N=20, out=out, n_jobs=1)
        ...     len(results.data(17, n=9))
        9
        """
        from kbqd.study.checks.redraw import redrawn

        index = valid.whole(0)("replication", replication)
        return redrawn(
            self._opened.snapshot, self._code, scenario, {**(where or {}), **kept}, index
        )

    @cached_property
    def pvalues(self) -> "pd.DataFrame":
        """Each kept p-value: the keys of `rates` but alpha, `replication` and `pvalue`."""
        from kbqd.results.analysis.pvalues import pvalue_table

        return pvalue_table(replace(self._opened.results, table=self._opened.all_rows).rates)

    def plot(
        self,
        x: str | None = None,
        rows: Keys = (),
        columns: Keys = (),
        *,
        kind: str = "rates",
        average: Keys | bool = None,
        common: bool = False,
        series: str | None = None,
        labels: Mapping[str, str] | None = None,
        colours: Mapping[str, Any] | None = None,
        colors: Mapping[str, Any] | None = None,
        math: bool = False,
        caption: bool = True,
        where: Where = None,
        **kept: Any,
    ) -> "Figure":
        """Draw each test's rejection rate, with its 95% Monte Carlo interval.

        Parameters
        ----------
        x : str, optional
            The column of `rates` on the horizontal axis. By default the first factor that varies.
        rows, columns : str or list of str, optional
            Columns of `rates` that get panels. So does any other factor that varies, unless it is
            averaged over. In an overview they give the order of the factors.
        kind : str, default "rates"
            Or "size_adjusted", "pvalues" or "size_power".
            These three need kept p-values. "pvalues" is their distribution under the null, and
            "size_power" the power against the true level. Estimators have "performance", with
            ``measure=...``, which is the default where there is no test; "estimates" for their
            distributions; and "zipper" for their intervals. "nested" and "heatmap" are overviews
            of any measure in all the cells.
        average : str, list of str or True, optional
            The factors to average over, with equal weights. True takes all that have no place.
        common : bool, default False
            Count only the replications of a cell in which all the kept methods succeeded.
        series : {"method", "output"}, default "method"
            With "output", the outputs of a method share their panels.
        labels : dict, optional
            Words for methods, scenarios, factors, levels and measures, beside the stored ones. A
            level goes by its text, such as ``"mild"``, or with its factor, as ``"gamma:1.5"``.
        colours, colors : dict, optional
            Matplotlib colours for tests or schemes, under either spelling.
        math : bool, default False
            Typeset what stands between two dollar signs in a label.
        caption : bool, default True
            State the settings under the figure.
        where : dict, optional
            The values to keep, by column of `rates`, such as ``{"d": [2, 6]}``.
        **kept
            The same as keywords, such as ``d=2`` or ``test=["tn", "energy"]``.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it, and ``savefig`` saves it.

        Examples
        --------
        >>> import kbqd, tempfile
        >>> from scipy.stats import ks_2samp, ttest_ind
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study("gumbel_location", n=[10, 40], effect=[0, 1], N=40,
        ...                              tests=[ks_2samp, ttest_ind], out=out, n_jobs=1)
        ...     figure = results.plot(x="effect", columns="n")
        >>> [axes.get_title() for axes in figure.axes]
        ['n = 10', 'n = 40']
        """
        from kbqd.views.plots.kinds import FigureOptions, Subject
        from kbqd.views.plots.single import view

        kept = {**(where or {}), **kept}
        switches = self._switches(kept, math=math, caption=caption)
        pooling = self._pooling(kept, average=average, common=common, series=series)
        options = FigureOptions(kept, labels, colours or colors, pooling=pooling, **switches)
        return view(Subject(self._opened.results, kind, options), x, rows, columns)

    def table(
        self,
        format: str = "markdown",
        *,
        rows: Keys = None,
        columns: Keys = None,
        kind: str = "rates",
        average: Keys | bool = None,
        common: bool = False,
        labels: Mapping[str, str] | None = None,
        digits: int | Mapping[str, int] | None = None,
        mcse: bool = True,
        power: float = 0.8,
        math: bool = False,
        caption: bool = True,
        gaps: bool = True,
        where: Where = None,
        **kept: Any,
    ) -> str:
        """Write level and power with their Monte Carlo errors, and each test's gap to the best.

        Parameters
        ----------
        format : {"markdown", "csv", "latex"}, default "markdown"
            LaTeX needs the package booktabs.
        rows, columns : str or list of str, optional
            Columns of `rates`. By default the tests go across, and all that varies goes down.
        kind : str, default "rates"
            Or "size_adjusted"; or with a fixed layout "difference", "league", "sample_size" or
            "times". A difference is that of the two tests in `test`. "performance" shows the
            estimators' measures, or those of ``measure=[...]``, and is the default where there is
            no test. `measure` takes what it does in `summarize`.
        average : str, list of str or True, optional
            The factors to average over, with equal weights. True takes all that have no place.
        common : bool, default False
            Count only the replications of a cell in which all the kept methods succeeded.
        labels : dict, optional
            Words for methods, scenarios, factors, levels and measures, beside the stored ones. A
            level goes by its text, such as ``"mild"``, or with its factor, as ``"gamma:1.5"``.
        digits : int or dict, optional
            The decimal places, or those of some measures by name. By default each column has as
            many as show two digits of every Monte Carlo error in it.
        mcse : bool, default True
            Print each Monte Carlo error.
        power : float, default 0.8
            The target of ``kind="sample_size"``.
        math : bool, default False
            Pass on what stands between two dollar signs in a label, as TeX.
        caption : bool, default True
            Add the notes on the settings and the marks.
        gaps : bool, default True
            Add each test's mean and worst gap to the best.
        where : dict, optional
            The values to keep, by column of `rates`, such as ``{"d": [2, 6]}``.
        **kept
            The same as keywords, such as ``d=2`` or ``test=["tn", "energy"]``.

        Returns
        -------
        str
            The table, with notes on its settings.

        Examples
        --------
        >>> import kbqd, tempfile
        >>> from scipy.stats import ks_2samp, ttest_ind
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study("gumbel_location", n=[10, 40], effect=[0, 1], N=40,
        ...                              tests=[ks_2samp, ttest_ind], out=out, n_jobs=1)
        ...     text = results.table(effect=1, digits=2)
        >>> for line in text.splitlines()[:4]:
        ...     print(line)
        | n                     | ks_2samp    | ttest_ind   |
        | --------------------- | ----------: | ----------: |
        | 10                    | 0.20 (0.06) | 0.38 (0.08) |
        | 40                    | 0.93 (0.04) | 0.95 (0.03) |
        """
        from kbqd.views.tables.kinds import TableOptions, table_of_kind
        from kbqd.views.tables.markup import FORMATS

        render, kept = FORMATS[valid.one_of(FORMATS)("format", format)], {**(where or {}), **kept}
        switches = self._switches(kept, math=math, caption=caption, gaps=gaps, mcse=mcse)
        pooling = self._pooling(kept, average=average, common=common)
        options = TableOptions(
            kept, rows, columns, labels, digits, power, pooling=pooling, **switches
        )
        return render(table_of_kind(kind, self._opened, options))

    def summarize(
        self,
        measure: Any = None,
        *,
        average: Keys | bool = None,
        common: bool = False,
        where: Where = None,
        **kept: Any,
    ) -> "pd.DataFrame":
        """Compute any measure, in each cell or as an average, with its Monte Carlo error.

        Parameters
        ----------
        measure : str, list or dict, optional
            "rate", those of `performance`, "relative_bias", "median_bias", "mae" or "variance". A
            dict names them, and may hold functions that take one cell's and method's rows of
            `estimates` and return a number. By default the rates, or else those of `performance`.
        average : str, list of str or True, optional
            The factors to average over, with equal weights. True takes all that have no place.
        common : bool, default False
            Count only the replications of a cell in which all the kept methods succeeded.
        where : dict, optional
            The values to keep, by column of `rates`, such as ``{"d": [2, 6]}``.
        **kept
            The same as keywords, such as ``d=2`` or ``method=["ols", "ipw"]``.

        Returns
        -------
        pandas.DataFrame
            With the columns of `performance`. An average has the number of its `cells` in place of
            its factors, their least `N` and their most `failures`.

        Examples
        --------
        >>> import kbqd, numpy as np, tempfile
        >>> def waits(rng, *, n):
        ...     return rng.exponential(2, n)
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study(waits, problem="data", n=[10, 40], N=200, truth=2,
        ...                              estimators=[np.mean, np.median], out=out, n_jobs=1)
        ...     found = results.summarize("relative_bias", average="n")
        >>> found[["method", "value", "cells"]].round(1)
           method  value  cells
        0    mean    0.0      2
        1  median   -0.3      2
        """
        from kbqd.results.analysis.summaries import summary

        kept = {**(where or {}), **kept} | ({} if measure is None else {"measure": measure})
        pooling = self._pooling(kept, average=average, common=common)
        return _plain(summary(self._opened.results, kept, pooling))

    def drop(self, *, undo: bool = False, where: Where = None, **kept: Any) -> "StudyResults":
        """Hide some levels or methods from every table, figure and export. Nothing is deleted.

        A run that asks for them again shows them again.

        Parameters
        ----------
        undo : bool, default False
            Show them again instead, or without a selection all that has been dropped.
        where : dict, optional
            What to hide, such as ``{"sd": 9}``. Several keys hide what has all their values.
        **kept
            The same as keywords, such as ``method="old"``.

        Returns
        -------
        StudyResults
            These results, which now show the folder as it is.

        Examples
        --------
        >>> import kbqd, tempfile
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study("lognormal", n=[20, 30], tests="fr_ww", N=5, out=out)
        ...     results.drop(n=30).rates["n"].unique().tolist()
        [20]
        """
        from kbqd.results.revising.dropping import drop

        opened = drop(self.folder, {**(where or {}), **kept}, undo=valid.flag("undo", undo)).folder
        fields = {"folder": self.folder, "_code": self._code, "_asked": self._asked}
        vars(self).clear()  # of the frames that it has cached
        vars(self).update(fields, _opened=opened)
        return self

    def size_adjusted(self, *, where: Where = None, **kept: Any) -> "pd.DataFrame":
        """Estimate each power as it would be if its test's level were exactly alpha.

        Each threshold comes from the test's kept p-values in the same cell at the null effect.

        Parameters
        ----------
        where : dict, optional
            The values to keep, by column of `rates`, such as ``{"d": [2, 6]}``.
        **kept
            The same as keywords, such as ``d=2`` or ``test=["tn", "energy"]``.

        Returns
        -------
        pandas.DataFrame
            The rows of `rates` off the null, with the adjusted `rate` and its `mcse`.

        Examples
        --------
        >>> import kbqd, tempfile
        >>> from scipy.stats import ks_2samp, ttest_ind
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study("gumbel_location", n=[10, 40], effect=[0, 1], N=40,
        ...                              tests=[ks_2samp, ttest_ind], out=out, n_jobs=1)
        ...     results.size_adjusted(n=10)[["test", "rate"]]
                test   rate
        0   ks_2samp  0.400
        1  ttest_ind  0.375
        """
        from kbqd.results.analysis.pvalues import adjusted_powers

        return _plain(adjusted_powers(self._opened.results, {**(where or {}), **kept}))

    def difference(
        self, test: str, against: str, /, *, where: Where = None, **kept: Any
    ) -> "pd.DataFrame":
        """Subtract one method's rate or measure from another's in each cell, with the paired error.

        Both are taken on the `N` replications in which both have succeeded.

        Parameters
        ----------
        test, against : str
            The names of two tests, estimators or metrics, or of two outputs of one method. For
            estimates, `measure` takes what it does in `summarize`.
        where : dict, optional
            The values to keep, by column of `rates`, such as ``{"d": [2, 6]}``.
        **kept
            The same as keywords, such as ``d=2`` or ``test=["tn", "energy"]``.

        Returns
        -------
        pandas.DataFrame
            A row for each cell, with its `power_difference` and `mcse`. For estimators, a row for
            each `measure` too, with its `difference`.

        Examples
        --------
        >>> import kbqd, tempfile
        >>> from scipy.stats import ks_2samp, ttest_ind
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study("gumbel_location", n=[10, 40], effect=[0, 1], N=40,
        ...                              tests=[ks_2samp, ttest_ind], out=out, n_jobs=1)
        ...     found = results.difference("ttest_ind", "ks_2samp", effect=1)
        >>> found[["n", "power_difference"]]
            n  power_difference
        0  10             0.175
        1  40             0.025
        """
        from kbqd.results.analysis.differences import differences

        kept = {**(where or {}), **kept}
        return _plain(differences(self._opened.results, test, against, kept))

    def league(self, *, where: Where = None, **kept: Any) -> "pd.DataFrame":
        """Set each of your tests against every other, over all the cells of each scenario.

        Two tests are paired on the replications that they share. A kernel test takes one h for all
        the effects, by the paper's Algorithm 2.

        Parameters
        ----------
        where : dict, optional
            The values to keep, by column of `rates`, such as ``{"d": [2, 6]}``. `test` names the
            tests to judge, which by default are your own, or else all. `against` names the rivals.
        **kept
            The same as keywords, such as ``d=2`` or ``against=["tn", "energy"]``.

        Returns
        -------
        pandas.DataFrame
            A row for each `scenario`, `test` and rival that it is set `against`. It has the mean
            `power_difference` over their `cells`, with its paired `mcse`; the cells `won` and
            `lost` by over 2.58 errors; the `worst_cell`, with its `worst_difference` and
            `worst_mcse`; the least `N`; the mean `level` and `rival_level`, with `level_holds` and
            `rival_level_holds`; and the most `failures` in a cell.

        Examples
        --------
        >>> import kbqd, tempfile
        >>> from scipy.stats import ks_2samp, ttest_ind
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study("gumbel_location", n=[10, 40], effect=[0, 1], N=40,
        ...                              tests=[ks_2samp, ttest_ind], out=out, n_jobs=1)
        ...     found = results.league(test="ttest_ind")
        >>> found[["against", "power_difference", "worst_cell", "level_holds"]]
            against  power_difference          worst_cell  level_holds
        0  ks_2samp               0.1  n = 40, effect = 1         True
        """
        from kbqd.results.analysis.league import league

        kept, contenders = {**(where or {}), **kept}, self._opened.wording.contenders
        return _plain(league(self._opened.results, kept, contenders=contenders))

    def sample_size(
        self, power: float = 0.8, *, where: Where = None, **kept: Any
    ) -> "pd.DataFrame":
        """Find the n at which each test reaches a power, between two n that were simulated.

        Parameters
        ----------
        power : float, default 0.8
            The target.
        where : dict, optional
            The values to keep, by column of `rates`, such as ``{"d": [2, 6]}``.
        **kept
            The same as keywords, such as ``d=2`` or ``test=["tn", "energy"]``.

        Returns
        -------
        pandas.DataFrame
            A row for each test and effect, with `n_needed` and its 95% interval from
            `n_needed_low` to `n_needed_high`. Nothing is extrapolated: `n_needed_note` says where
            an answer lies beyond the simulated n.

        Warns
        -----
        KbqdWarning
            If a power next to the answer is 0 or 1, or the test's level there is above alpha.

        Examples
        --------
        >>> import kbqd, tempfile
        >>> from scipy.stats import ks_2samp, ttest_ind
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study("gumbel_location", n=[10, 40], effect=[0, 1], N=40,
        ...                              tests=[ks_2samp, ttest_ind], out=out, n_jobs=1)
        ...     results.sample_size(0.7)[["test", "n_needed"]]
                test  n_needed
        0   ks_2samp        27
        1  ttest_ind        22
        """
        from kbqd.results.analysis.sample_sizes import sample_sizes

        return _plain(sample_sizes(self._opened.results, power, {**(where or {}), **kept}))

    def times(self, *, where: Where = None, **kept: Any) -> "pd.DataFrame":
        """Report the median time that each method took on one set of samples.

        Parameters
        ----------
        where : dict, optional
            The values to keep, by column of `rates`, such as ``{"d": [2, 6]}``.
        **kept
            The same as keywords, such as ``d=2`` or ``test=["tn", "energy"]``.

        Returns
        -------
        pandas.DataFrame
            A row for each method and size, with its `seconds_per_call` on one core.

        Examples
        --------
        >>> import kbqd, tempfile
        >>> from scipy.stats import ks_2samp, ttest_ind
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study("gumbel_location", n=[10, 40], effect=[0, 1], N=40,
        ...                              tests=[ks_2samp, ttest_ind], out=out, n_jobs=1)
        ...     len(results.times())
        4
        """
        from kbqd.results.analysis.times import times

        return _plain(times(self._opened, {**(where or {}), **kept}))

    def compare(
        self,
        table: "StudyResults | pd.DataFrame | str | os.PathLike[str]",
        *,
        sheet: str | None = None,
        encoding: str | None = None,
        where: Where = None,
        **kept: Any,
    ) -> "pd.DataFrame":
        """Compare the rates or the measures with a published table, or with earlier results.

        Results of the same seed have the same samples, and are compared exactly: replication by
        replication, or count by count if only their rates.csv is given.

        Parameters
        ----------
        table : StudyResults, pandas.DataFrame or path
            Earlier results, their folder, or their rates.csv or performance.csv. Any other table
            has `N`, any keys of the results, and its figures: under `rate`, under `value` with
            `method`, `measure` and perhaps `mcse`, or in a column for each method or measure.
            Shares may be percentages. A file may have any format that `kbqd test` reads.
        sheet, encoding : str, optional
            The sheet of a workbook, and the encoding of a text file.
        where : dict, optional
            The values to keep, by column of `rates`, such as ``{"d": [2, 6]}``.
        **kept
            The same as keywords, such as ``d=2`` or ``test=["tn", "energy"]``.

        Returns
        -------
        pandas.DataFrame
            A row for each published rate, with its `line`, its keys, the `published_rate` and
            `published_N`, our `rate` and `N`, and `z` for ours less theirs. `pvalue` allows for
            the rounding, `differs` marks a rate that fails the table by itself, and `detectable`
            is the difference that would be found 80% of the time. `note` says why a row was not
            compared. With measures, the rates go by `value` and `published_value`, beside their
            errors. The verdict on the rows that were compared is ``.attrs["agrees"]``, with
            ``.attrs["pvalue"]``. ``.attrs["complete"]`` says whether that is all of them, and
            ``.attrs["notes"]`` has it in words. Where ``.attrs["exact"]`` is true, there is no z
            and no p-value. A row that `differs` then has its `first_replication` that does, and a
            `note` on how.

        Raises
        ------
        InputError
            If the table cannot be read, its reading is in doubt, or none of its rates has a result.

        Warns
        -----
        KbqdWarning
            If a rate has no result or several, or a column is ignored.

        Examples
        --------
        >>> import kbqd, pandas, tempfile
        >>> from scipy.stats import ttest_ind
        >>> table = pandas.DataFrame({"effect": [0, 1], "rate": ["5.0%", "96.0%"], "N": 1000})
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study("gumbel_location", n=40, effect=[0, 1], N=40,
        ...                              tests=ttest_ind, out=out, n_jobs=1)
        ...     results.compare(table).attrs["agrees"]
        True
        """
        from kbqd.comparing import comparison

        other = table._opened if isinstance(table, StudyResults) else table
        kept = {**(where or {}), **kept}
        return comparison(self._opened, other, kept, sheet=sheet, encoding=encoding)

    def plot_comparison(self, compared: "pd.DataFrame") -> "Figure":
        """Draw our figures against the published ones, and their differences in standard errors.

        Parameters
        ----------
        compared : pandas.DataFrame
            What `compare` has returned.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it, and ``savefig`` saves it.

        Examples
        --------
        >>> import kbqd, pandas, tempfile
        >>> from scipy.stats import ttest_ind
        >>> table = pandas.DataFrame({"effect": [0, 1], "rate": [0.05, 0.96], "N": 1000})
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = kbqd.run_study("gumbel_location", n=40, effect=[0, 1], N=40,
        ...                              tests=ttest_ind, out=out, n_jobs=1)
        ...     results.plot_comparison(results.compare(table)).axes[0].get_ylabel()
        'our rate'
        """
        from kbqd.views.plots.published import ours_against_theirs

        if "agrees" not in getattr(compared, "attrs", ()):
            raise InputError("plot_comparison takes what compare has returned")
        return ours_against_theirs(compared)

    def _switches(self, kept: dict[str, Any], **given: Any) -> dict[str, Any]:
        """A study's own parameter may have such a name. Its value is then moved to `kept`."""
        from kbqd.results.summary.columns import parameter_columns

        switches = {"math": False, "caption": True, "gaps": True, "mcse": True}
        for name, value in given.items():
            if name in parameter_columns(self._opened.all_rows) and not isinstance(value, bool):
                kept[name] = value
            else:
                switches[name] = valid.flag(name, value)
        return {name: switches[name] for name in given}

    def _pooling(self, kept: dict[str, Any], **given: Any) -> "Pooling":
        """As for a switch: what could only be a level of the study's own parameter is one."""
        from kbqd.results.analysis.selection import Pooling, as_list

        table, words = self._opened.all_rows, {"common": [], "series": ["method", "output"]}
        for name, value in list(given.items()):
            are_words = all(str(each) in words.get(name, table) for each in as_list(value))
            if name in table and not isinstance(value, bool) and not are_words:
                kept[name] = given.pop(name)
        return Pooling(**given)

    def __repr__(self) -> str:
        from kbqd.results.exports.text import summary
        from kbqd.study.design.outline import other_studies

        others = other_studies(self._opened.snapshot.store, self._asked)
        return "\n".join([summary(self._opened.all_rows, self.folder), *others])

    @cached_property
    def _incidents(self) -> "Incidents":
        from kbqd.results.measuring.incidents import Incidents

        return Incidents.of(self._opened.snapshot)


def _plain(table: "pd.DataFrame") -> "pd.DataFrame":
    """With each level as the user gave it."""
    from kbqd.results.exports.frames import with_plain_values

    return with_plain_values(table)
