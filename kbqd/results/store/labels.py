"""How the runs want their results shown: labels, the order of levels, and further columns.

Changing these recomputes nothing. Each has a file of its own, so that jobs need no lock.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kbqd.model.cells import slug
from kbqd.results.store.files import files_in, json_in, read_whole, write_whole


@dataclass(frozen=True)
class Wording:
    """How the runs want their results to be shown."""

    labels: Mapping[str, str]
    """Of the methods."""
    orders: Mapping[str, Sequence[str]]
    """By factor, its levels as they were given."""
    case_keys: set[str]
    contenders: Mapping[str, Mapping[str, str]]
    """The tests that extend a stored study. Each has the reason for each shape that it left out."""
    words: Mapping[str, str]
    """The key `labels`: for anything that a table or a figure names."""

    @classmethod
    def of(cls, folder: Path) -> "Wording":
        labels, contenders = read_labels(folder), _read(folder, "contender")
        words = _read(folder, "word")
        return cls(labels, read_orders(folder), read_case_keys(folder), contenders, words)


def write_labels(folder: Path, labels: Mapping[str, str | None]) -> None:
    """A file for each test, so that runs of other tests need no lock."""
    _write(folder, "json", labels)
    earlier = _order_of_tests(folder)
    if (order := _reordered(earlier, list(labels))) != earlier:
        write_whole(folder / "labels" / "tests.order", "\n".join(order).encode())


def write_words(folder: Path, words: Mapping[str, str | None]) -> None:
    """Each holds until a run gives another, or None."""
    _write(folder, "word", words)


def _write(folder: Path, suffix: str, texts: Mapping[str, str | None]) -> None:
    for name, text in texts.items():
        path = folder / "labels" / f"{slug(name)}.{suffix}"
        if text is None:
            path.unlink(missing_ok=True)
        else:
            write_whole(path, json.dumps({name: text}).encode())


def write_orders(folder: Path, levels: Mapping[str, list[str]]) -> None:
    """For each column of text, its levels as a run has given them."""
    known = read_orders(folder)
    for key, given in levels.items():
        if (order := _reordered(known.get(key, []), given)) != known.get(key):
            write_whole(
                folder / "labels" / f"{slug(key)}.levels", json.dumps({key: order}).encode()
            )


def read_orders(folder: Path) -> dict[str, list[str]]:
    """By column, `test` among them."""
    orders = {key: list(map(_unguarded, order)) for key, order in _read(folder, "levels").items()}
    return orders | {"test": _order_of_tests(folder)}


def _unguarded(label: str) -> str:
    """0.3.0 recorded a level as its CSV field, which guards what looks like a formula."""
    return label[1:] if label[:2] in ("'=", "'+", "'-", "'@") else label


def _reordered(earlier: list[str], given: list[str]) -> list[str]:
    """Reorder the known levels as in `given`, and append the new ones."""
    waiting, again = iter(given), set(given)
    return [*(next(waiting) if name in again else name for name in earlier), *waiting]


def _order_of_tests(folder: Path) -> list[str]:
    try:
        names = read_whole(folder / "labels" / "tests.order").decode(errors="replace")
    except FileNotFoundError:
        return []
    return list(dict.fromkeys(names.splitlines()))


def read_labels(folder: Path) -> dict[str, str]:
    return _read(folder, "json")


def _read(folder: Path, suffix: str) -> dict[str, Any]:
    labels: dict[str, Any] = {}
    for path in files_in(folder, f"labels/*.{suffix}"):
        with json_in(path) as record:
            labels |= dict(record)
    return labels


def write_contenders(folder: Path, obstacles: Mapping[str, Mapping[str, str]]) -> None:
    for test, own in obstacles.items():
        write_whole(folder / "labels" / f"{slug(test)}.contender", json.dumps({test: own}).encode())


def write_case_keys(folder: Path, names: Iterable[str]) -> None:
    """The parameters that `cases` has set. Each is a column, even a list that never varies."""
    for name in names:
        write_whole(folder / "labels" / f"{slug(name)}.column", name.encode())


def read_case_keys(folder: Path) -> set[str]:
    paths = files_in(folder, "labels/*.column")
    return {read_whole(path).decode(errors="replace") for path in paths}
