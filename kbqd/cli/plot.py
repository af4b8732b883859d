"""`kbqd plot`: figures and their page, from stored results."""

import argparse
from pathlib import Path

import joblib

from kbqd.cli.messages import counted, report_damage, say
from kbqd.errors import InputError
from kbqd.plots.catalogue import plans
from kbqd.plots.saving import save
from kbqd.report.publishing import judge, publish
from kbqd.study.results import read_results
from kbqd.study.runner import available_cpus
from kbqd.study.store import Store
from kbqd.study.tables import write_tables


def main(args: argparse.Namespace) -> int:
    folder: Path = args.folder
    store = Store(folder)
    table = folder / "rates.csv"
    written = table.stat().st_mtime if table.exists() else 0.0
    if any(path.stat().st_mtime > written for path in store.paths()):  # a run was cut short
        write_tables(store)
        report_damage(store.damaged)

    out = args.out or _default_out(folder)
    for name, results in read_results(folder).variants():
        figures = plans(results)
        if not figures:
            raise InputError(f"{folder} holds no finished work to draw")
        workers = available_cpus() if len(figures) > 8 else 1
        jobs = [joblib.delayed(save)(plan, out / name) for plan in figures]
        if any(plan.study for plan in figures):  # only the paper's studies get verdicts
            jobs.insert(0, joblib.delayed(judge)(results, store))
        report, *_ = joblib.Parallel(workers, batch_size=1)(jobs)
        page = publish(results, report, figures, folder, out / name)
        say(f"Drew {counted(len(figures), 'figure')}. Open {page} to see them.")
    return 0


def _default_out(folder: Path) -> Path:
    if folder.parent.name == "experiments":
        return folder.parent.parent / "figures" / folder.name
    return folder / "figures"
