"""The files of Stata, SPSS and SAS, with their value labels and declared missing values."""

import shutil
import tempfile
import warnings
from collections.abc import Mapping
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
    try:
        import pyreadstat
    except ImportError as error:
        raise InputError(
            "an SPSS file needs the package pyreadstat: pip install pyreadstat"
        ) from error

    with tempfile.TemporaryDirectory() as folder:  # its older versions read only from a path
        with (path := Path(folder) / "copy.sav").open("wb") as copy:
            shutil.copyfileobj(file, copy)
        width = pyreadstat.read_sav(str(path), metadataonly=True, encoding=encoding)[
            1
        ].number_columns
        limit = rows_to_read(width or 1, most_rows)
        frame, facts = pyreadstat.read_sav(str(path), row_limit=limit, encoding=encoding)
    check_size(len(frame), width or 1, most_rows)
    return _columns(frame, facts.variable_value_labels, facts.variable_measure)


def read_sas(file: IO[bytes], most_rows: int, encoding: str | None) -> Columns:
    """Its value labels are in a catalogue of their own, and are not read."""
    import pandas as pd

    is_transport, _ = file.read(6) == b"HEADER", file.seek(0)
    options: dict[str, Any] = {"format": "xport", "encoding": encoding or "latin-1"}
    if not is_transport:
        options = {"format": "sas7bdat", "encoding": encoding or "infer"}
    with pd.read_sas(file, iterator=True, **options) as reader:
        frame = reader.read(rows_to_read(len(getattr(reader, "columns", ())), most_rows))
    check_size(len(frame), frame.shape[1], most_rows)
    if is_transport:  # pandas reads its zero as 5.4e-79
        numbers = frame.select_dtypes(float)
        frame[list(numbers)] = numbers.mask(numbers.abs() < 1e-78, 0.0)
    return _columns(frame, {}, {})


def _columns(
    frame: Any, labels: Mapping[str, Mapping[Any, str]], measures: Mapping[str, str]
) -> Columns:
    """A column whose values all have labels holds categories, unless it is declared a scale."""
    values = []
    for name in frame:
        column = frame[name]
        if column.dtype == "float32":  # through text, so that 7.04 is not 7.0399999
            column = column.astype(str).astype(float)
        cells, named = (
            column.astype(object).where(column.notna(), None).tolist(),
            labels.get(name, {}),
        )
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
