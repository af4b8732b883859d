"""The files of Stata, SPSS and SAS, with their value labels and declared missing values."""

import re
import shutil
import tempfile
import warnings
from collections import Counter
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

from kbqd.data.cells import CellValue, Label, Labelled, as_cell, tidy
from kbqd.data.files.columns import Columns, check_size, rows_to_read
from kbqd.errors import InputError


def read_stata(file: IO[bytes], most_rows: int, encoding: str | None) -> Columns:
    import pandas as pd

    is_old = not re.search(rb"<release>1(1[89]|2)", file.read(64))
    file.seek(0)
    with warnings.catch_warnings(action="ignore"), pd.read_stata(file, iterator=True) as reader:
        width = len(reader.variable_labels())
        frame = reader.read(rows_to_read(width, most_rows), convert_categoricals=False)
        check_size(len(frame), width, most_rows)
        # Only a private list says which labels are whose, and pandas' own use refuses repeats.
        sets, of_columns = reader.value_labels(), reader._lbllist

    def recoded(text: Any) -> Any:
        """Before Stata 14 a file does not name its encoding, and pandas reads it as Latin-1."""
        if not (encoding and is_old and isinstance(text, str)):
            return text
        try:
            return text.encode("latin-1").decode(encoding)
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeError as error:
            raise InputError(f"the file is not in {encoding} ({error})") from None

    labels = {}
    for name, of_column in zip(frame, of_columns):
        counts = Counter((named := sets.get(of_column, {})).values())
        labels[recoded(name)] = {
            code: recoded(label) + f" ({code})" * (counts[label] > 1)
            for code, label in named.items()
        }
        if encoding and frame[name].dtype.kind == "O":
            frame[name] = frame[name].map(recoded)
    return _columns(frame.rename(columns=recoded), labels, {})


def read_spss(file: IO[bytes], most_rows: int, encoding: str | None) -> Columns:
    return _by_readstat("read_sav", "an SPSS file", file, most_rows, encoding)


def read_sas(file: IO[bytes], most_rows: int, encoding: str | None) -> Columns:
    """Not by pandas, which misreads those that ReadStat writes. Value labels are kept apart."""
    reader = "read_xport" if file.read(6) == b"HEADER" else "read_sas7bdat"
    file.seek(0)
    return _by_readstat(reader, "a SAS file", file, most_rows, encoding)


def _by_readstat(
    reader: str, kind: str, file: IO[bytes], most_rows: int, encoding: str | None
) -> Columns:
    try:
        import pyreadstat
    except ImportError as error:
        raise InputError(f"{kind} needs the package pyreadstat: pip install pyreadstat") from error

    with tempfile.TemporaryDirectory() as folder:  # its older versions read only from a path
        with (path := Path(folder) / "copy").open("wb") as copy:
            shutil.copyfileobj(file, copy)
        read = partial(getattr(pyreadstat, reader), str(path), encoding=encoding)
        width = read(metadataonly=True)[1].number_columns or 1
        frame, facts = read(row_limit=rows_to_read(width, most_rows))
    check_size(len(frame), width, most_rows)
    return _columns(frame, facts.variable_value_labels, facts.variable_measure)


def _columns(
    frame: Any, labels: Mapping[str, Mapping[Any, str]], measures: Mapping[str, str]
) -> Columns:
    """A column whose values all have labels holds categories, unless it is declared a scale."""
    values = []
    for name in frame:
        column = frame[name]
        if column.dtype == "float32":  # through text, so that 7.04 is not 7.0399999
            column = column.astype(str).astype(float)
        cells = column.astype(object).where(column.notna(), None).tolist()
        named, present = labels.get(name, {}), set(cells) - {None}
        # Labels such as 0, 1, 2 and "3 or more" only restate a count.
        restated = sum(named.get(cell) == tidy(as_cell(cell)) for cell in present if cell in named)
        is_measured = measures.get(name) in ("scale", "ordinal") or 2 * restated > len(present)
        is_nominal = present <= named.keys() and not is_measured
        shown = {code: _labelled(code, Label(label), is_nominal) for code, label in named.items()}
        values.append([shown.get(cell, cell) for cell in cells] if shown else cells)
    return Columns(list(map(str, frame)), values)


def _labelled(code: Any, label: Label, is_nominal: bool) -> CellValue:
    if is_nominal or isinstance(code, str):
        return label
    number = Labelled(code)
    number.by = label
    return number
