"""One job of a run: a config, checked, and the work that it leaves to do."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.results.store.cells import Task
from kbqd.results.store.code_versions import Source
from kbqd.results.store.folder import Store
from kbqd.results.store.labels import write_labels
from kbqd.results.store.runs import record_run
from kbqd.study.config.design import Design
from kbqd.study.execute import analyses, fan_out
from kbqd.study.execute.progress import Progress
from kbqd.study.execute.slow_blocks import watching_tries
from kbqd.study.execute.workers import available_cpus
from kbqd.study.limits import MAX_JOBS
from kbqd.study.plan.blocks import (
    Plan,
    cut_into_shards,
    missing_work,
    whole_tasks,
)
from kbqd.study.plan.estimate import estimated_seconds
from kbqd.study.plan.trial_run import Timings
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import Code
from kbqd.study.verify.streams import check_streams
from kbqd.wording import counted, duration


class Job:
    def __init__(self, config: dict[str, Any], code: Code, progress: Progress) -> None:
        self.config, self.progress = config, progress
        self.fingerprints = Fingerprints(code.long_lived)
        with watching_tries(progress.warn) as note:
            design = Design(config, self.fingerprints, note)
        self.demands, self.labels = design.demands, design.labels
        named = self.fingerprints.known.items()
        self.code = replace(code, fingerprints={p: f for p, f in named if p not in code.functions})
        analyses.check_analyses(config)
        self.block_seconds = valid.real("above 0", lambda s: s > 0)(
            "block_seconds", config["block_seconds"]
        )
        self.shards = valid.whole(1)("shards", config["shards"])
        if self.shards > MAX_JOBS:
            raise InputError(f"shards is {self.shards:,}, and the limit is {MAX_JOBS:,}")
        self.shard = None if config["shard"] is None else valid.whole(0)("shard", config["shard"])
        if (self.shard or 0) >= self.shards:
            raise InputError(f"shard counts from 0 and must be below shards = {self.shards}")
        self.n_jobs = available_cpus()
        if config["n_jobs"] not in (None, -1):
            self.n_jobs = min(self.n_jobs, valid.whole(1)("n_jobs", config["n_jobs"]))
        for flag in ("retry_failed", "dry_run"):
            valid.flag(flag, config[flag])
        if (
            not isinstance(config["out"], str | int)
            or isinstance(config["out"], bool)
            or Path(str(config["out"])).is_file()
        ):
            raise InputError(f"out must name a folder, not {config['out']!r}")
        if isinstance(config["out"], int):  # YAML reads 2026_12_22 as a number
            progress.warn(f"out is the number {config['out']}: quote it if you wrote it otherwise")
        self.store = Store(Path(str(config["out"])).expanduser())

    def record(self, changed: Sequence[Source]) -> None:
        """Once for the whole run, before a launcher hands the job to other processes."""
        record_run(self.store, self.config, self.demands, self.fingerprints.known)
        write_labels(self.store.folder, self.labels)
        for source in changed:
            self.store.code_versions.write(source)

    def tasks(self) -> list[Task]:
        tasks = whole_tasks(self.demands)
        if self.shard is not None and tasks:
            return cut_into_shards(tasks, self.shards)[self.shard]
        return tasks

    def announce(self, plan: Plan, timings: Timings) -> None:
        for message in self.store.damage_report():
            self.progress.warn(message)
        if plan.derived:
            self.progress.say("Deciding from the p-values that are stored.")
        if plan.tasks:
            seconds = estimated_seconds(plan.tasks, timings) / self.n_jobs
            work, cores = counted(plan.n_cells, "cell"), counted(self.n_jobs, "core")
            self.progress.say(f"Simulating {work}: about {duration(seconds)} on {cores}.")
        elif self.demands:
            self.progress.say("Nothing to simulate: every replication is stored.")

    def run(self, timings: Timings, plan: Plan | None = None) -> None:
        if plan is None:
            plan = missing_work(self.tasks(), self.store, retry_failed=self.config["retry_failed"])
        check_streams(self.store, plan.tasks)
        self.announce(plan, timings)
        self.store.set_damaged_aside()
        for _, blocks in groupby(plan.derived, key=lambda block: block.task.family):
            self.store.write(*blocks)
        if plan.tasks:
            how = self.n_jobs, self.block_seconds, self.code, self.progress, timings
            fan_out.run_blocks(plan.tasks, self.store, *how)
        if not self.shard:
            for name in analyses.pending_analyses(
                self.config, self.store.folder, self.fingerprints
            ):
                self.progress.say(f"Computing {name}.")
                analyses.run_analysis(self.config, self.store.folder, name, self.fingerprints)
