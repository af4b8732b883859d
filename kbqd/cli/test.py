"""`kbqd test`: a test on a user's files."""

import argparse
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from kbqd import KSampleResult, OmnibusResult, ksample_test, omnibus_test
from kbqd.cli import verdicts
from kbqd.cli.arguments import KERNEL_DEFAULTS
from kbqd.cli.messages import warn_all
from kbqd.data.dataset import Dataset, Request, read_dataset
from kbqd.errors import InputError, KbqdWarning
from kbqd.wording import printable

_AS_FLAGS = {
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
    _check_flags(args)
    request = Request(**{option.name: getattr(args, option.name) for option in fields(Request)})
    cautions: list[str] = []
    with _printing_warnings(cautions):
        data = read_dataset(args.files, request)
        result = _test(data, args)
    if not args.json:  # before the pairs, which may take long
        _print(verdicts.of_the_test(data, result, args))
    has_pairs = result.reject and len(data.samples) > 2
    with _printing_warnings(cautions):
        pairs = result.pairwise(progress=True).to_dict("records") if has_pairs else []
    if args.json:
        print(json.dumps(_as_json(data, result, args) | {"pairwise": pairs, "warnings": cautions}))
    elif pairs:
        _print(verdicts.of_the_pairs(pairs))
    return 0


@contextmanager
def _printing_warnings(cautions: list[str]) -> Iterator[None]:
    """Print them in the command's own words, and add them to `cautions`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", KbqdWarning)
        try:
            yield
        finally:
            new = list(dict.fromkeys(_with_flags(str(warning.message)) for warning in caught))
            warn_all(new)
            cautions += new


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
    if len(data.samples) < 2:
        found = f"a single group, {next(iter(data.samples))!r}" if data.samples else "no group"
        raise InputError(f"there is {found}, and the test compares two or more")
    for name, sample in data.samples.items():
        if len(sample) < 2:
            count = "only one row" if len(sample) else "no complete row"
            keeping = ", or give --omnibus --keep-missing to test all rows with what they have"
            raise InputError(
                f"group {name!r} has {count}, and needs at least two; --groups can leave it out"
                + (keeping if data.n_dropped else "")
            )
    common: dict[str, Any] = {
        "n_resamples": args.resamples,
        "alpha": args.alpha,
        "progress": True,
        "rng": args.seed,
    }
    try:
        if args.omnibus:
            common |= data.labels
            return omnibus_test(data.samples, keep_missing=args.keep_missing, **common)
        tuning = {name: getattr(args, name) for name in KERNEL_DEFAULTS}
        return ksample_test(data.samples, standardize=args.standardize, **tuning, **common)
    except InputError as error:
        raise InputError(_with_flags(str(error))) from error


def _with_flags(message: str) -> str:
    for argument, flag in _AS_FLAGS.items():
        message = message.replace(argument, flag)
    return re.sub(r"make (\S+) NaN$", r"give --missing \1", message)


def _print(lines: list[str]) -> None:
    print("\n".join(map(printable, lines)), flush=True)


def _as_json(
    data: Dataset, result: KSampleResult | OmnibusResult, args: argparse.Namespace
) -> dict[str, Any]:
    facts = {name: getattr(result, name) for name in _OF_BOTH}
    if isinstance(result, OmnibusResult):
        facts["findings"] = result.findings.query("reject").to_dict("records")
    else:
        facts |= {name: getattr(result, name) for name in _OF_THE_KERNEL_TEST}
    return facts | {"columns": data.columns, "n_dropped": data.n_dropped, "seed": args.seed}
