"""How kbqd's own tests are shown. A user's method of the same name is none of them."""

from kbqd.model.cells import Method

_LABELS = {
    "tn": "Tₙ",
    "trace": "trace",
    "omnibus": "omnibus",
    "auto": "Tₙ, automatic h",
    "energy": "energy",
    "mmd": "MMD",
    "mmd_fuse": "MMD-FUSE",
    "dcorr": "Dcorr",
    "hsic": "HSIC",
    "fr_ww": "FR-WW",
    "fr_ks": "FR-KS",
    "fr_ks_radial": "radial FR-KS",
    "radial_mean_deviation": "radial mean deviation",
    "crossmatch": "cross-match",
}
SHIPPED_RANKS = {name: rank for rank, name in enumerate(_LABELS)}


def usual_label(method: Method) -> str:
    return _LABELS.get(method.name, method.name) if method.is_shipped else method.name


def usual_rank(method: Method) -> int:
    """Among the methods that no run has put in order, the shipped ones come first."""
    last = len(SHIPPED_RANKS)
    return SHIPPED_RANKS.get(method.name, last) if method.is_shipped else last
