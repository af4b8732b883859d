"""The key `cases`: the rows of a design that is no full grid."""

from collections.abc import Iterator
from typing import Any

from kbqd.errors import InputError
from kbqd.study.grids import GRID_KEYS, LAYER_KEYS, ROOT_KEYS, Layer

_OF_THE_GRID = [*GRID_KEYS, "sizes"]
_REPLACES = {"sizes": ["k", "n"], "n": ["sizes"]}


def each_case(layers: list[Layer]) -> Iterator[tuple[list[Layer], Layer]]:
    """The layers with one row merged into the first that has cases, and that row's parameters."""
    depth = next((at for at, layer in enumerate(layers) if layer.get("cases") is not None), None)
    if depth is None:
        yield layers, {}
        return
    rows = layers[depth]["cases"]
    if not isinstance(rows, list) or not rows or not all(isinstance(row, dict) for row in rows):
        raise InputError(
            f"cases lists rows, as in [{{n: 10, sd: 1}}, {{n: 20, sd: 3}}], not {rows!r}"
        )
    for row in rows:
        parameters = _parameters(row)
        merged = _merged(layers[depth], row, parameters)
        yield [*layers[:depth], merged, *layers[depth + 1 :]], parameters


def _parameters(row: Layer) -> dict[str, Any]:
    """A row names them beside the grid's keys, or under `parameters`."""
    named = {key: value for key, value in row.items() if key not in _OF_THE_GRID}
    if isinstance(named.get("parameters"), dict):
        named |= named.pop("parameters")
    if wrong := [key for key in named if key in (*LAYER_KEYS, *ROOT_KEYS)]:
        raise InputError(f"a row of cases may set grid keys, sizes and parameters, not {wrong[0]}")
    return named


def _merged(layer: Layer, row: Layer, parameters: dict[str, Any]) -> Layer:
    replaced = {other: None for key in row for other in _REPLACES.get(key, [])}
    grid = {key: row[key] for key in _OF_THE_GRID if key in row}
    if not isinstance(vary := layer.get("vary") or {}, dict):
        raise InputError(f"vary must be a mapping of names to values, not {vary!r}")
    # As a factor of one level, which may itself be a list.
    return layer | replaced | grid | {"vary": vary | {k: [v] for k, v in parameters.items()}}
