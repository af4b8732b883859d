"""Run and load simulation studies from Python.

Imports wait for the call that needs them, so that `import kbqd` stays light.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, wraps
from inspect import signature
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, cast

from kbqd import validation as valid
from kbqd.errors import InputError, caution
from kbqd.study_results import StudyResults

if TYPE_CHECKING:
    import pandas as pd

    from kbqd.study.run.job import Job
    from kbqd.study.run.stages import Outcome

Folder = str | os.PathLike[str]
Named = str | Callable[..., Any]
Declaration = Named | Mapping[str, Any]
Methods = Named | Iterable[Named] | Mapping[str, Declaration]
_BUILTIN_WARNINGS = {
    category.__name__: category for category in (RuntimeWarning, FutureWarning, DeprecationWarning)
}
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _suggesting_keywords(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A misspelt keyword gets the same `InputError` as a misspelt key of a config."""

    @wraps(function)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        valid.mapping("the call", kwargs, signature(function).parameters)
        return function(*args, **kwargs)

    return checked


@_suggesting_keywords
def run_study(
    scenario: Named | Iterable[Named] | Mapping[str, Named] | None = None,
    *,
    study: str | Sequence[str] | None = None,
    profile: str | None = None,
    config_dir: Folder | None = None,
    tests: Methods | None = None,
    estimators: Methods | None = None,
    metrics: Methods | None = None,
    truth: float | Named | Mapping[str, Any] | None = None,
    null_value: float | None = None,
    problem: str | None = None,
    k: int | Iterable[int] | None = None,
    n: int | Iterable[int] | None = None,
    sizes: Iterable[int] | Iterable[Iterable[int]] | None = None,
    d: int | Iterable[int] | None = None,
    effect: float | Iterable[float] | None = None,
    parameters: Mapping[str, Any] | None = None,
    vary: Mapping[str, Any] | None = None,
    cases: "Iterable[Mapping[str, Any]] | pd.DataFrame | None" = None,
    N: int | Iterable[int] | None = None,
    mcse: float | Mapping[str, float] | None = None,
    alpha: float | Iterable[float] | None = None,
    h: float | Iterable[float] | None = None,
    B: int | Iterable[int] | None = None,
    resampling: str | Iterable[str] | None = None,
    b: float | Iterable[float] | None = None,
    rule: str | Iterable[str] | None = None,
    critical_values_at: float | Iterable[float] | None = None,
    keep_pvalues: bool | None = None,
    methods: Mapping[str, Declaration] | None = None,
    labels: Mapping[str, str | None] | None = None,
    name: str | None = None,
    batched: bool | None = None,
    null_effect: float | None = None,
    distribution: str | None = None,
    version: int | None = None,
    out: Folder | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    block_seconds: float | None = None,
    shards: int | None = None,
    shard: int | None = None,
    retry_failed: bool | None = None,
    dry_run: bool | None = None,
    progress: bool = True,
) -> StudyResults:
    """Study tests, estimators or any other methods by simulation, as `kbqd run` does.

    Results are stored in the folder `out`, and only what it does not hold yet is simulated. Where
    an argument lists several values, every combination is run. One that is None takes the value
    of the study or the named scenario, or else the default given below. If no test of the study has
    `h`, `B`, `b`, `rule` or `resampling`, that key goes to the functions that name it.

    Parameters
    ----------
    scenario : str, callable, list or dict, optional
        A scenario's name, or a function ``scenario(rng, *, k, n, d, effect, **parameters)`` that
        returns k samples, and may leave out the keywords that it has no use for. Its defaults hold
        for the keys that are not given. Several scenarios come in a list, or in a dict by name.
    study : str or list of str, optional
        A study in place of a scenario, such as "gaussian" or "all".
    profile : str, optional
        How far to cut the grids down: "smoke", "quick", "paper", or by default not at all.
    config_dir : path, optional
        A folder of your own configs and code.
    tests : str, callable, list or dict, default "tn"
        The names of shipped tests, and functions of the samples that return a p-value. Or a dict
        from names of your choice to those, or to declarations such as
        ``{"statistic": gap, "label": "Median gap"}`` or ``{"decision": is_significant}``.
    estimators : callable, list or dict, optional
        In the forms of `tests`: functions of the data that return a number or an `Estimate`. With
        these or `metrics`, only the tests that are given are run. Any function may return a dict
        or a Series, whose keys are its outputs.
    metrics : callable, list or dict, optional
        Functions that return any number, of which the mean is reported.
    truth : float, str, callable or dict, optional
        What the estimators estimate: a number, the name of a factor such as "effect", a function
        of the design's keys, or a dict of those by output or by estimator.
    null_value : float, optional
        What an interval must exclude to count as a `rejection`. By default the null effect if the
        truth is the effect, and else 0.
    problem : {"k_sample", "paired", "independence", "one_sample", "data"}, default "k_sample"
        The null hypothesis, which says what a scenario returns and how a statistic is resampled.
        Under "data" it returns any object, and `n` and `effect` are optional.
    k : int or list of int, default 2
        The number of groups, or of a subject's conditions.
    n : int or list of int, optional
        The rows in each group.
    sizes : list of int, or list of such lists, optional
        The rows of each group, in place of `k` and `n`.
    d : int or list of int, default 1
        The number of columns.
    effect : float or list of float, optional
        The scenario's departure from the null.
    parameters : dict, optional
        Fixed further arguments of the scenario or the tests.
    vary : dict, optional
        Further arguments as factors of the design, each with a list of its levels.
    cases : list of dict or pandas.DataFrame, optional
        The rows of a design that is no full grid, such as ``[{"sizes": [10, 40], "sd": [3, 1]}]``.
        Each sets grid keys, `sizes` or parameters, and is crossed with the rest.
    N : int, default 1000
        The number of replications, or with `mcse` their cap, which is then 100,000 by default.
    mcse : float or dict, optional
        Stop each cell once all its rates and measures have at most this Monte Carlo error. A dict
        has a target for some of them, such as ``{"rate": 0.005, "bias": 0.002}``.
    alpha : float or list of float, default 0.05
        The nominal level. The intervals that are made from standard errors have 1 - alpha.
    h : float or list of float, default 0.2, 0.6, ..., 9.8
        The bandwidths of "tn" and "trace". The default is refused for data in far other units.
    B : int or list of int, default 150
        The number of resamples. Below alpha = 0.05 the default is 10/alpha - 1.
    resampling : str or list of str, default all three
        The schemes of "tn" and "trace": "permutation", "bootstrap" and "subsampling".
    b : float or list of float, default 0.8
        The share of each group that subsampling keeps.
    rule : str or list of str, default both
        "calibrated" rejects if p ≤ alpha, and "paper" above a quantile of the resamples.
    critical_values_at : float or list of float, optional
        The bandwidths at which standardised critical values are stored too.
    keep_pvalues : bool, default False
        Store the p-values of the shipped tests. Those of your own are stored in any case.
    methods : dict, optional
        Declarations by name, which `tests`, `estimators` and `metrics` may then list.
    labels : dict, optional
        Words for methods, scenarios, factors, levels, measures and "failures". They are kept with
        the results, for every table and figure. None takes one back.
    name : str, default the function's name
        What the results call the scenario.
    batched : bool, default False
        Whether the scenario takes an argument `size`, and returns so many independent replications
        along a leading axis of each sample.
    null_effect : float, default 0
        The effect at which the null hypothesis holds.
    distribution : str, default `name`
        Scenarios with the same distribution share their random numbers.
    version : int, default 1
        The scenario's version. Results of different versions are never pooled.
    out : path, default "experiments/<profile>"
        The results folder.
    seed : int, default 1
        The seed of all random streams. The results do not depend on `n_jobs`.
    n_jobs : int, default every CPU
        The number of worker processes. `joblib.parallel_config` may set it too.
    block_seconds : float, default 15
        About the most work that an interruption loses, for each worker.
    shards : int, default 1
        Split the work into this many parts of similar cost.
    shard : int, default all
        The part to run, counted from 0.
    retry_failed : bool, default False
        Compute again the replications that raised an error.
    dry_run : bool, default False
        Check the design and estimate its time, but simulate nothing.
    progress : bool, default True
        Print what is being done, and show a bar.

    Returns
    -------
    StudyResults
        All that `out` holds, from this run and earlier ones.

    Raises
    ------
    InputError
        For a wrong design, before any work, and if every replication fails. If only some do, they
        are left out of N with a warning.

    See Also
    --------
    load_results : Open a results folder without simulating.

    References
    ----------
    .. [1] M. Markatou and G. Saraceno, "A unified framework for multivariate two-sample and
       k-sample kernel-based quadratic distance goodness-of-fit tests", arXiv:2407.16374.

    Examples
    --------
    >>> import kbqd, tempfile
    >>> def wider(rng, *, k, n, d, effect):
    ...     return [rng.normal(0, 1, (n, d)), rng.normal(0, 1 + effect, (n, d))]
    >>> with tempfile.TemporaryDirectory() as out:
    ...     results = kbqd.run_study(wider, n=30, effect=9, tests="auto", N=20, out=out, n_jobs=1)
    >>> results.rates[["test", "N", "rate"]]
       test   N  rate
    0  auto  20   1.0
    """
    keys = dict(locals())  # all but five of the arguments are keys of the config
    for argument in ("scenario", "study", "profile", "config_dir", "progress"):
        del keys[argument]

    from kbqd.study.run.job import Job

    groups = {"study": study, "profile": profile}
    return _results_of(_run(Job, scenario, groups, config_dir, keys, progress))


