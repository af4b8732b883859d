"""The values of the keys that a study leaves out. Some depend on the rest of it."""

from collections.abc import Sequence
from math import ceil
from typing import Any

from kbqd.model.plugins import known_settings, offered_tests
from kbqd.model.settings import RESAMPLES
from kbqd.study.design.grids import MAX_VALUES_OF_A_FAMILY, Layer, as_list

ALPHA = 0.05
_REPLICATIONS, _CAP_OF_A_PRECISION = 1000, 100_000


def usual_config() -> Layer:
    """That of a call from Python, before its arguments. configs/config.yaml says the same."""
    return {
        "scenario": None,
        "grids": {},
        "analyses": {},
        "common": {},
        "profile": {"name": "custom"},
        "seed": 1,
        "n_jobs": None,
        "block_seconds": 15,
        "shards": 1,
        "shard": None,
        "retry_failed": False,
        "dry_run": False,
    }


def usual_values() -> dict[str, list[Any]]:
    """Of the grid keys that have one default for all studies."""
    of_settings = {name: list(each.default) for name, each in known_settings().items()}
    return {"tests": list(offered_tests())[:1], "alpha": [ALPHA], **of_settings}


def without_usual_values(common: Layer) -> Layer:
    """A key that merely states its default is none that the user has given."""
    usual = usual_values()
    return {key: value for key, value in common.items() if as_list(value) != usual.get(key)}


def default_of(setting: str, alphas: Sequence[float]) -> Sequence[Any]:
    if setting == RESAMPLES.name:
        return [default_resamples(alphas)]
    return known_settings()[setting].default


def default_resamples(alphas: Sequence[float]) -> int:
    """Below the usual level, enough for ten resamples to lie beyond the critical value."""
    alpha = min(alphas)
    return 150 if alpha >= ALPHA else ceil(round(10 / alpha, 6)) - 1


def default_replications(values_per_replication: int, *, is_a_cap: bool) -> int:
    if not is_a_cap:
        return _REPLICATIONS
    affordable = MAX_VALUES_OF_A_FAMILY // values_per_replication
    return max(min(_CAP_OF_A_PRECISION, affordable), _REPLICATIONS)
