"""kbqd's tests as the framework gets to know them."""

from collections.abc import Mapping, Sequence
from typing import Any

from kbqd import competitors, scenarios
from kbqd import validation as valid
from kbqd.core.decisions import RULES
from kbqd.core.resampling import SCHEMES
from kbqd.model.plugins import PlugIn
from kbqd.model.settings import RESAMPLING, Setting
from kbqd.shipped.keys import ALL_KEYS, BANDWIDTHS, TESTS

_SETTINGS = [
    Setting("h", valid.bandwidth, BANDWIDTHS, needs_own_call=False),
    Setting(RESAMPLING, valid.one_of(SCHEMES), SCHEMES, default_when_solving=["permutation"]),
    Setting("b", valid.share, [0.8]),
    Setting(
        "rule",
        valid.one_of(RULES),
        ["paper", "calibrated"],
        needs_own_call=False,
        default_when_solving=["calibrated"],
    ),
    Setting("critical_values_at", valid.bandwidth),
]
# What stored results hold for the public competitors, as part of the fingerprint of any script that
# refers to one. A competitor whose decisions change must lose its entry, which sets them aside.
_DIGESTS = {
    id(competitors.crossmatch): "b4e4ffd5e25da47effe63a158095caff",
    id(competitors.dcorr): "666f68be94bb2217db2dea47faa3646f",
    id(competitors.energy): "b791929ff22cc109a2e1a0af91856013",
    id(competitors.fr_ks): "2a18996368605b48468e630c4cba7bba",
    id(competitors.fr_ks_radial): "dd1a3fff41478125a5a622fe53ff1e6c",
    id(competitors.fr_ww): "883f23e43588dc0d7e96f83b6b179e4f",
    id(competitors.hsic): "5331e873a396a06505a68ccb18bcf665",
    id(competitors.mmd): "af6762777142e3f9ef18913be4331009",
    id(competitors.radial_mean_deviation): "45fcaa1e6b36e11b590658735093cb08",
}


class Shipped(PlugIn):
    tests = TESTS
    settings = _SETTINGS
    kinds = ("kernel",)

    def runner(self) -> Any:
        from kbqd.shipped.runner import RUNNER

        return RUNNER

    def presenter(self) -> Any:
        from kbqd.shipped.presenter import PRESENTER

        return PRESENTER

    def has_key(self, key: str) -> bool:
        return key in ALL_KEYS

    def functions(self) -> Sequence[Any]:
        return [getattr(home, name) for home in (scenarios, competitors) for name in home.__all__]

    def digests(self) -> Mapping[int, str]:
        return _DIGESTS
