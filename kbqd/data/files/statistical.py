"""The files of Stata, SPSS and SAS, with their value labels and declared missing values."""

import shutil
import tempfile
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

from kbqd.data.cells import Labelled
from kbqd.data.files.columns import Columns, check_size, rows_to_read
from kbqd.errors import InputError


def read_stata(file: IO[bytes], most_rows: int, encoding: str | None) -> Columns:
    import pandas as pd

    def read(**options: Any) -> Any:
        file.seek(0)
        with pd.read_stata(file, iterator=True, **options) as reader:
            width = len(reader.variable_labels())
            frame = reader.read(rows_to_read(width, most_rows))
        check_size(len(frame), width, most_rows)
        return frame

    with warnings.catch_warnings(action="ignore"):  # they are about reading in parts
        codes, labels = read(convert_categoricals=False), {}
        try:
            named = read()
        except ValueError:  # pandas refuses two codes with one label, and the codes will do
            named = codes
    for name in (name for name in codes if named[name].dtype == "category"):
        pairs = zip(codes[name].tolist(), named[name].tolist())
        labels[name] = {code: label for code, label in pairs if isinstance(label, str)}
    return _columns(codes, labels, {})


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
        named = labels.get(name, {})
        if set(cells) <= {None, *named} and measures.get(name) not in ("scale", "ordinal"):
            cells = [named.get(cell) for cell in cells]
        elif named:
            cells = [_labelled(cell, named) for cell in cells]
        values.append(cells)
    return Columns(list(map(str, frame)), values)


def _labelled(cell: Any, labels: Mapping[Any, str]) -> Any:
    if cell not in labels or isinstance(cell, str):
        return labels.get(cell, cell)
    number = Labelled(cell)
    number.by = labels[cell]
    return number
