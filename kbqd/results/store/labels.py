"""The tests' labels and their order in tables and figures. Changing them recomputes nothing."""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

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
    # These tests swap the places that they had, and new ones come last.
    given, earlier = iter(labels), read_order(folder)
    order = [*(next(given) if test in labels else test for test in earlier), *given]
    if order != earlier:
        write_whole(folder / "labels" / "tests.order", "\n".join(order).encode())


def read_order(folder: Path) -> list[str]:
    """Of the tests, as the runs gave them. An earlier kbqd did not record it."""
    try:
        names = read_whole(folder / "labels" / "tests.order").decode(errors="replace")
    except FileNotFoundError:
        return []
    return list(dict.fromkeys(names.splitlines()))


def formulas_in(labels: Iterable[str]) -> list[str]:
    """What stands between two dollar signs, with those."""
    return list({formula: None for label in labels for formula in _FORMULA.findall(str(label))})


def read_labels(folder: Path) -> dict[str, str]:
    labels: dict[str, str] = {}
    for path in files_in(folder, "labels/*.json"):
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
