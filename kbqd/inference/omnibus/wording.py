"""Findings and their effects, in words that an analyst can pass on."""

from math import floor, isnan, log10

from kbqd.inference.omnibus.effects import Effect
from kbqd.inference.omnibus.findings import TOGETHER, Finding


def subject(finding: Finding) -> str:
    if finding.column == TOGETHER:
        return "the columns together"
    columns = finding.column if finding.aspect == "dependence" else [finding.column]
    return " and ".join(f"column {c}" if isinstance(c, int) else str(c) for c in columns)


def title(finding: Finding) -> str:
    aspect = f"share of {finding.tested.level}" if finding.aspect == "share" else finding.aspect
    return f"{subject(finding)}: {aspect}"


def in_a_sentence(finding: Finding, effect: Effect, rest: str, *, has_ties: bool) -> str:
    group, (value, interval) = f"group {finding.group}", _figures(finding, effect)
    if finding.aspect == "location":
        ties = ", with ties as half" * has_ties
        return f"a value from {group} exceeds one from {rest} {value} of the time{interval}{ties}"
    if finding.aspect == "spread":
        return f"{group} lies {value} times as far from its median as {rest}{interval}"
    points = f"{value} percentage points{interval}"
    return f"the share of {finding.tested.level} in {group} differs from {rest} by {points}"


def in_short(finding: Finding, effect: Effect) -> str:
    if isnan(effect.value):
        return ""
    value, interval = _figures(finding, effect)
    layout = {"location": "{} exceeds {}", "spread": "{} spreads {} ×", "share": "{} {} points"}
    return layout[finding.aspect].format(finding.group, value) + interval


def _figures(finding: Finding, effect: Effect) -> tuple[str, str]:
    """To the digits that tell the interval's ends apart, or the effect from none."""
    scale, usual, none, layout = {
        "location": (100, 0, 0.5, "{:.{}f}%"),
        "spread": (1, 2, 1, "{:.{}f}"),
        "share": (100, 0, 0, "{:+.{}f}"),
    }[finding.aspect]
    width = abs(effect.value - none) if isnan(effect.low) else effect.high - effect.low
    digits = min(max(usual, -floor(log10(scale * width / 3 or 1))), 4)
    value, low, high = (layout.format(scale * each, digits) for each in effect)
    return value, "" if isnan(effect.low) else f" ({low} to {high})"
