"""Parquet and Feather files."""

from typing import Any

from kbqd.data.files.packed import check_bytes
from kbqd.data.files.sheet import Reading, Sheet, check_size


def read_parquet(content: bytes, reading: Reading) -> Sheet:
    from pyarrow import BufferReader
    from pyarrow.parquet import ParquetFile

    source = ParquetFile(BufferReader(content))
    facts = source.metadata
    groups = [facts.row_group(at) for at in range(facts.num_row_groups)]
    n_values = sum(g.column(at).num_values for g in groups for at in range(facts.num_columns))
    check_size(facts.num_rows, n_values // max(facts.num_rows, 1), reading.most_rows)
    return _sheet(source.schema_arrow, source.iter_batches(2**20), reading)


def read_feather(content: bytes, reading: Reading) -> Sheet:
    import pyarrow
    from pyarrow import feather

    start, file = content[:4], pyarrow.BufferReader(content)
    if start == b"FEA1":  # the first version, which is never compressed
        table = feather.read_table(file)
        return _sheet(table.schema, table.to_batches(), reading)
    if start != b"ARRO":
        stream = pyarrow.ipc.open_stream(file)
        return _sheet(stream.schema, stream, reading)
    source = pyarrow.ipc.open_file(file)
    return _sheet(source.schema, map(source.get_batch, range(source.num_record_batches)), reading)


def _sheet(schema: Any, batches: Any, reading: Reading) -> Sheet:
    import pyarrow

    kept, n_rows, size = [], 0, 0
    for batch in batches:
        kept.append(batch)
        n_rows, size = n_rows + batch.num_rows, size + batch.get_total_buffer_size()
        check_size(n_rows, len(schema), reading.most_rows)
        check_bytes(size)
    index = (schema.pandas_metadata or {}).get("index_columns", ())
    names = tuple(name for name in index if isinstance(name, str))
    return Sheet.of(pyarrow.Table.from_batches(kept, schema), names)
