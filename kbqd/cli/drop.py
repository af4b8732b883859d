"""`kbqd drop`: hide some levels or methods of a results folder, or show them again."""

import argparse

from kbqd.results.revising.dropping import drop
from kbqd.wording import counted


def main(args: argparse.Namespace) -> int:
    rows = drop(args.folder, dict(args.where), undo=args.undo).folder.all_rows
    cells, methods = rows["_cell"].nunique(), rows["method"].nunique()
    print(f"The tables now show {counted(cells, 'cell')} and {counted(methods, 'method')}.")
    return 0
