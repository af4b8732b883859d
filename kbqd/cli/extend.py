"""`kbqd extend`: the user's tests in the paper's figures."""

import argparse
from typing import Any

from kbqd.cli.messages import warn
from kbqd.cli.run import launcher_of, report
from kbqd.errors import InputError
from kbqd.paper.extension.design import studies_of_the_paper
from kbqd.paper.extension.job import USUAL_OUT, jobs_of
from kbqd.spelling import as_flags
from kbqd.study.cluster.sweeps import expand
from kbqd.study.design.compose import hydra_session
from kbqd.study.design.grids import RUN_KEYS, Layer
from kbqd.study.run.progress import Progress
from kbqd.study.run.stages import run_jobs
from kbqd.study.usercode.loading import Code

_KEYS = [*(key for key in RUN_KEYS if key != "seed"), "N", "methods", "cluster", "hydra"]


@as_flags()
def main(args: argparse.Namespace) -> int:
    tests = [word for word in args.overrides if "=" not in word]
    overrides = [word for word in args.overrides if "=" in word]
    _check(tests, overrides)
    usual = [f"study=[{','.join(studies_of_the_paper())}]", f"out={USUAL_OUT}"]
    code, progress = Code.beside(args.config_dir), Progress(warn)
    with hydra_session(args.config_dir) as loader, code.available():
        sweep = expand(loader, [*usual, *overrides], multirun=args.multirun)
        configs = [_with_flags(config, tests, args) for config in sweep.configs]
        if any(config | {"shard": 0} != configs[0] | {"shard": 0} for config in configs):
            raise InputError("the jobs of an extension may differ only in their shard")
        jobs = jobs_of(configs, code, progress, args.max_n, args.paper)
        outcome = run_jobs(jobs, progress, launcher_of(sweep, jobs))
    if not outcome.error and not outcome.unwritten:
        jobs[0].draw(is_launched=sweep.is_multirun)
    return report(outcome)


def _check(tests: list[str], overrides: list[str]) -> None:
    if not tests:
        raise InputError("name a test, as in: kbqd extend mine.my_test")
    for word in overrides:
        key = word.lstrip("+~").partition("=")[0]
        if key.replace("/", ".").partition(".")[0] not in _KEYS:
            raise InputError(
                f"the paper's designs are fixed, so extend takes no {key}: cut them with --N and "
                "--max-n, or use kbqd run for a design of your own"
            )


def _with_flags(config: Layer, tests: list[str], args: argparse.Namespace) -> Layer:
    """A dotted name is a function, and any other word the name of a declared or a shipped test."""
    names = [test.rpartition(".")[2] for test in tests]
    if len(set(names)) < len(names):
        raise InputError("two tests have the same name: rename a function")
    methods: dict[str, Any] = dict(config["methods"])
    for name, test in zip(names, tests):
        if "." in test:
            methods[name] = methods.get(name, {}) | {args.kind: test}
    given = {"N": args.N, "out": args.out and str(args.out)}
    flags = {key: value for key, value in given.items() if value is not None}
    return config | flags | {"tests": names, "methods": methods}