def solve_power(
    scenario: Named | Iterable[Named] | Mapping[str, Named] | None = None,
    *,
    solve: str = "n",
    between: tuple[float, float],
    power: float = 0.8,
    measure: str | None = None,
    target: float | None = None,
    tolerance: float = 0.02,
    **keys: Any,
) -> "pd.DataFrame":
    """Find by simulation the n, the effect or the parameter at which a test reaches a power.

    Its runs are stored in `out` as any study's, so it resumes, and `load_results` shows the curve.

    Parameters
    ----------
    scenario : str, callable, list or dict, optional
        As in `run_study`.
    solve : str, default "n"
        Or "effect", or a numeric parameter of the scenario or a test. With `sizes`, such as
        ``[1, 2]``, their ratio is kept, and n is the largest group.
    between : pair of float
        The range to search. Nothing is extrapolated beyond it.
    power : float, default 0.8
        The target of a test.
    measure : str, optional
        In place of a power, an estimator's measure that falls with n: "rmse", "mse", "mae",
        "width", "empirical_se", "model_se" or "variance"; or the "mean" of a metric.
    target : float, optional
        The value that it is to reach.
    tolerance : float, default 0.02
        How far the 95% interval may reach on either side, as a share of the answer.
    **keys
        The other arguments of `run_study`, such as `tests`, `effect` and `out`. `N` caps the
        replications of each row, at 200,000 by default.

    Returns
    -------
    pandas.DataFrame
        A row for each `test` or `method`, and each other factor that varies: the `value`, its 95%
        interval from `low` to `high`, the `replications` that it took, and a `note` on any doubt.

    Warns
    -----
    KbqdWarning
        If the target is out of range, the power does not rise, or the level is above alpha.

    Examples
    --------
    >>> import kbqd, tempfile
    >>> from scipy.stats import ttest_ind
    >>> def trial(rng, *, n, effect):
    ...     return [rng.normal(0, 1, n), rng.normal(effect, 1, n)]
    >>> with tempfile.TemporaryDirectory() as out:
    ...     found = kbqd.solve_power(trial, tests=ttest_ind, solve="n", between=(5, 2000),
    ...                              effect=1, out=out, n_jobs=1)
    >>> found[["test", "value"]]
            test  value
    0  ttest_ind   17.0
    """
    from kbqd.study.run.solving import PowerJob

    goal = {"solve": solve, "between": between, "power": power, "tolerance": tolerance}
    if measure is not None or target is not None:
        goal |= {"measure": measure, "target": target}
    valid.mapping("the call", keys, [*signature(run_study).parameters, *goal])
    groups = {group: keys.pop(group, None) for group in ("study", "profile")}
    config_dir, progress = keys.pop("config_dir", None), keys.pop("progress", True)
    outcome = _run(partial(PowerJob, goal=goal), scenario, groups, config_dir, keys, progress)
    return cast(PowerJob, outcome.folders[0].jobs[0]).answers()


