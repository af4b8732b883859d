"""Puts values of the key that is solved for into the keys of a study."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from math import gcd, lcm
from typing import Any

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.study.design.grids import GRID_KEYS, OF_ESTIMATES, Layer

_LONGEST_STEP = 10


def check_solvable(config: Layer, key: str) -> None:
    if valid.name("solve", key) in (*GRID_KEYS, *OF_ESTIMATES, "sizes") and key not in (
        "n",
        "effect",
    ):
        raise InputError(f"solve must be n, effect or a numeric parameter, not {key}")
    rows = (row for layer in _layers(config) for row in _rows(layer))
    holders = [config.get("parameters"), config.get("vary"), *rows]
    if any(isinstance(held, dict) and held.get(key) is not None for held in [config, *holders]):
        raise InputError(f"{key} is solved for, so give its range as `between` and leave {key} out")
    if config.get("mcse") is not None or config["shards"] != 1:
        raise InputError("a search takes neither mcse nor shards: `tolerance` says when it stops")


def with_values(config: Layer, key: str, values: Sequence[float]) -> Layer:
    """For n, any `sizes` keep their ratio, and n is their largest group."""
    config = deepcopy(config)
    if key != "n":
        (config if key == "effect" else config.setdefault("vary", {}))[key] = list(values)
        return config
    config["common"]["n"] = list(values)
    for layer in _with_rows(config):
        if ratios := _ratios(layer):
            layer["sizes"] = [_sizes_at(n, ratio) for ratio in ratios for n in values]
        elif layer.get("n") is not None:
            layer["n"] = list(values)
    return config


def step_of_n(config: Layer) -> int:
    """The n are multiples of it, so that a simple ratio of sizes is exact."""
    ratios = (ratio for layer in _with_rows(config) for ratio in _ratios(layer))
    step = lcm(*(max(ratio) // gcd(*ratio) for ratio in ratios))
    return step if step <= _LONGEST_STEP else 1


def _ratios(layer: Layer) -> list[list[int]]:
    if (sizes := layer.get("sizes")) is None:
        return []
    is_nested = isinstance(sizes, list) and all(isinstance(each, list) for each in sizes)
    designs = sizes if is_nested else [sizes]
    if not all(isinstance(each, list) and each for each in designs):
        raise InputError(f"sizes gives the ratio of the groups, as in [1, 2], not {sizes!r}")
    ratios = []
    for design in designs:
        whole = [valid.whole(1)("each size", size) for size in design]
        in_lowest_terms = [size // gcd(*whole) for size in whole]
        if in_lowest_terms not in ratios:
            ratios.append(in_lowest_terms)
    return ratios


def _sizes_at(n: float, ratio: Sequence[int]) -> list[int]:
    return [max(2, round(n * size / max(ratio))) for size in ratio]


def _with_rows(config: Layer) -> list[Layer]:
    return [each for layer in _layers(config) for each in (layer, *_rows(layer))]


def _layers(config: Layer) -> Iterator[Layer]:
    """The root, its grids and their scenarios. The builder refuses any that is no mapping."""
    grids: Any = config["grids"].values() if isinstance(config["grids"], dict) else ()
    for layer in (layer for layer in (config, *grids) if isinstance(layer, dict)):
        yield layer
        yield from [layer["scenario"]] if isinstance(layer.get("scenario"), dict) else ()


def _rows(layer: Layer) -> list[Layer]:
    rows = layer.get("cases")
    return [row for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []
