"""The commands and their flags. Read `values` for how the text of a flag is taken."""

import argparse
import textwrap
from pathlib import Path
from typing import Any

from kbqd.cli.arguments import values
from kbqd.configuration import CONFIG_FOLDER
from kbqd.model.plugins import offered_tests
from kbqd.version import __version__

KERNEL_FLAGS = ("h", "statistic", "resampling", "rule", "standardize")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kbqd", description="Kernel-based quadratic distance tests and their simulation study."
    )
    parser.add_argument(
        "--version",
        action="version",
        version=f"kbqd {__version__}",
        help="print the version and stop",
    )
    commands = parser.add_subparsers(dest="command", required=True)

    _add_run(commands.add_parser("run", help="simulate a study or a scenario"))
    _add_solve(commands.add_parser("solve", help="find the n or the effect that gives a power"))
    _add_extend(commands.add_parser("extend", help="put your test in the paper's figures"))
    _add_plot(commands.add_parser("plot", help="draw figures from stored results"))
    _add_table(commands.add_parser("table", help="print a table of stored results"))
    _add_compare(
        commands.add_parser("compare", help="compare results with earlier ones, or a table")
    )
    _add_drop(commands.add_parser("drop", help="hide levels or methods of stored results"))
    _add_import(commands.add_parser("import", help="make results from a table of replications"))
    reproduce = commands.add_parser(
        "reproduce",
        help="in a clone: rerun a small profile, check it, and draw the paper's figures",
    )
    reproduce.add_argument("--profile", choices=["quick", "smoke"], default="quick")
    status = commands.add_parser("status", help="show what is done and what is missing")
    status.add_argument("folder", type=Path, metavar="DIR")
    compact = commands.add_parser("compact", help="merge stored blocks into few files")
    compact.add_argument("folder", type=Path, metavar="DIR")
    _add_verify(commands.add_parser("verify", help="recompute a sample of stored results"))
    _add_test(commands.add_parser("test", help="test whether the groups in your files differ"))
    return parser


def _add_run(run: argparse.ArgumentParser) -> None:
    groups = [
        f"{group}: {', '.join(sorted(p.stem for p in (CONFIG_FOLDER / group).glob('[!.]*.yaml')))}."
        for group in ("study", "scenario", "profile", "cluster")
    ]
    groups.insert(0, f"tests: {', '.join(offered_tests())}.")
    run.description = (
        "Simulate what is not stored yet, and write the tables. For example:\n\n"
        "  kbqd run scenario=t4_type1 'sizes=[[20,80]]' d=2 '+vary.df=[2,9]' N=200 out=results"
    )
    run.epilog = "\n".join(textwrap.fill(line, 79, subsequent_indent="  ") for line in groups)
    run.formatter_class = argparse.RawDescriptionHelpFormatter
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
    run.add_argument("--resolve", action="store_true", help="for Hydra's users: --cfg always does")


def _add_solve(solve: argparse.ArgumentParser) -> None:
    solve.description = "The exit code is 1 if some test does not reach the power within the range."
    add = solve.add_argument
    add("solve", metavar="KEY", help="n, effect or a numeric parameter")
    add("overrides", nargs="*", metavar="KEY=VALUE", help="as for kbqd run")
    add("--between", type=float, nargs=2, required=True, metavar=("LOW", "HIGH"), help="the range")
    add("--power", type=float, default=0.8, help="default: 0.8")
    add("--measure", help="in place of a power, one that falls with n, such as rmse or width")
    add("--target", type=float, help="the value that the measure is to reach")
    add("--tolerance", type=float, default=0.02, help="as a share of the answer (default: 0.02)")
    add("--format", choices=["markdown", "csv", "latex"], default="markdown")
    add("--config-dir", type=Path, metavar="DIR", help="a folder of your own configs and code")


def _add_extend(extend: argparse.ArgumentParser) -> None:
    extend.description = (
        "Run your tests on the paper's samples, set them against its tests, and draw its figures."
    )
    add = extend.add_argument
    add(
        "overrides",
        nargs="*",
        metavar="TEST",
        help="module.function, or a shipped or declared test's name; "
        "then any run keys, such as n_jobs=4, dry_run=true or shards=20",
    )
    kinds = extend.add_mutually_exclusive_group().add_argument
    for kind, returns in [
        ("statistic", "a number whose large values reject, and not a p-value"),
        ("decision", "whether to reject"),
        ("kernel", "a kernel's values, from the distances r and the bandwidth h"),
    ]:
        kinds(
            f"--{kind}", dest="kind", action="store_const", const=kind, help=f"it returns {returns}"
        )
    extend.set_defaults(kind="function")
    add("--N", type=int, help="the replications (default: the paper's 1000)")
    add("--max-n", type=int, metavar="ROWS", help="leave out larger groups; the paper goes to 3000")
    add("--paper", type=Path, metavar="DIR", help="its results (default: the clone's)")
    add("--out", type=Path, metavar="DIR", help="default: experiments/extension")
    add("-m", "--multirun", action="store_true", help="one job for each shard")
    add("--config-dir", type=Path, metavar="DIR", help="a folder of your own configs and code")


