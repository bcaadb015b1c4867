"""Parquet and Feather. Their size limit is on the decoded table, which can be 10,000 times the file."""

from collections.abc import Iterable
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import feather, parquet

from latentcore.tables import limits
from latentcore.tables.formats.containers import UNPACKED, reading
from latentcore.tables.formats.typed import Typed, typed_table

# Arrow cannot cast repeated text to a view.
_VIEWED = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


def _decoded_bytes(values: pa.Array, kind: pa.DataType) -> int:
    """The size that `values`, whose repeated text may still be held once, will have as `kind`."""
    if pa.types.is_dictionary(values.type) and not pa.types.is_dictionary(kind):
        return pc.sum(pc.binary_length(values.dictionary).take(values.indices), min_count=0).as_py()
    if pa.types.is_struct(kind):
        return sum(map(_decoded_bytes, values.flatten(), (member.type for member in kind)))
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return _decoded_bytes(values.flatten(), kind.value_type)
    return values.nbytes


def _table(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> pa.Table:
    kept, size, n_rows = [], 0, 0
    schema = pa.schema([one.with_type(_VIEWED.get(one.type, one.type)) for one in schema], schema.metadata)
    for batch in batches:
        batch.validate(full=True)
        size += sum(map(_decoded_bytes, batch.columns, schema.types))
        n_rows += len(batch)
        limits.check_bytes(size, UNPACKED)
        limits.check_shape(n_rows, len(schema))
        kept.append(batch.cast(schema))
    return pa.Table.from_batches(kept, schema)


def _parquet(content: bytes) -> pa.Table:
    # In the nanoseconds that Spark's and Impala's times get by default, only 1677 to 2262 would fit.
    opened = partial(parquet.ParquetFile, coerce_int96_timestamp_unit="us")
    file = opened(pa.BufferReader(content))
    limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    limits.check_bytes(sum(group.total_byte_size for group in groups), UNPACKED)
    leaves = [file.schema.column(j) for j in range(len(file.schema))]
    limits.check_bytes(file.metadata.num_rows * sum(leaf.length for leaf in leaves), UNPACKED)
    texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
    nested_views = tuple(f"{one.name}." for one in file.schema_arrow if "_view" in str(one.type))
    texts = [path for path in texts if not path.startswith(nested_views)]
    coded = opened(pa.BufferReader(content), read_dictionary=texts)
    batches = (batch for k in range(file.num_row_groups) for batch in coded.iter_batches(1 << 20, [k]))
    return _table(batches, file.schema_arrow)


def _feather(content: bytes) -> pa.Table:
    source = pa.BufferReader(content)
    if content.startswith(b"FEA1"):  # the first version, which has no compression
        return feather.read_table(source)
    if content.startswith(b"ARROW1"):
        file = pa.ipc.open_file(source)
        return _table(map(file.get_batch, range(file.num_record_batches)), file.schema)
    stream = pa.ipc.open_stream(source)
    return _table(stream, stream.schema)


def read_arrow(content: bytes, kind: str) -> Typed:
    with reading(kind):
        table = _parquet(content) if kind == "Parquet" else _feather(content)
    return typed_table(table.to_pandas(integer_object_nulls=True))
