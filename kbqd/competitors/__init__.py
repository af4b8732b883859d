"""The tests that the paper compares with: samples go in, and a statistic and a p-value come out.

Read `public` first, for the functions that users call, and `base` for how a study runs them.
docs/methods.md has their definitions.
"""

from kbqd.competitors.public import (
    CompetitorResult,
    crossmatch,
    dcorr,
    energy,
    fr_ks,
    fr_ks_radial,
    fr_ww,
    hsic,
    mmd,
    mmd_fuse,
    radial_mean_deviation,
)

__all__ = [
    "CompetitorResult",
    "crossmatch",
    "dcorr",
    "energy",
    "fr_ks",
    "fr_ks_radial",
    "fr_ww",
    "hsic",
    "mmd",
    "mmd_fuse",
    "radial_mean_deviation",
]