@_suggesting_keywords
def extend_paper(
    tests: Methods,
    *,
    N: int = 1000,
    max_n: int | None = None,
    paper: Folder | None = None,
    out: Folder = "experiments/extension",
    config_dir: Folder | None = None,
    n_jobs: int | None = None,
    shards: int | None = None,
    shard: int | None = None,
    retry_failed: bool | None = None,
    dry_run: bool | None = None,
    progress: bool = True,
) -> StudyResults:
    """Run your tests on the paper's samples, and draw them into its figures, as `kbqd extend` does.

    The decisions of the paper's tests are read from its stored results. A test for two samples or
    one column runs where it can. `out` gets league.csv, and its figures a page.

    Parameters
    ----------
    tests : str, callable, list or dict
        As in `run_study`, such as ``{"mine": {"statistic": gap}}``.
    N : int, default 1000
        The replications, to which the paper's tests are cut too. A later call tops up.
    max_n : int, optional
        Leave out the cells with larger groups. The paper's have from 50 to 3000 rows.
    paper : path, default the clone's experiments/paper
        The paper's results, which are only read. What they lack is simulated.
    out : path, default "experiments/extension"
        The results folder.
    config_dir, n_jobs, shards, shard, retry_failed, dry_run, progress
        As in `run_study`.

    Returns
    -------
    StudyResults
        Of your tests and the paper's. Its `league` sets them against each other.

    Raises
    ------
    InputError
        If a test runs on none of the paper's designs, or has the name of one of its tests.

    Examples
    --------
    >>> import kbqd, tempfile
    >>> from scipy.stats import ks_2samp
    >>> with tempfile.TemporaryDirectory() as out:
    ...     results = kbqd.extend_paper(ks_2samp, N=5, max_n=50, out=out, n_jobs=1)
    ...     results.league()["scenario"].unique().tolist()
    ['lognormal', 'gumbel_location', 'gumbel_scale']
    """
    from kbqd.paper.extension.design import studies_of_the_paper
    from kbqd.paper.extension.job import ExtensionJob, jobs_of

    stored = None if paper is None else valid.folder("paper", paper)
    keys = {"tests": tests, "N": N, "out": out, "n_jobs": n_jobs, "shards": shards, "shard": shard}
    keys |= {"retry_failed": retry_failed, "dry_run": dry_run}

    def job_of(config: Any, code: Any, reporter: Any) -> ExtensionJob:
        return jobs_of([config], code, reporter, max_n, stored)[0]

    outcome = _run(job_of, None, {"study": studies_of_the_paper()}, config_dir, keys, progress)
    cast(ExtensionJob, outcome.folders[0].jobs[0]).draw()
    return _results_of(outcome)