def _add_plot(plot: argparse.ArgumentParser) -> None:
    plot.description = (
        "Draw a page of figures, or with --x, --rows, --columns, --where or --kind just one."
    )
    add = plot.add_argument
    add("-x", "--x", type=values.as_name, metavar="FACTOR", help="a column of rates.csv")
    _add_layout(plot)
    add(
        "--kind",
        choices=[
            "rates",
            "size_adjusted",
            "pvalues",
            "size_power",
            "performance",
            "estimates",
            "zipper",
            "nested",
            "heatmap",
        ],
    )
    add("--series", choices=["method", "output"], help="what stands side by side in a panel")
    add(
        "--colour",
        "--color",
        type=values.as_pair,
        action="append",
        default=[],
        metavar="TEST=COLOUR",
    )
    add("--title", metavar="TEXT", help="of the page; by default its methods and scenarios")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="default: figures/NAME for experiments/NAME, else DIR/figures; "
        "or one figure's .png, .pdf or .svg file",
    )


def _add_table(table: argparse.ArgumentParser) -> None:
    add = table.add_argument
    add("--format", choices=["markdown", "csv", "latex"], default="markdown")
    _add_layout(table)
    add(
        "--kind",
        choices=[
            *("rates", "size_adjusted", "difference", "league"),
            *("sample_size", "times", "performance"),
        ],
        default="rates",
        help="a difference is that of --where test=A,B; a league takes test=A and against=B,C",
    )
    add("--power", type=float, default=0.8, help="for --kind sample_size (default: 0.8)")
    add(
        "--digits",
        type=values.as_digits,
        help="decimal places, as 3 or bias=2,coverage=3; by default, two digits of each error",
    )
    add("--no-mcse", dest="mcse", action="store_false", help="leave out the Monte Carlo errors")
    add("--no-gaps", dest="gaps", action="store_false", help="leave out the gaps to the best")


def _add_compare(compare: argparse.ArgumentParser) -> None:
    compare.description = "The exit code is 0 if they agree, 1 if they do not, and 2 for bad input."
    add = compare.add_argument
    add("folder", type=Path, metavar="DIR")
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="an earlier folder or its rates.csv; or a table with N, any keys of the results, and "
        "a column rate, or value with method and measure, or one for each method or measure",
    )
    add("--all", action="store_true", help="fail if any figure of the table was not compared")
    _add_where(compare)
    add("--out", type=Path, metavar="FIGURE", help="default: a PNG file among the folder's figures")
    add("--csv", type=Path, metavar="FILE", help="write each row's comparison to this file")
    _add_reading(compare)


def _add_drop(drop: argparse.ArgumentParser) -> None:
    drop.description = "Nothing is deleted, and a run that asks for them shows them again."
    drop.add_argument("folder", type=Path, metavar="DIR")
    _add_where(drop, "the values to hide")
    drop.add_argument("--undo", action="store_true", help="show them again, or without --where all")


def _add_import(parser: argparse.ArgumentParser) -> None:
    parser.description = "The file has a row for each replication of each method."
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="in any format that kbqd test reads")
    add("--out", type=Path, required=True, metavar="DIR", help="a new results folder")
    column: dict[str, Any] = {"type": values.as_name, "metavar": "COLUMN"}
    add("--replication", required=True, help="which rows come from the same data", **column)
    for flag, meaning in {
        "--method": "the names of the methods",
        "--estimate": "the estimates",
        "--se": "their standard errors",
        "--df": "the degrees of freedom of those",
        "--low": "the lower ends of their intervals",
        "--high": "the upper ends",
        "--pvalue": "p-values",
    }.items():
        add(flag, help=meaning, **column)
    add(
        "--by", type=values.as_names, action="extend", default=[], metavar="A,B", help="the factors"
    )
    add(
        "--truth",
        type=values.as_name,
        metavar="VALUE",
        help="a number, or the column that holds it",
    )
    add("--null-value", type=float, default=0, metavar="VALUE", help="the truth under the null")
    add("--alpha", type=float, default=0.05, help="default: 0.05")
    add("--name", default="imported", help="of the scenario")
    _add_reading(parser)


def _add_where(parser: argparse.ArgumentParser, meaning: str = "the values to keep") -> None:
    parser.add_argument(
        "--where",
        type=values.as_kept,
        action="append",
        default=[],
        metavar="KEY=A,B",
        help=meaning,
    )


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--sheet",
        type=values.as_name,
        metavar="NAME",
        help="the sheet of a workbook, or the file in a zip archive",
    )
    add("--encoding", metavar="NAME", help="such as cp1251, if names look wrong")


