"""The files of Stata, SPSS and SAS, with their value labels and declared missing values."""

import io
import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from kbqd.data.files.sheet import Reading, Sheet, check_size, rows_to_read
from kbqd.data.tables.columns import as_arrow
from kbqd.data.text import tidy
from kbqd.errors import InputError


def read_stata(content: bytes, reading: Reading) -> Sheet:
    import pandas as pd

    encoding = reading.encoding
    is_old = not re.search(rb"<release>1(1[89]|2)", content[:64])
    file = io.BytesIO(content)
    with warnings.catch_warnings(action="ignore"), pd.read_stata(file, iterator=True) as reader:
        width = len(reader.variable_labels())
        frame = reader.read(rows_to_read(width, reading.most_rows), convert_categoricals=False)
        check_size(len(frame), width, reading.most_rows)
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
    return _sheet(frame.rename(columns=recoded), labels, {}, reading)


def read_spss(content: bytes, reading: Reading) -> Sheet:
    return _by_readstat("read_sav", "an SPSS file", content, reading)


def read_sas(content: bytes, reading: Reading) -> Sheet:
    """Not by pandas, which misreads those that ReadStat writes. Value labels are kept apart."""
    reader = "read_xport" if content.startswith(b"HEADER") else "read_sas7bdat"
    return _by_readstat(reader, "a SAS file", content, reading)


def _by_readstat(reader: str, kind: str, content: bytes, reading: Reading) -> Sheet:
    try:
        import pyreadstat
    except ImportError as error:
        raise InputError(f"{kind} needs the package pyreadstat: pip install pyreadstat") from error

    with tempfile.TemporaryDirectory() as folder:  # its older versions read only from a path
        path = Path(folder) / "copy"
        path.write_bytes(content)
        read = partial(getattr(pyreadstat, reader), str(path), encoding=reading.encoding)
        width = read(metadataonly=True)[1].number_columns or 1
        frame, facts = read(row_limit=rows_to_read(width, reading.most_rows))
    check_size(len(frame), width, reading.most_rows)
    return _sheet(frame, facts.variable_value_labels, facts.variable_measure, reading)


def _sheet(
    frame: Any,
    labels: Mapping[str, Mapping[Any, str]],
    measures: Mapping[str, str],
    reading: Reading,
) -> Sheet:
    import pyarrow

    columns = []
    for name in frame:
        column, named = frame[name], labels.get(name, {})
        if column.dtype == "float32":  # through text, so that 7.04 is not 7.0399999
            column = column.astype(str).astype(float)
        if named and (reading.is_label(name) or _is_nominal(column, named, measures.get(name))):
            texts = column.map(lambda code: named.get(code) or tidy(code), "ignore")  # noqa: B023
            columns.append(as_arrow(texts.tolist()).dictionary_encode())
        else:
            is_plain = column.dtype.kind in "biuf"
            columns.append(column.to_numpy() if is_plain else as_arrow(column.tolist()))
    return Sheet.of(pyarrow.table(columns, list(map(str, frame))))


def _is_nominal(column: Any, named: Mapping[Any, str], measure: str | None) -> bool:
    """A column whose values all have labels holds categories, unless it is declared a scale."""
    present = set(column.dropna())
    # Labels such as 0, 1, 2 and "3 or more" only restate a count.
    restated = sum(named.get(code) == tidy(code) for code in present)
    is_measured = measure in ("scale", "ordinal") or 2 * restated > len(present)
    return present <= named.keys() and not is_measured
