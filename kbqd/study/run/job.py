"""One job of a run: a config, checked, and the work that it leaves to do."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import groupby
from pathlib import Path

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import Demand, Task, with_items
from kbqd.results.exports.writing import check_folder_is_ours
from kbqd.results.measuring.dropped import Dropped
from kbqd.results.store.demands import demands_on_any_code
from kbqd.results.store.folder import Store
from kbqd.results.store.labels import write_case_keys, write_labels, write_orders, write_words
from kbqd.results.store.runs import record_run
from kbqd.results.store.signatures import Signatures
from kbqd.results.store.truths import Truths
from kbqd.study.checks.code_changes import check_streams
from kbqd.study.checks.pilot import Pilot
from kbqd.study.checks.replay import differs_elsewhere
from kbqd.study.design.builder import study_of
from kbqd.study.design.grids import MAX_JOBS, Layer
from kbqd.study.design.outline import outline, text_levels
from kbqd.study.design.spellings import Spellings, items_in
from kbqd.study.methods.batches import DIFFERS
from kbqd.study.plan.blocks import Plan, cut_into_shards, missing_work, shared_out, whole_tasks
from kbqd.study.plan.cost import Timings, replication_seconds
from kbqd.study.plan.precision import Need, needs_of, shortfalls
from kbqd.study.run import fan_out
from kbqd.study.run.analyses import Analysis
from kbqd.study.run.backends import chosen_backend, configured_jobs
from kbqd.study.run.progress import Progress, watching_tries
from kbqd.study.run.workers import available_cpus, map_on_workers
from kbqd.study.simulate.supervisor import Function, function_of, title_of
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import Code
from kbqd.wording import counted

_WORTH_WORKERS = 4.0  # seconds of work. They take one or two to start.


class RunSettings:
    """The run keys, which say where and how a job runs."""

    def __init__(self, config: Layer, warn: Callable[[str], None]) -> None:
        positive = valid.real("above 0", lambda seconds: seconds > 0)
        self.block_seconds = positive("block_seconds", config["block_seconds"])
        self.shards = valid.whole(1)("shards", config["shards"])
        if self.shards > MAX_JOBS:
            raise InputError(f"shards is {self.shards:,}, and the limit is {MAX_JOBS:,}")
        shard, n_jobs, out = config["shard"], config["n_jobs"], config["out"]
        self.shard = None if shard is None else valid.whole(0)("shard", shard)  # None for all
        if (self.shard or 0) >= self.shards:
            raise InputError(f"shard counts from 0 and must be below shards = {self.shards}")
        self.n_jobs = None if n_jobs in (None, -1) else valid.whole(1)("n_jobs", n_jobs)
        self.retry_failed = valid.flag("retry_failed", config["retry_failed"])
        self.dry_run = valid.flag("dry_run", config["dry_run"])
        if not isinstance(out, str | int) or isinstance(out, bool) or Path(str(out)).is_file():
            raise InputError(f"out must name a folder, not {out!r}")
        if isinstance(out, int):  # YAML reads 2026_12_22 as a number
            warn(f"out is the number {out}: quote it if you wrote it otherwise")
        self.out = Path(str(out)).expanduser()


class Job:
    """A checked config, with its study, its run settings and its results folder."""

    def __init__(
        self,
        config: Layer,
        code: Code,
        progress: Progress,
        fingerprints: Fingerprints | None = None,
    ) -> None:
        self.config, self.progress = config, progress
        self.fingerprints = fingerprints or Fingerprints(code.long_lived)
        with watching_tries(progress.warn):
            self.study = study_of(config, self.fingerprints)
        named = self.fingerprints.known.items()
        self.code = replace(code, fingerprints={p: f for p, f in named if p not in code.functions})
        self._analyses = [Analysis(name, config, self.fingerprints) for name in config["analyses"]]
        self.settings = RunSettings(config, progress.warn)
        self._asked_jobs = self.settings.n_jobs or configured_jobs()
        self.n_jobs = min(available_cpus(), self._asked_jobs or available_cpus())
        self.backend = chosen_backend(self.settings.n_jobs)
        self.store = Store(self.settings.out)

    # The jobs of one run are given these two, so that they read their folder only once.
    @cached_property
    def spellings(self) -> Spellings:
        return Spellings(self.store.folder, demands_on_any_code(self.store))

    @cached_property
    def truths(self) -> Truths:
        return Truths(self.store.folder)

    @cached_property
    def demands(self) -> list[Demand]:
        return self._asked

    @cached_property
    def _asked(self) -> list[Demand]:
        return self.spellings.as_stored(self.study.demands)

    def maker(self) -> Callable[[Layer, Code, Progress], "Job"]:
        """What makes a job of this kind where a launcher starts it. It must be small to pickle."""
        return Job

    def check_out(self) -> None:
        """Refuse a folder in which the job would replace a user's file."""
        check_folder_is_ours(self.store, {demand.cell.scenario.name for demand in self.demands})
        for analysis in self._analyses:
            analysis.check_out(self.store.folder)

    def follow_revisions(self) -> None:
        """Ask for each function at the revision that the folder has made current."""
        if self.store.code_versions.entries:
            self.demands = with_items(self._asked, self.store.code_versions.revised)

    def record(self) -> None:
        """Write the run's record and its labels."""
        self.record_demands()
        write_labels(self.store.folder, self.study.labels)
        write_orders(self.store.folder, text_levels(self.demands))
        write_case_keys(self.store.folder, self.study.case_keys)
        write_words(self.store.folder, self.study.words)

    def record_demands(self) -> None:
        self._record_asking(self.demands)

    def _record_asking(self, demands: Sequence[Demand]) -> None:
        record_run(self.store, self.config, demands, self.fingerprints.known)
        if dropped := Dropped(self.store.folder, Signatures(self.store.folder)):
            dropped.show_asked(demands)
            dropped.write()

    def outline(self, demands: list[Demand]) -> Iterable[str]:
        """Of its run, which may have other jobs."""
        return outline(demands)

    def doubts(self) -> list[str]:
        """What the user should know of how it ended."""
        return list(shortfalls(self.needs())) if self._goes_in_rounds else []

    def needs(self) -> list[Need]:
        """What a job that goes in rounds asks for, as far as the stored results can tell."""
        demands, shard = self.demands, self.settings.shard
        if shard is not None:  # only a whole cell knows when to stop
            demands = shared_out(demands, self.settings.shards, _seconds)[shard]
        return needs_of(demands, self.store, self.truths)

    def tasks(self) -> tuple[list[Task], list[Task]]:
        """Those to be done in any case, and the most that may follow."""
        if self._goes_in_rounds:
            needs = self.needs()
            later = [need.remaining_task() for need in needs if need.may_grow]
            return whole_tasks([need.now for need in needs]), later
        tasks, shards, shard = self._whole_tasks(), self.settings.shards, self.settings.shard
        return tasks if shard is None or not tasks else cut_into_shards(tasks, shards)[shard], []

    def has_other_runs(self, plan: Plan) -> bool:
        """Whether earlier runs or other shards compute some of the same cells."""
        is_top_up = any(self.store.paths(family) for family in {task.family for task in plan.tasks})
        return is_top_up or self.settings.shard is not None

    def has_workers(self, plan: Plan, timings: Timings) -> bool:
        return bool(self.backend) or self._workers_for(plan, timings) > 1

    def announce(self, plan: Plan, timings: Timings) -> None:
        self.progress.warn(*self.store.damage_report())
        if plan.derived:
            self.progress.say("Deciding from the p-values that are stored.")
        n_jobs = self._workers_for(plan, timings)
        if plan.tasks and (self.progress.shown or n_jobs > 1):  # it also compiles, for the workers
            work, cores = counted(plan.n_cells, "cell"), counted(n_jobs, "core")
            how_long = timings.in_words(plan.tasks, plan.later, n_jobs)
            self.progress.say(f"Simulating {work}: {how_long} on {cores}.")
        elif self.demands and not plan.tasks:
            self.progress.say("Nothing to simulate: every replication is stored.")

    def run(self, timings: Timings, plan: Plan | None = None, pilot: Pilot | None = None) -> None:
        """Compute and store what is missing. A launched job makes its plan here, when it starts."""
        if plan is None:
            self.follow_revisions()
            plan = plan_of([self])
        pilot = pilot or Pilot(self.demands)
        check_streams(self.store, plan.tasks, pilot)
        self.announce(plan, timings)
        self.store.set_damaged_aside()
        self._simulate(plan, timings, self._crew(plan, timings, pilot))
        for analysis in () if self.settings.shard else self._analyses:
            if analysis.is_pending(self.store.folder):
                self.progress.say(f"Computing {analysis.name}.")
                analysis.run(self.store.folder)

    def _whole_tasks(self) -> list[Task]:
        return whole_tasks(self.demands)

    def _simulate(self, plan: Plan, timings: Timings, crew: fan_out.Crew) -> None:
        written: dict[Path, Task] = {}
        with self.progress.bar(shown=bool(plan.tasks)) as bar:
            while plan.tasks or plan.derived:
                for _, blocks in groupby(plan.derived, key=lambda block: block.task.family):
                    self.store.write(*blocks)
                bar.expect(timings.total(plan.tasks), timings.total(plan.later))
                unsafe = fan_out.run_blocks(plan.tasks, self.store, timings, crew, bar, written)
                if unsafe:
                    self._give_up_batches(unsafe, timings, written)
                    plan = plan_of([self])
                else:
                    plan = self._next_round() if self._goes_in_rounds else Plan([], [], [])

    def _give_up_batches(
        self, functions: Set[Function], timings: Timings, written: Mapping[Path, Task]
    ) -> None:
        """An audit is a spot check. Once one has failed, no batch of that function is trusted."""
        for path, task in written.items():
            if not functions.isdisjoint(map(function_of, task.functions)):
                path.unlink(missing_ok=True)
        for function in functions:
            del timings.is_batched[function]
            self.progress.warn(
                f"for {title_of(function)}, {DIFFERS} on some samples, so this run computes it "
                "without batches. The key `batched: false` does so for what other runs have stored"
            )

    @property
    def _goes_in_rounds(self) -> bool:
        return any(demand.mcse for demand in self.demands)

    def _next_round(self) -> Plan:
        return plan_of([self], is_first=False)

    def _crew(self, plan: Plan, timings: Timings, pilot: Pilot) -> fan_out.Crew:
        n_jobs = self._workers_for(plan, timings)
        warn = cache(self.progress.warn)  # once, however many blocks say the same
        may_differ = plan.tasks and self.code.long_lived
        if may_differ and (name := self._differs_on_workers(pilot, n_jobs)):
            n_jobs, self.backend = 1, None
            warn(
                f"{name} gives other values in a worker process, which imports your modules "
                "afresh, so all runs in this one. Was a value in a module changed from outside? "
                "Make it a parameter"
            )
        return fan_out.Crew(n_jobs, self.backend, self.code, self.settings.block_seconds, warn)

    def _differs_on_workers(self, pilot: Pilot, n_jobs: int) -> str | None:
        """The first function that does, among workers that import the user's modules."""
        if self.backend is None:
            on_workers = partial(map_on_workers, n_jobs=n_jobs, code=self.code)
            return differs_elsewhere(pilot, on_workers) if n_jobs > 1 else None
        used = items_in(pilot.demands)
        if self.backend.can_send_modules(self.code, used):
            return None
        return differs_elsewhere(pilot, partial(self.backend.map, code=self.code, used=used))

    def _workers_for(self, plan: Plan, timings: Timings) -> int:
        if self.backend and plan.tasks:
            return self.backend.n_workers
        is_short = timings.total([*plan.tasks, *plan.later]) < _WORTH_WORKERS
        return 1 if not plan.tasks or (is_short and self._asked_jobs is None) else self.n_jobs


def plan_of(jobs: Sequence[Job], *, is_first: bool = True) -> Plan:
    """Their missing work. Failures are tried again only in the first round."""
    asked: dict[tuple[Store, bool], list[Task]] = defaultdict(list)
    plan = Plan([], [], [])
    for job in jobs:
        now, later = job.tasks()
        asked[job.store, is_first and job.settings.retry_failed] += now
        plan.later.extend(later)
    for (store, retries), tasks in asked.items():
        part = missing_work(tasks, store, retry_failed=retries)
        plan.tasks.extend(part.tasks)
        plan.derived.extend(part.derived)
    return plan


def _seconds(demand: Demand) -> float:
    return demand.replications * replication_seconds(demand.family, [demand.cell], demand.outputs)
