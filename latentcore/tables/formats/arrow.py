"""Parquet and Feather. Their size limit is on the decoded table, which can be 10,000 times the file."""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import feather, parquet

from latentcore.tables import limits
from latentcore.tables.formats.containers import UNPACKED
from latentcore.tables.formats.typed import Typed, typed_table


def _decoded_bytes(values: pa.Array, kind: pa.DataType) -> int:
    """The size that `values`, whose repeated text may still be held once, will have as `kind`."""
    if pa.types.is_dictionary(values.type) and not pa.types.is_dictionary(kind):
        return pc.sum(pc.binary_length(values.dictionary).take(values.indices), min_count=0).as_py()
    if pa.types.is_struct(kind):
        return sum(map(_decoded_bytes, values.flatten(), (member.type for member in kind)))
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return _decoded_bytes(values.flatten(), kind.value_type)
    return values.nbytes


def _table(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> Typed:
    kept, size, n_rows = [], 0, 0
    for batch in batches:
        batch.validate(full=True)
        size += sum(map(_decoded_bytes, batch.columns, schema.types))
        n_rows += len(batch)
        limits.check_bytes(size, UNPACKED)
        limits.check_shape(n_rows, len(schema))
        kept.append(batch.cast(schema))
    return typed_table(pa.Table.from_batches(kept, schema).to_pandas(integer_object_nulls=True))


def read_parquet(content: bytes) -> Typed:
    file = parquet.ParquetFile(pa.BufferReader(content))
    limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    limits.check_bytes(sum(group.total_byte_size for group in groups), UNPACKED)
    leaves = [file.schema.column(j) for j in range(len(file.schema))]
    limits.check_bytes(file.metadata.num_rows * sum(leaf.length for leaf in leaves), UNPACKED)
    texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
    coded = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=texts)
    batches = (batch for k in range(file.num_row_groups) for batch in coded.iter_batches(1 << 20, [k]))
    return _table(batches, file.schema_arrow)


def read_feather(content: bytes) -> Typed:
    source = pa.BufferReader(content)
    if content.startswith(b"FEA1"):  # the first version, which has no compression
        return typed_table(feather.read_table(source).to_pandas(integer_object_nulls=True))
    if content.startswith(b"ARROW1"):
        file = pa.ipc.open_file(source)
        return _table(map(file.get_batch, range(file.num_record_batches)), file.schema)
    stream = pa.ipc.open_stream(source)
    return _table(stream, stream.schema)
