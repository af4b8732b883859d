"""Parquet and Feather files."""

from typing import IO, Any

from kbqd.data.files.columns import Columns, check_size
from kbqd.data.files.packed import MOST_BYTES, too_many_bytes


def read_parquet(file: IO[bytes], most_rows: int, encoding: str | None) -> Columns:
    from pyarrow.parquet import ParquetFile

    source = ParquetFile(file)
    facts = source.metadata
    groups = [facts.row_group(at) for at in range(facts.num_row_groups)]
    n_values = sum(g.column(at).num_values for g in groups for at in range(facts.num_columns))
    check_size(facts.num_rows, n_values // max(facts.num_rows, 1), most_rows)
    return _columns(source.schema_arrow, source.iter_batches(2**20), most_rows)


def read_feather(file: IO[bytes], most_rows: int, encoding: str | None) -> Columns:
    import pyarrow
    from pyarrow import feather

    start = file.read(4)
    file.seek(0)
    if start == b"FEA1":  # the first version, which is never compressed
        table = feather.read_table(file)
        return _columns(table.schema, table.to_batches(), most_rows)
    if start != b"ARRO":
        stream = pyarrow.ipc.open_stream(file)
        return _columns(stream.schema, stream, most_rows)
    source = pyarrow.ipc.open_file(file)
    return _columns(
        source.schema, map(source.get_batch, range(source.num_record_batches)), most_rows
    )


def _columns(schema: Any, batches: Any, most_rows: int) -> Columns:
    import pyarrow

    kept, n_rows, size = [], 0, 0
    for batch in batches:
        kept.append(batch)
        n_rows, size = n_rows + batch.num_rows, size + batch.nbytes
        check_size(n_rows, len(schema), most_rows)
        if size > MOST_BYTES:
            raise too_many_bytes()
    index = (schema.pandas_metadata or {}).get("index_columns", ())
    return Columns(
        schema.names,
        pyarrow.Table.from_batches(kept, schema).columns,
        tuple(name for name in index if isinstance(name, str)),
        bool(kept) and not any(map(_is_nested, schema.types)),
    )


def _is_nested(kind: Any) -> bool:
    """Or of a type that Arrow cannot compute with."""
    return bool(kind.num_fields) or str(kind).startswith(("extension", "null", "halffloat"))
