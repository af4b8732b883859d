"""The truths and the α by which estimates are judged. Changing them recomputes nothing.

Each run that changes some adds a file, and a later file overrides an earlier. So jobs need no lock.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from kbqd.errors import InputError
from kbqd.results.store.cells import Cell, Family, digest
from kbqd.results.store.files import files_in, read_whole, write_whole

Truth = float | dict[str, float] | None


class Estimand(NamedTuple):
    """Of one method in one cell."""

    truth: Truth = None
    """One for all its outputs, or one for each by name."""
    alphas: tuple[float, ...] = (0.05,)

    def truth_of(self, output: str) -> float | None:
        return self.truth.get(output) if isinstance(self.truth, dict) else self.truth


def estimand_key(family: Family, cell: Cell, method: str) -> str:
    return digest([family, cell.scenario[:3], cell.effect, method], 16)


def estimand_in(known: Mapping[str, Estimand], family: Family, cell: Cell, method: str) -> Estimand:
    return known.get(estimand_key(family, cell, method), Estimand())


def estimand_files(folder: Path) -> list[Path]:
    return files_in(folder, "estimands/*.json")


def read_estimands(folder: Path) -> dict[str, Estimand]:
    found: dict[str, Estimand] = {}
    for path in estimand_files(folder):
        try:
            for key, (truth, alphas) in json.loads(read_whole(path)).items():
                found[key] = _updated(found.get(key), Estimand(truth, alphas))
        except (ValueError, TypeError, AttributeError) as error:
            raise InputError(f"{path} is damaged: delete it, and repeat your run") from error
    return found


def write_estimands(folder: Path, estimands: Mapping[str, Estimand]) -> None:
    known = read_estimands(folder) if estimands else {}
    changed = {
        k: new for k, new in estimands.items() if _updated(known.get(k), new) != known.get(k)
    }
    if changed:
        numbers = (path.name[:6] for path in estimand_files(folder))
        number = 1 + max(map(int, filter(str.isdecimal, numbers)), default=0)
        name = f"{number:06d}-{digest(changed)}.json"
        write_whole(folder / "estimands" / name, json.dumps(changed).encode())


def _updated(old: Estimand | None, new: Estimand) -> Estimand:
    """A truth replaces the one before, and an α joins them, as it does among the rates."""
    return Estimand(new.truth, tuple(sorted({*(old.alphas if old else ()), *new.alphas})))
