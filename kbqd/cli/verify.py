"""`kbqd verify`: an audit of a results folder."""

import argparse

from kbqd import validation as valid
from kbqd.cli.messages import warn
from kbqd.shipped.verifying import audited, replay_failures, store_at
from kbqd.spelling import as_flags
from kbqd.study.usercode.loading import Code
from kbqd.wording import printable


@as_flags()
def main(args: argparse.Namespace) -> int:
    store = store_at(args.folder)
    code = Code.beside(args.config_dir) if args.config_dir else Code()
    with code.available():
        if args.replay_failures:
            replay_failures(store, code, _print)
            return 0
        count = valid.whole(1)("--blocks", args.blocks)
        return 0 if audited(store, count, args.seed, code, _print, warn).passed else 1


def _print(line: str) -> None:
    print(printable(line), flush=True)
