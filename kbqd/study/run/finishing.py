"""The end of a run: it writes its folder's tables, and says what they hold."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from kbqd.results.analysis.labelling import COUNTS, nameable
from kbqd.results.exports.incidents import failures_file
from kbqd.results.exports.writing import Counted, are_up_to_date, has_incidents, write_exports
from kbqd.results.measuring.incidents import Incidents
from kbqd.results.measuring.measures import RATE
from kbqd.results.store.code_versions import Source
from kbqd.results.store.files import FileInUseError
from kbqd.results.store.folder import Store
from kbqd.results.store.ownership import ForeignFileError
from kbqd.study.checks.repeats import must_vary
from kbqd.study.checks.symptoms import powers_below_the_level, repeated_samples
from kbqd.study.design.outline import other_studies
from kbqd.study.run.progress import Progress
from kbqd.study.run.shared_folder import SharedFolder
from kbqd.validation import suggestion
from kbqd.wording import counted

_MOST_WARNINGS = 3


def finish(
    shared: SharedFolder, progress: Progress, unwritten: Callable[[str], None]
) -> Counted | None:
    """The counts of the run's own code, unless the tables were up to date, with nothing to report.

    `unwritten` gets a message if they could not be replaced.
    """
    path, found = shared.store.folder, None
    if shared.store.damaged or has_incidents(Store(path)) or not are_up_to_date(Store(path)):
        _record_repeats(shared)
        found = _written(shared, progress, unwritten)
    else:
        progress.say(f"The tables in {path} are up to date.")
        _warn_of_the_folder(Store(path), shared, progress)
    progress.say_all(other_studies(Store(path), shared.demands))
    progress.warn(*powers_below_the_level(Store(path), shared.demands))
    return found


def failure_report(folder: Path, incidents: Incidents, retry: str) -> str | None:
    if not incidents.failures:
        return None
    failures = failures_file(incidents)
    return (
        f"{counted(len(failures), 'failure')} left out of N, the first with "
        f"{failures['error'].iloc[0]}. See {folder / 'failures.csv'}; after a fix, add {retry}."
    )


def warning_reports(folder: Path, incidents: Incidents) -> Iterator[tuple[str, str]]:
    """The category and the text of the commonest warnings of the user's code, each once."""
    totals: Counter[str] = Counter()
    for warning in sorted(incidents.warnings, key=lambda incident: incident.message):
        totals[warning.message] += len(incidents.warnings[warning])
    for message, count in totals.most_common(_MOST_WARNINGS):
        category, _, text = message.partition(": ")
        yield category, f"{text} (in {counted(count, 'call')}; see {folder / 'warnings.csv'})"


def repeats_found(shared: SharedFolder) -> Iterator[str]:
    """Of the run's scenarios, once it has finished. The draws before a run show only the worst."""
    entries = Store(shared.store.folder).code_versions.entries
    for source in _varying_scenarios(shared) & entries.keys():
        if entries[source].repeats:
            yield entries[source].repeats


def _varying_scenarios(shared: SharedFolder) -> set[Source]:
    by_scenario = defaultdict(list)
    for demand in shared.demands:
        by_scenario[Source.of(demand.cell.scenario)].append(demand)
    return {source for source, demands in by_scenario.items() if must_vary(demands)}


def _record_repeats(shared: SharedFolder) -> None:
    """So that the warning comes with the results, wherever they are opened."""
    store = Store(shared.store.folder)
    entries = store.code_versions.entries
    scenarios = _varying_scenarios(shared) & entries.keys()
    repeats = repeated_samples(store, scenarios)
    for source in scenarios:
        if entries[source].repeats != repeats.get(source, ""):
            entries[source] = entries[source]._replace(repeats=repeats.get(source, ""))
            store.code_versions.write(source)


def _written(shared: SharedFolder, progress: Progress, unwritten: Callable[[str], None]) -> Counted:
    path, found = shared.store.folder, None
    try:
        found = write_exports(Store(path))
        progress.say_all(_contents(found.folder.all_rows, path))
    except FileInUseError as error:
        unwritten(
            f"{error.filename} is out of date, as kbqd {error.strerror}. Every replication is "
            "stored: close the file and repeat the run, which then only writes the tables"
        )
    except ForeignFileError as error:  # it has come there during the run
        unwritten(
            f"{error}. Every replication is stored, so the same run then only writes the tables"
        )

    own = shared.own_snapshot()
    if found and found.folder.snapshot.state() != own.state():
        progress.warn(
            f"another run has used {path} meanwhile, and its tables now show that run's code or "
            "truth. This run's results are stored too: repeat it to have the tables show them"
        )
        found = None
    found = found or Counted.of(own)
    progress.warn(*_unused_labels(shared, found.folder.results.table))
    progress.say_all(_without_a_truth(found.folder.all_rows))
    _warn_of_the_folder(found.folder.snapshot.store, shared, progress)
    return found


def _warn_of_the_folder(store: Store, shared: SharedFolder, progress: Progress) -> None:
    if warnings := store.warnings():
        of_this_run = set(repeats_found(shared))  # which end it with an error
        progress.warn(*(warning for warning in warnings if warning not in of_this_run))


def _contents(rows: pd.DataFrame, path: Path) -> Iterator[str]:
    n_rates = int((rows["measure"] == RATE).sum())
    n_others = len(rows) - n_rates
    if n_rates or not n_others:
        yield f"{path / 'rates.csv'} holds {counted(n_rates, 'rate')}."
    if n_others:
        yield f"{path / 'performance.csv'} holds {counted(n_others, 'measure')}."


def _unused_labels(shared: SharedFolder, table: pd.DataFrame) -> Iterator[str]:
    """Only the results tell the names of the outputs."""
    given = {name for job in shared.jobs for name, word in job.study.words.items() if word}
    known = list(map(str, [*nameable(table), *COUNTS])) if given else []
    for name in sorted(given.difference(known)):
        yield f"the label for {name!r} names nothing in these results{suggestion(name, known)}"


def _without_a_truth(rows: pd.DataFrame) -> Iterator[str]:
    estimators = set(rows.loc[rows["_kind"] == "estimator", "method"])
    for method in sorted(estimators - set(rows.loc[rows["measure"] == "bias", "method"])):
        yield f"Without a truth, bias, MSE and coverage are left out for {method}."
