"""The cells of a file or a DataFrame, as text."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from kbqd.data import numerals
from kbqd.data.files import read_file
from kbqd.data.files.sheet import Reading
from kbqd.data.text import tidy
from kbqd.errors import InputError
from kbqd.printed.headings import HEADING_OF_N

_MOST_ROWS = 1_000_000


class Cells(NamedTuple):
    columns: list[tuple[str, list[str]]]
    """Each with its heading."""
    lines: list[int]
    """Of each row."""

    def with_decimal_points(self) -> pd.DataFrame:
        """By line. A spreadsheet may have given the numbers decimal commas."""
        frame = pd.DataFrame(dict(self.columns), self.lines, dtype=object)
        of_figures = frame[[key for key in ("alpha", "mcse", "rate", "value") if key in frame]]
        if not any("," in cell for cell in pd.unique(of_figures.to_numpy().ravel())):
            return frame
        return frame.apply(lambda column: column.map({x: _pointed(x) for x in column.unique()}))


def cells_of(table: Any, *, sheet: str | None, encoding: str | None) -> Cells:
    if isinstance(table, str | Path) or hasattr(table, "__fspath__"):
        path = Path(table).expanduser()
        reading = Reading(
            _MOST_ROWS, HEADING_OF_N, is_label=lambda name: True, encoding=encoding, sheet=sheet
        )
        try:
            found = read_file(path, reading)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        frame, lines = found.table.to_pandas(), found.lines.tolist()
    elif hasattr(table, "columns") or isinstance(table, dict | list):
        frame = table.to_pandas() if hasattr(table, "to_pandas") else pd.DataFrame(table)
        lines = list(range(1, len(frame) + 1))
    else:
        raise InputError(
            f"give results, a DataFrame, or the name of a folder or a file, not "
            f"{type(table).__name__}"
        )
    frame = frame.reset_index() if any(frame.index.names) else frame
    return Cells([(_heading(name), _texts(series)) for name, series in frame.items()], lines)


def _heading(name: Any) -> str:
    return tidy(" ".join(map(str, name if isinstance(name, tuple) else [name])))


def _texts(series: "pd.Series[Any]") -> list[str]:
    if series.dtype == "float32":  # through text, so that 0.05 is not 0.050000001
        series = series.astype(str).astype(float)
    elif series.dtype == object:  # whose cells may be lists, or True beside 1
        series = series.map(tidy, na_action="ignore")
    codes, distinct = pd.factorize(series)
    texts = [*map(tidy, distinct.tolist()), ""]
    return [texts[code] for code in codes.tolist()]


def _pointed(cell: str) -> str:
    is_a_fraction = "," in cell and "," in numerals.readings(cell)
    return cell.replace(".", "").replace(",", ".") if is_a_fraction else cell
