"""`kbqd run`: simulate what is not stored yet."""

import argparse
from collections.abc import Sequence
from functools import partial

from omegaconf import OmegaConf

from kbqd.cli.messages import say, warn
from kbqd.errors import InputError
from kbqd.study.cluster.multirun import check_launcher, launch
from kbqd.study.cluster.sweeps import Sweep, expand
from kbqd.study.design.compose import hydra_session
from kbqd.study.run.finishing import failure_report, warning_reports
from kbqd.study.run.job import Job
from kbqd.study.run.progress import Progress
from kbqd.study.run.stages import Launcher, Outcome, run_jobs
from kbqd.study.usercode.loading import Code


def main(args: argparse.Namespace) -> int:
    code = Code.beside(args.config_dir)
    with hydra_session(args.config_dir) as loader, code.available():
        sweep = expand(loader, args.overrides, multirun=args.multirun)
        if args.cfg:
            print("---\n".join(OmegaConf.to_yaml(config) for config in sweep.configs), end="")
            return 0
        progress = Progress(warn)
        jobs = [Job(config, code, progress) for config in sweep.configs]
        outcome = run_jobs(jobs, progress, launcher_of(sweep, jobs))
    return report(outcome)


def launcher_of(sweep: Sweep, jobs: Sequence[Job]) -> Launcher | None:
    if sweep.is_multirun:
        check_launcher(sweep, jobs)
        return partial(launch, sweep=sweep)
    if any(word.startswith("cluster=") for word in sweep.overrides[0]):
        raise InputError("cluster=... launches a multirun: add -m")
    if sweep.master.hydra.sweeper.get("params"):
        warn("hydra.sweeper.params is ignored without -m")
    return None


def report(outcome: Outcome) -> int:
    """Print its warnings and errors, and return the exit code."""
    problems: list[object] = [outcome.error, *outcome.unwritten]
    for folder, (_, incidents) in outcome.counts.items():
        warn(*(f"{category}: {text}" for category, text in warning_reports(folder, incidents)))
        problems.append(failure_report(folder, incidents, "retry_failed=true"))
    for problem in filter(None, problems):
        say(f"kbqd: error: {problem}")
    return 1 if any(problems) else 0
