"""`kbqd status`: what is done and what is missing."""

import argparse
from collections import defaultdict

from kbqd.cli.messages import warn
from kbqd.results.store.folder import Store
from kbqd.study.plan.cost import Timings, calls_of
from kbqd.study.plan.status import Status
from kbqd.study.run.workers import available_cpus
from kbqd.wording import counted, duration, printable

_LISTED = 20


def main(args: argparse.Namespace) -> int:
    store = Store(args.folder)
    status, shares = Status(store), defaultdict(list)
    for (family, cell), asked in status.asked.items():
        left = status.left.get((family, cell), 0)
        shares[cell.scenario.name].append((not left, 1, asked - left, asked))
    width = max(map(len, ["scenario", *shares]))
    print(f"{'scenario':<{width}}  {'cells done':>12}  {'replications done':>22}")
    for name in sorted(shares):
        counts = [f"{sum(each):,}" for each in zip(*shares[name])]
        cells, replications = " of ".join(counts[:2]), " of ".join(counts[2:])
        print(printable(f"{name:<{width}}  {cells:>12}  {replications:>22}"))

    if status.n_failed:
        print(f"{counted(status.n_failed, 'replication')} failed: see failures.csv.")
    warn(*store.damage_report())
    if status.missing:
        _print_missing(status)
    else:
        print("Nothing is missing.")
    return 0


def _print_missing(status: Status) -> None:
    families = defaultdict(list)
    for (family, _), count in status.left.items():
        families[family].append(count)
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
