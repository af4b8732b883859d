"""`kbqd solve`: the n, the effect or the parameter at which each test reaches a power."""

import argparse

from kbqd.cli.messages import warn
from kbqd.cli.run import report
from kbqd.study.cluster.sweeps import expand
from kbqd.study.design.compose import hydra_session
from kbqd.study.run.progress import Progress
from kbqd.study.run.solving import PowerJob
from kbqd.study.run.stages import run_jobs
from kbqd.study.usercode.loading import Code
from kbqd.views.tables.markup import FORMATS
from kbqd.views.tables.table import table_of


def main(args: argparse.Namespace) -> int:
    code, progress = Code.beside(args.config_dir), Progress(warn)
    goal = {key: getattr(args, key) for key in ("solve", "between", "power", "tolerance")}
    if args.measure is not None or args.target is not None:
        goal |= {"measure": args.measure, "target": args.target}
    with hydra_session(args.config_dir) as loader, code.available():
        (config,) = expand(loader, args.overrides, multirun=False).configs
        job = PowerJob(config, code, progress, goal)
        outcome = run_jobs([job], progress)
    if job.settings.dry_run:
        return 0
    answers = job.answers()
    answers.attrs["notes"] = [f"The {args.solve} for {job.aim}, with its 95% interval."]
    print(FORMATS[args.format](table_of(answers, None, {})), end="")
    return report(outcome) or int(answers["value"].isna().any())
