"""`kbqd test`: a test on a user's files.

Read `main` below first. `layouts` finds the groups in the files, and `verdicts` words the result.
"""

import argparse
import json
from dataclasses import fields, replace
from typing import Any

from kbqd import KSampleResult, OmnibusResult, ksample_test, omnibus_test
from kbqd.cli.arguments import KERNEL_FLAGS
from kbqd.cli.messages import printing_warnings, say
from kbqd.cli.test import verdicts
from kbqd.cli.test.layouts import Request, read_layout
from kbqd.data.choices import OpenPoints
from kbqd.data.limits import MAX_LINEAR_ROWS, MAX_ROWS
from kbqd.data.tables.layout import Layout
from kbqd.errors import InputError
from kbqd.spelling import as_flags
from kbqd.wording import printable

_OMNIBUS_FLAGS = ("omnibus", "linear", "blocks", "units", "keep_missing")
_OF_BOTH = ("statistic", "pvalue", "critical_value", "reject", "alpha", "sizes", "groups")
_OF_THE_DATA = ("columns", "left_out", "n_dropped")
_OF_THE_KERNEL_TEST = ("standardized", "h", "h_grid", "normalized")


@as_flags()
def main(args: argparse.Namespace) -> int:
    is_kernel = _chooses_the_kernel_test(args)
    cautions: list[str] = []
    try:
        with printing_warnings(cautions):
            result = _test(_layout(args, is_kernel), args, is_kernel)
    except OpenPoints as error:
        for line in f"kbqd: error: {error}".split("\n"):
            say(line)
        return 2
    if not args.json:  # before the pairs, which may take long
        _print(verdicts.of_the_test(result, args))
    has_pairs = result.reject and len(result.groups) > 2
    with printing_warnings(cautions):
        pairs = _records(result.pairwise(progress=True)) if has_pairs else []
    if args.json:
        print(json.dumps(_as_json(result, args) | {"pairwise": pairs, "warnings": cautions}))
    elif pairs:
        _print(verdicts.of_the_pairs(pairs))
    return 0


def _chooses_the_kernel_test(args: argparse.Namespace) -> bool:
    of_kernel = ["kernel"] * args.kernel + list(_tuning(args))
    of_omnibus = [flag.replace("_", "-") for flag in _OMNIBUS_FLAGS if getattr(args, flag)]
    if of_omnibus and args.standardize:  # that test has no units anyway
        of_kernel.remove("standardize")
    if of_kernel and of_omnibus:
        raise InputError(
            f"--{of_omnibus[0]} is for the omnibus test, which has nothing to tune, and "
            f"--{of_kernel[0]} for the kernel test, which needs whole, independent rows: give one"
        )
    return bool(of_kernel)


def _tuning(args: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in KERNEL_FLAGS if (value := getattr(args, name)) is not None}


def _layout(args: argparse.Namespace, is_kernel: bool) -> Layout:
    given = {option.name: getattr(args, option.name) for option in fields(Request)}
    request = replace(Request(**given), units=None if args.units == "none" else args.units)
    # Rows may yet be dropped, or belong to groups that are not asked for.
    most_rows = MAX_ROWS * (10 if args.groups else 2) if is_kernel else MAX_LINEAR_ROWS
    return read_layout(args.files, request, most_rows)


def _test(
    layout: Layout, args: argparse.Namespace, is_kernel: bool
) -> KSampleResult | OmnibusResult:
    common: dict[str, Any] = {
        "missing": args.missing,
        "match_case": args.match_case,
        "drop_missing": args.drop_missing,
        "n_resamples": args.resamples,
        "alpha": args.alpha,
        "progress": True,
        "rng": args.seed,
    }
    if not args.wide:  # there they have chosen the groups
        common |= {"columns": args.columns, "exclude": args.exclude}
    if is_kernel:
        return ksample_test(layout, **_tuning(args), **common)
    return omnibus_test(
        layout,
        units=False if args.units else None,  # the layout has any that there are
        keep_missing=args.keep_missing,
        linear=args.linear or None,
        **common,
    )


def _print(lines: list[str]) -> None:
    print("\n".join(map(printable, lines)), flush=True)


def _records(table: Any) -> list[dict[Any, Any]]:
    """JSON has no NaN."""
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _as_json(result: KSampleResult | OmnibusResult, args: argparse.Namespace) -> dict[str, Any]:
    facts = {name: getattr(result, name) for name in _OF_BOTH}
    if isinstance(result, OmnibusResult):
        findings = result.findings
        facts |= {"findings": _records(findings.query("reject")), "notes": findings.attrs["notes"]}
        facts |= {"effect_size": result.effect_size, "path": result.path}
    else:
        facts |= {name: getattr(result, name) for name in _OF_THE_KERNEL_TEST}
    return facts | {name: getattr(result, name) for name in _OF_THE_DATA} | {"seed": args.seed}
