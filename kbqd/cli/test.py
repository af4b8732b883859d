"""`kbqd test`: a test on a user's files."""

import argparse
import json
import re
from dataclasses import fields
from typing import Any

from kbqd import KSampleResult, OmnibusResult, ksample_test, omnibus_test
from kbqd.cli import verdicts
from kbqd.cli.arguments import KERNEL_DEFAULTS
from kbqd.cli.messages import printing_warnings
from kbqd.data.sheets.dataset import Dataset, Request, read_dataset
from kbqd.errors import InputError
from kbqd.wording import printable

_AS_FLAGS = {
    "drop_missing=True drops": "add --drop-missing to drop",
    "a group needs at least two": "needs at least two; --groups can leave it out",
    ": pass two or more samples, or labels in groups=...": ", and the test compares two or more",
    "omnibus_test with keep_missing=True": "--omnibus --keep-missing",
    "units=... and not as blocks": "--units and not as --blocks",
    "standardize=True": "--standardize",
    "use omnibus_test": "use --omnibus",
    'h="auto"': "--h auto",
    'resampling="permutation"': "--resampling permutation",
    "n_resamples": "--resamples",
    "give h a number (select_h suggests one)": "give --h a number",
}
_OF_BOTH = ("statistic", "pvalue", "critical_value", "reject", "alpha", "sizes", "groups")
_OF_THE_KERNEL_TEST = ("standardized", "h", "h_grid", "normalized")


def main(args: argparse.Namespace) -> int:
    args.omnibus |= args.linear
    _check_flags(args)
    request = Request(**{option.name: getattr(args, option.name) for option in fields(Request)})
    cautions: list[str] = []
    with printing_warnings(cautions, _with_flags):
        data = read_dataset(args.files, request)
        result = _test(data, args)
    if not args.json:  # before the pairs, which may take long
        _print(verdicts.of_the_test(data, result, args))
    has_pairs = result.reject and len(data.samples) > 2
    with printing_warnings(cautions, _with_flags):
        pairs = _records(result.pairwise(progress=True)) if has_pairs else []
    if args.json:
        print(json.dumps(_as_json(data, result, args) | {"pairwise": pairs, "warnings": cautions}))
    elif pairs:
        _print(verdicts.of_the_pairs(pairs))
    return 0


def _check_flags(args: argparse.Namespace) -> None:
    for flag in ("blocks", "units"):
        if getattr(args, flag) and not args.omnibus:
            raise InputError(
                f"--{flag} needs --omnibus: the other test takes the rows as independent"
            )
    if args.keep_missing and not args.omnibus:
        raise InputError("--keep-missing needs --omnibus: the other test needs whole rows")
    for name, default in KERNEL_DEFAULTS.items():
        if args.omnibus and getattr(args, name) != default:
            raise InputError(f"--omnibus has nothing to tune: leave out --{name}")


def _test(data: Dataset, args: argparse.Namespace) -> KSampleResult | OmnibusResult:
    common: dict[str, Any] = {
        "n_resamples": args.resamples,
        "alpha": args.alpha,
        "drop_missing": args.drop_missing,
        "progress": True,
        "rng": args.seed,
    }
    try:
        if args.omnibus:
            common |= data.labels | {
                "keep_missing": args.keep_missing,
                "linear": args.linear or None,
            }
            return omnibus_test(data.samples, **common)
        tuning = {name: getattr(args, name) for name in KERNEL_DEFAULTS}
        return ksample_test(data.samples, standardize=args.standardize, **tuning, **common)
    except InputError as error:
        raise InputError(_with_flags(str(error))) from error


def _with_flags(message: str) -> str:
    for argument, flag in _AS_FLAGS.items():
        message = message.replace(argument, flag)
    return re.sub(r"give missing=\[(\S+)]$", r"give --missing \1", message)


def _print(lines: list[str]) -> None:
    print("\n".join(map(printable, lines)), flush=True)


def _records(table: Any) -> list[dict[Any, Any]]:
    """JSON has no NaN."""
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _as_json(
    data: Dataset, result: KSampleResult | OmnibusResult, args: argparse.Namespace
) -> dict[str, Any]:
    facts = {name: getattr(result, name) for name in _OF_BOTH}
    if isinstance(result, OmnibusResult):
        findings = result.findings
        facts |= {"findings": _records(findings.query("reject")), "notes": findings.attrs["notes"]}
        facts |= {"effect_size": result.effect_size, "path": result.path}
    else:
        facts |= {name: getattr(result, name) for name in _OF_THE_KERNEL_TEST}
    n_dropped = data.n_unlabelled + result.n_dropped
    return facts | {"columns": result.columns, "n_dropped": n_dropped, "seed": args.seed}
