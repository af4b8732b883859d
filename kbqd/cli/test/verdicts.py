"""What `kbqd test` says."""

import argparse
import textwrap
from collections import defaultdict
from typing import Any

from kbqd import KSampleResult, OmnibusResult
from kbqd.wording import counted

_MOST_PAIRS_LISTED, _MOST_LINES = 10, 12


def of_the_test(result: KSampleResult | OmnibusResult, args: argparse.Namespace) -> list[str]:
    is_scaled = isinstance(result, KSampleResult) and result._is_standardized
    n_dropped = result.n_dropped
    facts = {
        "Columns": ", ".join(result.columns) + (" (standardized)" if is_scaled else ""),
        "Left out": result._left_out_in_words(),
        "Groups": result._groups_in_words(),
        "Dropped": f"{counted(n_dropped, 'row')} with missing values" if n_dropped else "",
    }
    if isinstance(result, OmnibusResult):
        test = f"omnibus, permutations: {result._permuting()}"
    else:
        bandwidth = "h chosen automatically" if result.h_grid else f"h = {args.h}"
        options = result._options
        test = f"{options.statistic}, {bandwidth}, {options.resampling}, {args.resamples} resamples"
    lines = [f"{title + ':':<9} {text}" for title, text in facts.items() if text]
    lines += [
        f"Test:     {test}, seed {args.seed}",
        f"          statistic {result.statistic:.4g}, critical value {result.critical_value:.4g}",
        *(
            [f"          effect size {result.effect_size:.2g}"]
            if isinstance(result, OmnibusResult)
            else []
        ),
        "",
    ]
    evidence = f"(p = {result.pvalue:.3g}, at the {100 * result.alpha:g}% level)"
    if not result.reject:
        return [
            *lines,
            f"No evidence that the groups differ {evidence}.",
            "That does not show that they are the same.",
        ]
    lines.append(f"The groups differ: they do not all come from one distribution {evidence}.")
    if not isinstance(result, OmnibusResult) or not result._permutations.exchange.ties_rows:
        lines.append("That takes the rows as independent. For repeated measurements, see --blocks.")
    return lines + (result._in_words() if isinstance(result, OmnibusResult) else [])


def of_the_pairs(pairs: list[dict[Any, Any]]) -> list[str]:
    if len(pairs) <= _MOST_PAIRS_LISTED:
        return ["Pair by pair, with p adjusted for the number of pairs:", *map(_of_one, pairs)]
    others: dict[str, list[str]] = defaultdict(list)
    for pair in (pair for pair in pairs if pair["reject"]):
        others[pair["first"]].append(pair["second"])
        others[pair["second"]].append(pair["first"])
    count = sum(pair["reject"] for pair in pairs)
    lines = [f"{count} of {len(pairs)} pairs differ, with p adjusted for the number of pairs."]
    k = len({name for pair in pairs for name in (pair["first"], pair["second"])})
    # Each pair once, under the group that stands out more.
    while any(others.values()) and len(lines) <= _MOST_LINES:
        name = max(others, key=lambda group: len(others[group]))
        rest = others.pop(name)
        whom = "all the others" if len(rest) == k - 1 else ", ".join(rest)
        lines.append(f"  {name} differs from {textwrap.shorten(whom, 200, placeholder=' ...')}")
        for other in rest:
            others[other].remove(name)
    left = sum(map(len, others.values())) // 2
    if left:
        lines.append(f"  and {counted(left, 'more pair')}; --json lists them all")
    return lines


def _of_one(pair: dict[Any, Any]) -> str:
    finding = "differ" if pair["reject"] else "show no clear difference"
    size = f"; effect size {pair['effect_size']:.2g}" if "effect_size" in pair else ""
    evidence = f"(p = {pair['adjusted_pvalue']:.3g}){size}"
    return f"  {pair['first']} and {pair['second']} {finding} {evidence}"
