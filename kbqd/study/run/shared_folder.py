"""What the jobs of a run record together in one results folder, and what they read back."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache

from kbqd.errors import InputError
from kbqd.model.cells import ESTIMATING, Cell, Demand, Family, Method, Output, methods_in
from kbqd.model.truths import Declaration, truths_of
from kbqd.results.measuring.reading import Snapshot, estimands_in
from kbqd.results.store.code_versions import Source, code_of, identities_by_name
from kbqd.results.store.demands import demands_on_any_code
from kbqd.results.store.folder import Store
from kbqd.results.store.signatures import Signatures
from kbqd.results.store.truths import Truths
from kbqd.study.design.spellings import Spellings, items_in
from kbqd.study.run.job import Job
from kbqd.wording import in_a_series


class SharedFolder:
    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs, self.store = jobs, jobs[0].store
        self.earlier = demands_on_any_code(self.store)
        """What the runs before this one have asked for."""
        self._spellings = Spellings(self.store.folder, self.earlier)
        self._truths = Truths(self.store.folder)
        for job in jobs:
            job.store, job.spellings, job.truths = self.store, self._spellings, self._truths

    @property
    def demands(self) -> list[Demand]:
        return [demand for job in self.jobs for demand in job.demands]

    def declare_truths(self) -> None:
        """Refuse a truth that would change that of an estimator that this run does not have."""
        of_earlier = _estimating_by_cell(self.earlier)
        stored = cache(lambda family: self.store.current(self.store.blocks_of(family)))
        ours = methods_in(self.demands)
        our_names = {method.name for method in ours}
        for family, cell, declared in self._declarations():
            names = of_earlier.get((family, _without_revision(cell)), set())
            before = self._truths.of(family, [cell], names)
            self._truths.declare(family, cell, declared, names)
            if declared.shared and names - our_names and cell in stored(family):
                outputs = stored(family)[cell].by_name().columns
                _check_others_keep_their_truths(outputs, before, declared, ours)

    def record(self) -> None:
        """Before any launcher starts a job."""
        for job in self.jobs:
            job.record()
        self._truths.write()
        as_given = [demand for job in self.jobs for demand in job.study.demands]
        signatures = self._spellings.signatures(items_in([*as_given, *self.demands]))
        Signatures(self.store.folder).record(signatures)

    def own_snapshot(self) -> Snapshot:
        """The folder as it is now, but with this run's code and truths, whatever has run since."""
        store, ours = Store(self.store.folder), self.store.code_versions.entries
        for source in self._sources():
            if source in ours:
                store.code_versions.keep_current(source, ours[source])
            else:
                store.code_versions.entries.pop(source, None)
        truths = Truths(store.folder)
        for family, cell, declared in self._declarations():
            if truths.of(family, [cell], ()) != self._truths.of(family, [cell], ()):
                truths.declare(family, cell, declared, ())
        return Snapshot.of(store, truths)

    def _declarations(self) -> Iterator[tuple[Family, Cell, Declaration]]:
        for job in self.jobs:
            for (family, cell, *_), declared in zip(job.demands, job.study.truths):
                if declared:
                    yield family, cell, declared

    def _sources(self) -> set[Source]:
        """The entries that decide whether this run's results are shown."""
        demands = self.demands
        sources = {Source.of(item) for item in items_in(demands)}
        sources |= {Source.of_call(method) for method in methods_in(demands)}
        return sources | set(identities_by_name(demands))


def _check_others_keep_their_truths(
    stored: Collection[Output],
    before: Sequence[Declaration],
    declared: Declaration,
    ours: Sequence[Method],
) -> None:
    """The same function under another name estimates the same, so its truth is corrected too."""
    estimands = estimands_in(stored)
    old, new = truths_of(estimands, before), truths_of(estimands, [*before, declared])
    changed = {name for name, output in estimands if old[name, output] != new[name, output]}
    changed -= {method.name for method in ours}
    our_code = set(map(_code_of, ours))
    methods = {output.method for output in stored if output.method.name in changed}
    if others := sorted({method.name for method in methods if _code_of(method) not in our_code}):
        raise InputError(
            f"this truth would hold for the stored {in_a_series(others)} too, as a cell has one "
            "for each estimand. If that is meant, list them in this run, which computes nothing "
            "twice. If they estimate something else, name what the truth is for, as in "
            f"truth={{{declared.methods[0]!r}: ...}}"
        )


def _code_of(method: Method) -> tuple[str, str]:
    return code_of(method.fingerprint) or method.function, method.parameters


def _estimating_by_cell(demands: Sequence[Demand]) -> dict[tuple[Family, Cell], set[str]]:
    """The names of the estimators and the metrics."""
    found: dict[tuple[Family, Cell], set[str]] = defaultdict(set)
    if any(method.kind in ESTIMATING for method in methods_in(demands)):
        for family, cell, outputs, *_ in demands:
            names = {output.method.name for output in outputs if output.value == "estimate"}
            found[family, _without_revision(cell)] |= names
    return found


def _without_revision(cell: Cell) -> Cell:
    scenario = cell.scenario
    return cell._replace(scenario=scenario._replace(fingerprint=code_of(scenario.fingerprint)))