def _results_of(outcome: "Outcome") -> StudyResults:
    from kbqd.results.summary.opening import open_folder

    (shared,) = outcome.folders
    counted = outcome.counts.get(path := shared.store.folder)
    opened = counted.folder if counted else open_folder(shared.own_snapshot())
    return StudyResults(path, opened, shared.jobs[0].code, shared.demands)


def _run(
    job_of: Callable[..., "Job"],
    scenario: Any,
    groups: Mapping[str, Any],
    config_dir: Folder | None,
    keys: Mapping[str, Any],
    progress: bool,
) -> "Outcome":
    from kbqd.study.design.from_python import call_config
    from kbqd.study.run.finishing import failure_report, warning_reports
    from kbqd.study.run.progress import Progress
    from kbqd.study.run.stages import run_jobs

    user_folder = None if config_dir is None else valid.folder("config_dir", config_dir)
    config, code = call_config(scenario, groups, user_folder, keys)
    reporter = Progress(caution, progress)
    with code.available():
        outcome = run_jobs([job_of(config, code, reporter)], reporter)
    if outcome.error:
        raise outcome.error
    caution(*outcome.unwritten)
    for folder, (opened, incidents) in outcome.counts.items():
        if report := failure_report(folder, incidents, "retry_failed=True"):
            if not opened.all_rows["N"].any():
                raise InputError(report)
            caution(report)
        for category, text in warning_reports(folder, incidents):
            caution(text, category=_BUILTIN_WARNINGS.get(category, UserWarning))
    return outcome


