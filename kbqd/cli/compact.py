"""`kbqd compact`: merge a results folder's blocks into few files."""

import argparse

from kbqd.cli.messages import warn
from kbqd.errors import InputError
from kbqd.results.store.compaction import compact
from kbqd.results.store.folder import Store
from kbqd.wording import counted


def main(args: argparse.Namespace) -> int:
    store = Store(args.folder)
    if not (before := len(store.paths())):
        raise InputError(f"{args.folder} holds no stored blocks")
    compact(store)
    warn(*store.damage_report())
    print(f"The blocks were in {counted(before, 'file')}, and are now in {len(store.paths()):,}.")
    return 0
