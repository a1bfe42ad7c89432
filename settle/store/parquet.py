"""Tables to Parquet and back. Millionths are stored as decimals, and seconds as UTC timestamps.

Decode only memory that pyarrow owns, never `bytes`. `verified_bytes` says why.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from settle.base.arrays import (
    arrays_of,
    fill_blanks,
    frame_of,
    is_blank,
    shared_codes,
    sorted_text_from_codes,
    text_column,
    text_from_codes,
    with_blanks,
)
from settle.base.threads import FEW_ROWS
from settle.model.frames import arrow_table
from settle.store.manifest import sha256

_DECIMAL = pa.decimal64(18, 6)
_TIME = pa.timestamp("ms", "UTC")
_ROWS_PER_GROUP = 2**22


@dataclass(frozen=True)
class Encoded:
    data: Any
    sha256: str
    rows: int


def encode(frame: pd.DataFrame, numbers: Collection[str] = (), times: Collection[str] = ()) -> Encoded:
    return encode_parts([arrays_of(frame)], numbers, times)


def encode_parts(
    tables: Sequence[dict[str, Any]], numbers: Collection[str] = (), times: Collection[str] = ()
) -> Encoded:
    """Tables of arrays with the same columns, end to end. Their numbers are not copied to be joined."""
    fields, columns = [], []
    for name in tables[0]:
        parts = [table[name] for table in tables]
        if isinstance(parts[0].dtype, pd.CategoricalDtype):
            column = _texts(parts)
        else:
            column = pa.chunked_array([_arrow(part, name in numbers, name in times) for part in parts])
        may_be_blank = isinstance(parts[0].dtype, pd.Int64Dtype) or column.null_count > 0
        fields.append(pa.field(name, column.type, nullable=may_be_blank))
        columns.append(column)
    whole = [f.name for f in fields if pa.types.is_integer(f.type) or f.type in (_DECIMAL, _TIME)]
    return _written(
        pa.Table.from_arrays(columns, schema=pa.schema(fields)),
        use_dictionary=[field.name for field in fields if pa.types.is_dictionary(field.type)],
        column_encoding=dict.fromkeys(whole, "DELTA_BINARY_PACKED"),
        compression={field.name: "none" if field.name in numbers else "snappy" for field in fields},
        store_decimal_as_integer=True,
        write_statistics=False,
    )


def encode_plain(frame: pd.DataFrame) -> Encoded:
    """A small table of any plain types."""
    return _written(arrow_table(frame))


def _written(table: Any, **options: Any) -> Encoded:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, row_group_size=_ROWS_PER_GROUP, write_batch_size=16_384, **options)
    data = sink.getvalue()
    return Encoded(data, sha256(data), table.num_rows)


def _texts(parts: list[pd.Categorical]) -> Any:
    texts = [text_column(part) for part in parts]
    codes, names = shared_codes(texts) if len(texts) > 1 else ([texts[0].codes], texts[0].categories)
    indices = np.concatenate(codes, dtype=np.int32)
    return pa.DictionaryArray.from_arrays(indices, pa.array(names.to_numpy(), pa.string()), safe=False)


def _arrow(values: Any, is_number: bool, is_time: bool) -> Any:
    if is_time:
        blank = is_blank(values)
        return pa.array(fill_blanks(values) * 1000, _TIME, mask=blank if blank.any() else None)
    column = pa.array(values, from_pandas=True)
    return (
        pa.Array.from_buffers(_DECIMAL, len(column), column.buffers(), column.null_count)
        if is_number
        else column
    )


def decode_plain(data: pa.Buffer) -> pd.DataFrame:
    table: pd.DataFrame = pq.ParquetFile(pa.BufferReader(data)).read().to_pandas(ignore_metadata=True)
    return table


def decode_together(files: Sequence[pa.Buffer], columns: list[str]) -> tuple[pd.DataFrame, list[int]]:
    """Some columns of many small plain tables, end to end, and each one's count of rows."""
    tables = [pq.ParquetFile(pa.BufferReader(data)).read(columns, use_threads=False) for data in files]
    return pa.concat_tables(tables, promote_options="permissive").to_pandas(), list(map(len, tables))


def decode(data: pa.Buffer, without: Collection[str] = (), participant: str | None = None) -> pd.DataFrame:
    """With `participant`, only the rows that name it are converted."""
    file = pq.ParquetFile(pa.BufferReader(data))
    names = [name for name in file.schema_arrow.names if name not in without]
    table = file.read(names, use_threads=file.metadata.num_rows >= FEW_ROWS)
    if participant is not None:
        table = table.filter(pc.equal(table["participant"], participant))
        for place, field in enumerate(table.schema):
            if pa.types.is_dictionary(field.type):  # it still lists everyone's names
                table = table.set_column(place, field, table[place].cast(pa.string()).dictionary_encode())
    return frame_of({field.name: _pandas(table[field.name], field) for field in table.schema})


def _pandas(column: Any, field: Any) -> Any:
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_dictionary(field.type):
        if not len(array):
            return text_from_codes(np.zeros(0, np.int8), [])
        return sorted_text_from_codes(array.indices.to_numpy(), array.dictionary.to_pylist())
    if field.type not in (_DECIMAL, _TIME, pa.int64()):
        return array.to_numpy(zero_copy_only=False)
    whole = pa.Array.from_buffers(pa.int64(), len(array), array.buffers(), array.null_count, array.offset)
    values = (whole.fill_null(0) if whole.null_count else whole).to_numpy()
    values = values // 1000 if field.type == _TIME else values
    if not field.nullable:
        return values
    return with_blanks(values, whole.is_null().to_numpy(zero_copy_only=False) if whole.null_count else None)