def import_results(
    table: "pd.DataFrame | Folder",
    *,
    replication: str,
    out: Folder,
    estimate: str | None = None,
    se: str | None = None,
    df: str | None = None,
    low: str | None = None,
    high: str | None = None,
    pvalue: str | None = None,
    method: str | None = None,
    by: str | Sequence[str] = (),
    truth: float | str | None = None,
    null_value: float = 0,
    alpha: float = 0.05,
    name: str = "imported",
    sheet: str | None = None,
    encoding: str | None = None,
) -> StudyResults:
    """Make a results folder from a table with a row for each replication of each method.

    Parameters
    ----------
    table : pandas.DataFrame or path
        Of at most 5,000,000 rows. A file may have any format that `kbqd test` reads.
    replication : str
        The column that says which rows come from the same data.
    out : path
        A new results folder.
    estimate, se, df, low, high, pvalue : str, optional
        The columns of the estimates, their standard errors with their degrees of freedom, the ends
        of their intervals, and p-values. One of `estimate` and `pvalue` is needed.
    method : str, optional
        The column that names the methods, if there are several.
    by : str or list of str, optional
        The columns of the design's factors.
    truth : float or str, optional
        What the methods estimate, or the column that holds it.
    null_value : float, default 0
        The truth under the null hypothesis.
    alpha : float, default 0.05
        The level of the p-values. The intervals have 1 - alpha.
    name : str, default "imported"
        What the results call the scenario.
    sheet, encoding : str, optional
        The sheet of a workbook, and the encoding of a text file.

    Returns
    -------
    StudyResults
        As if `run_study` had computed them. A gap in the table counts as a failure.

    Raises
    ------
    InputError
        For a missing column, a cell that is no number, or a replication that is there twice.

    Examples
    --------
    >>> import kbqd, pandas, tempfile
    >>> table = pandas.DataFrame({"run": [1, 2, 3, 4], "b": [0.4, 0.7, 0.5, 0.8]})
    >>> with tempfile.TemporaryDirectory() as out:
    ...     results = kbqd.import_results(table, estimate="b", replication="run", truth=0.5,
    ...                                   out=out)
    ...     results.summarize("bias")["value"].round(2).item()
    0.1
    """
    from kbqd.importing.folder import import_table
    from kbqd.importing.table import FIGURES, Request

    columns = dict(zip(FIGURES, [estimate, se, df, low, high, pvalue]))
    request = Request(
        figures={role: column for role, column in columns.items() if column is not None},
        replication=replication,
        method=method,
        by=[by] if isinstance(by, str) else list(by),
        truth=truth,
        sheet=sheet,
        encoding=encoding,
    )
    path = valid.folder("out", out)
    opened = import_table(table, request, path, name=name, alpha=alpha, null_value=null_value)
    return StudyResults(path, opened)


def load_results(folder: Folder) -> StudyResults:
    """Open a results folder. Nothing is simulated or written, and no code that it names is run.

    Parameters
    ----------
    folder : path
        The `out` of `run_study` or `kbqd run`.

    Returns
    -------
    StudyResults
        All that the folder holds.

    Examples
    --------
    >>> import kbqd, tempfile
    >>> with tempfile.TemporaryDirectory() as out:
    ...     _ = kbqd.run_study("lognormal", n=20, tests="fr_ww", N=5, out=out, n_jobs=1)
    ...     kbqd.load_results(out).rates["effect"].unique().tolist()
    [0.6, 0.65, 0.7, 0.75, 0.8]
    """
    from kbqd.results.measuring.reading import Snapshot
    from kbqd.results.store.folder import Store
    from kbqd.results.summary.opening import open_folder, require_results

    store = Store(valid.folder("folder", folder))
    require_results(store)
    opened = open_folder(Snapshot.of(store))
    caution(*store.warnings())
    return StudyResults(store.folder, opened)