def _add_layout(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR")
    for side in ("--rows", "--columns"):
        add(side, type=values.as_names, action="extend", metavar="A,B", help="columns of rates.csv")
    repeated: dict[str, Any] = {"action": "append", "default": []}
    _add_where(parser)
    add(
        "--measure",
        type=values.as_measures,
        dest="where",
        metavar="A,B",
        help="such as bias",
        **repeated,
    )
    add(
        "--average",
        type=values.as_names,
        nargs="?",
        const=True,
        metavar="A,B",
        help="the factors to average over; without any, all that have no place",
    )
    add("--common", action="store_true", help="only the replications in which no method failed")
    add(
        "--label",
        type=values.as_pair,
        metavar="NAME=TEXT",
        help="for a method, a factor, a level or a measure",
        **repeated,
    )
    add("--math", action="store_true", help="typeset what stands between two $ in a label")
    add("--no-caption", dest="caption", action="store_false", help="leave out the notes")


def _add_verify(verify: argparse.ArgumentParser) -> None:
    add = verify.add_argument
    add("folder", type=Path, metavar="DIR")
    add("--blocks", type=int, default=10, metavar="N", help="how many to sample (default: 10)")
    add("--seed", type=int, metavar="S", help="for the sample (default: a new one)")
    add("--config-dir", type=Path, metavar="DIR", help="let the results run your code in DIR")
    add("--replay-failures", action="store_true", help="show a failed replication's traceback")


def _add_test(test: argparse.ArgumentParser) -> None:
    add = test.add_argument
    test.description = (
        "A file may be delimited text, xlsx, Parquet, Feather, Stata, SPSS, SAS or JSON lines, and "
        "may be packed by gzip, bzip2, xz or zip."
    )
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="a table with a row for each observation, or - for standard input",
    )
    add("--seed", type=int, default=0, metavar="S", help="default: 0")
    add("--resamples", type=int, default=999, metavar="B", help="default: 999")
    add("--alpha", type=float, default=0.05, help="default: 0.05")
    add("--json", action="store_true", help="print one JSON object")
    _add_groups(test.add_argument_group("the groups"))
    _add_values(test.add_argument_group("the values"))
    _add_omnibus(test.add_argument_group("the omnibus test, which is the default"))
    _add_kernel(test.add_argument_group("the paper's statistic, which any of these flags chooses"))
    _add_reading(test)


def _add_groups(flags: Any) -> None:
    add = flags.add_argument
    add(
        "--group",
        type=values.as_name,
        action="append",
        default=[],
        metavar="COLUMN",
        help="the column of labels; give it again to cross columns (default: each file is a group)",
    )
    add("--wide", action="store_true", help="each column is a group")
    add(
        "--groups", type=values.as_names, action="extend", metavar="X,Y", help="default: all groups"
    )
    case = flags.add_mutually_exclusive_group().add_argument
    case("--match-case", action="store_const", const=True, help="AA and Aa are two labels")
    case("--ignore-case", dest="match_case", action="store_const", const=False, help="they are one")


def _add_values(flags: Any) -> None:
    add = flags.add_argument
    lists = {"type": values.as_names, "action": "extend"}
    add(
        "--columns",
        **lists,
        metavar="A,B",
        help="test these, whatever they look like; ... adds the usual ones",
    )
    add("--exclude", **lists, metavar="A,B", help="do not test these")
    add(
        "--missing",
        type=values.as_codes,
        action="extend",
        metavar="CODES",
        help="read these as missing, such as -99,9999; none says that there are no others",
    )
    add("--drop-missing", action="store_true", help="drop rows with missing values")
    add("--no-header", dest="has_header", action="store_false", help="call the columns 1, 2, ...")
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark, if the file leaves it open",
    )


def _add_omnibus(flags: Any) -> None:
    add = flags.add_argument
    add("--omnibus", action="store_true", help="test for any kind of difference, and say which")
    add("--linear", action="store_true", help="in linear time, as above 100,000 rows")
    add(
        "--blocks",
        type=values.as_name,
        metavar="COLUMN",
        help="the subjects or strata across the groups",
    )
    add(
        "--units",
        type=values.as_name,
        metavar="COLUMN",
        help="the tanks, cages or patients within each group, to permute whole; or none",
    )
    add("--keep-missing", action="store_true", help="test rows with the values that they have")


def _add_kernel(flags: Any) -> None:
    add = flags.add_argument
    add("--kernel", action="store_true", help="run the kernel-based quadratic distance test")
    add("--h", type=values.as_bandwidth, help="a bandwidth, or one for each column (default: auto)")
    add(
        "--standardize",
        action=argparse.BooleanOptionalAction,
        help="give all columns the same spread (default: with --h auto)",
    )
    add("--statistic", help="tn (default) or trace")
    add("--resampling", help="permutation (default), bootstrap, subsampling or asymptotic")
    add("--rule", help="calibrated (default) or paper")
