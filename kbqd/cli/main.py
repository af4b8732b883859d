"""Arguments and exit codes. A command's module is imported only when that command runs."""

import argparse
import importlib
from collections.abc import Sequence
from pathlib import Path

from kbqd.cli.messages import say
from kbqd.configuration import CONFIG_FOLDER
from kbqd.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args, unknown = parser.parse_known_args(argv)
    if args.command == "run" and not any(word.startswith("-") for word in unknown):
        args.overrides += unknown  # argparse stops collecting them at the first flag
    elif unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    try:
        return int(importlib.import_module(f"kbqd.cli.{args.command}").main(args))
    except InputError as error:
        say(f"kbqd: error: {error}")
        return 2
    except OSError as error:
        say(
            f"kbqd: error: {error.strerror or error}"
            + (f": {error.filename}" if error.filename else "")
        )
        return 1
    except KeyboardInterrupt:
        say("kbqd: interrupted")
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kbqd", description="Kernel-based quadratic distance tests and their simulation study."
    )
    commands = parser.add_subparsers(dest="command", required=True)

    groups = [
        f"{group}: {', '.join(sorted(path.stem for path in (CONFIG_FOLDER / group).glob('*.yaml')))}."
        for group in ("study", "scenario", "profile", "cluster")
    ]
    run = commands.add_parser(
        "run",
        help="simulate a study or a scenario",
        description="Simulate what is not stored yet, and write the tables. "
        "Example: kbqd run scenario=cauchy_type2 k=5 n=50 d=6 'effect=[0,0.6]' N=200 out=results",
        epilog=" ".join(groups),
    )
    run.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    run.add_argument(
        "-m", "--multirun", action="store_true", help="one job for each combination of a,b values"
    )
    run.add_argument(
        "--config-dir", type=Path, metavar="DIR", help="a folder of your own configs and code"
    )
    run.add_argument(
        "--cfg", nargs="?", const="job", choices=["job"], help="print the config and stop"
    )

    plot = commands.add_parser("plot", help="draw figures from stored results")
    plot.add_argument("folder", type=Path, metavar="DIR")
    plot.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="default: figures/NAME for experiments/NAME, else DIR/figures",
    )
    return parser
