"""Run and load simulation studies from Python.

Imports wait for the call that needs them, so that `import kbqd` stays light.
"""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from kbqd.errors import InputError, caution
from kbqd.study_results import StudyResults

Folder = str | os.PathLike[str]


def run_study(
    scenario: str | Callable[..., Any] | None = None,
    *,
    study: str | Sequence[str] | None = None,
    profile: str | None = None,
    config_dir: Folder | None = None,
    progress: bool = True,
    **keys: Any,
) -> StudyResults:
    """Simulate what the folder `out` does not hold yet, as `kbqd run` does.

    Parameters
    ----------
    scenario
        A scenario's name, or a function `scenario(rng, *, k, n, d, effect, **parameters)` that
        returns k samples. Give `effect`, and `n` or `sizes`; `k` is 2 and `d` is 1 by default.
    study, profile, config_dir
        A study in place of a scenario, its profile, and a folder of your own configs and code.
    progress
        Print what is being done, and show a bar.
    **keys
        Any grid key (`k`, `n`, `d`, `effect`, `tests`, `h`, `B`, `N`, ...) or run key (`out`,
        `seed`, `n_jobs`, `keep_pvalues`, ...), `sizes`, `parameters`, `vary`, `methods`, and the
        scenario's `name`, `null_effect`, `distribution` and `version`. `tests` lists names and
        functions of the samples that return a p-value. Or it maps names of your choice to such
        functions, or to declarations such as `{"statistic": gap, "label": "Median gap"}`.

    Raises
    ------
    InputError
        For a wrong design, before any work, and if every replication fails. If only some do, they
        are left out of N with a warning.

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
    from kbqd.results.rates.read import stored_rates
    from kbqd.study.config.from_python import call_config
    from kbqd.study.execute.job import Job
    from kbqd.study.execute.progress import Progress
    from kbqd.study.execute.run import failure_report, run_jobs

    user_folder = None if config_dir is None else _path("config_dir", config_dir)
    config, code = call_config(scenario, {"study": study, "profile": profile}, user_folder, keys)
    reporter = Progress(caution, progress)
    with code.available():
        job = Job(config, code, reporter)
        counts, error = run_jobs([job], reporter)
    if error:
        raise error
    for folder, found in counts.items():
        if report := failure_report(folder, found, "retry_failed=True"):
            if not found.rates["N"].any():
                raise InputError(report)
            caution(report)
    return StudyResults(job.store.folder, *stored_rates(job.store))


def load_results(folder: Folder) -> StudyResults:
    """Open a results folder. Nothing is simulated or written, and no code that it names is run."""
    from kbqd.results.rates.read import require_results, stored_rates
    from kbqd.results.store.folder import Store

    store = Store(_path("folder", folder))
    require_results(store)
    rates, definitions = stored_rates(store)
    for message in store.damage_report():
        caution(message)
    return StudyResults(store.folder, rates, definitions)


def _path(key: str, value: Folder) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{key} must name a folder, not {value!r}")
    return Path(value).expanduser()
