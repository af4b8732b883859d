"""Labels, and the order of tests and levels in tables. Changing them recomputes nothing."""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from kbqd.errors import InputError
from kbqd.results.store.cells import slug
from kbqd.results.store.files import files_in, read_whole, write_whole

_FORMULA = re.compile(r"(?<!\\)\$(?:\\.|[^$\\])+\$")
SHIPPED_LABELS = {
    "tn": "Tₙ",
    "auto": "Tₙ, automatic h",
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


def write_labels(folder: Path, labels: Mapping[str, str | None]) -> None:
    """A file for each test, so that runs of other tests need no lock."""
    for test, label in labels.items():
        path = folder / "labels" / f"{slug(test)}.json"
        if label is None:
            path.unlink(missing_ok=True)
        else:
            write_whole(path, json.dumps({test: label}).encode())
    earlier = _order_of_tests(folder)
    if (order := _merged(earlier, list(labels))) != earlier:
        write_whole(folder / "labels" / "tests.order", "\n".join(order).encode())


def write_orders(folder: Path, levels: Mapping[str, list[str]]) -> None:
    """For each column of text, its levels as a run has given them."""
    known = read_orders(folder)
    for key, given in levels.items():
        if (order := _merged(known.get(key, []), given)) != known.get(key):
            write_whole(
                folder / "labels" / f"{slug(key)}.levels", json.dumps({key: order}).encode()
            )


def read_orders(folder: Path) -> dict[str, list[str]]:
    """By column, `test` among them. An earlier kbqd recorded none, or only that."""
    return _read(folder, "levels") | {"test": _order_of_tests(folder)}


def _merged(earlier: list[str], given: list[str]) -> list[str]:
    """Those given again swap the places that they had, and new ones come last."""
    waiting, again = iter(given), set(given)
    return [*(next(waiting) if name in again else name for name in earlier), *waiting]


def _order_of_tests(folder: Path) -> list[str]:
    try:
        names = read_whole(folder / "labels" / "tests.order").decode(errors="replace")
    except FileNotFoundError:
        return []
    return list(dict.fromkeys(names.splitlines()))


def formulas_in(labels: Iterable[str]) -> list[str]:
    """What stands between two dollar signs, with those."""
    return list({formula: None for label in labels for formula in _FORMULA.findall(str(label))})


def read_labels(folder: Path) -> dict[str, str]:
    return _read(folder, "json")


def _read(folder: Path, suffix: str) -> dict[str, Any]:
    labels: dict[str, Any] = {}
    for path in files_in(folder, f"labels/*.{suffix}"):
        try:
            labels |= dict(json.loads(read_whole(path)))
        except (ValueError, TypeError) as error:
            raise InputError(f"{path} is damaged: delete it, and repeat your run") from error
    return labels


def write_case_keys(folder: Path, names: Iterable[str]) -> None:
    """The parameters that `cases` has set. Each is a column, even a list that never varies."""
    for name in names:
        write_whole(folder / "labels" / f"{slug(name)}.column", name.encode())


def read_case_keys(folder: Path) -> set[str]:
    paths = files_in(folder, "labels/*.column")
    return {read_whole(path).decode(errors="replace") for path in paths}
