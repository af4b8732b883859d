"""`kbqd reproduce`: what `make figures` runs."""

import argparse
from pathlib import Path

from kbqd.cli.messages import say, warn
from kbqd.errors import InputError
from kbqd.paper.reproduction import reproduce
from kbqd.results.store.folder import Store
from kbqd.study.run.progress import Progress


def main(args: argparse.Namespace) -> int:
    committed = Store(Path("experiments/paper"))
    if not committed.paths():
        raise InputError(f"{committed.folder} holds no results: run this in a clone of kbqd")
    comparison, quick, paper = reproduce(args.profile, committed, Progress(warn))
    warn(*committed.damage_report())

    if not comparison.passed:
        print(*comparison.problems, comparison.TOLERANCE, sep="\n")
        say(f"kbqd: error: the rerun disagrees with {committed.folder}. See {quick.path}.")
        return 1
    print(
        "",
        f"Computed just now: every study, with {quick.replications} replications a rate, and "
        f"without the largest n ({quick.path}).",
        f"{comparison.summary} Each was checked against the committed one.",
        f"Stored, and only redrawn: the paper-scale results, with {paper.replications} "
        f"replications a rate ({committed.folder}).",
        f"Open {paper.path} for the paper's figures and what replicates.",
        sep="\n",
    )
    return 0
