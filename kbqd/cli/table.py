"""`kbqd table`: a table of stored results."""

import argparse

from kbqd.cli.messages import opened, printing_warnings


def main(args: argparse.Namespace) -> int:
    with printing_warnings():
        table = opened(args.folder).table(
            args.format,
            rows=args.rows,
            columns=args.columns,
            kind=args.kind,
            average=args.average,
            common=args.common,
            mcse=args.mcse,
            labels=dict(args.label),
            digits=args.digits,
            power=args.power,
            where=dict(args.where),
            math=args.math,
            caption=args.caption,
            gaps=args.gaps,
        )
    print(table, end="")
    return 0
