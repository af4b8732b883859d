"""CompetitorMethod tests, all with one signature. docs/methods.md has their definitions."""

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
