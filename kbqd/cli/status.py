"""`kbqd status`: what is done and what is missing."""

import argparse

from kbqd.cli.messages import warn_all
from kbqd.results.store.folder import Store
from kbqd.study.execute.workers import available_cpus
from kbqd.study.plan.cost import Timings, calls_of
from kbqd.study.plan.status import Status, status_of
from kbqd.wording import counted, duration, printable

_LISTED = 20


def main(args: argparse.Namespace) -> int:
    store = Store(args.folder)
    status = status_of(store)
    shares = status.by_scenario()
    width = max(map(len, ["scenario", *shares]))
    print(f"{'scenario':<{width}}  {'cells done':>12}  {'replications done':>22}")
    for name, both in shares.items():
        cells, replications = (f"{done:,} of {asked:,}" for done, asked in both)
        print(printable(f"{name:<{width}}  {cells:>12}  {replications:>22}"))

    if status.n_failed:
        print(f"{counted(status.n_failed, 'replication')} failed: see failures.csv.")
    warn_all(store.damage_report())
    if status.missing:
        _print_missing(status)
    else:
        print("Nothing is missing.")
    return 0


def _print_missing(status: Status) -> None:
    families = status.left_by_family()
    print("Missing:")
    for family, left in list(families.items())[:_LISTED]:
        work = f"{counted(sum(left), 'replication')} in {counted(len(left), 'cell')}"
        print(printable(f"  {family}: {work}"))
    if len(families) > _LISTED:
        print(f"  and {len(families) - _LISTED} more")
    cores = available_cpus()
    seconds = Timings().estimate(status.missing) / cores
    print(f"Time left: about {duration(seconds)} on {counted(cores, 'core')}.")
    if status.may_grow:
        print("More may follow, until each cell reaches its mcse.")
    if any(map(calls_of, status.missing)):
        print("That is without your own code, which `kbqd run ... dry_run=true` times.")
