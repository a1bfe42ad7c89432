"""Parses regular delimited text with pyarrow."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.csv

TEXT = pa.dictionary(pa.int32(), pa.string())
BLOCK_BYTES = 2**22
# One parse uses every core. Taking turns lets the first file be checked while the next is parsed.
_PARSING = threading.Lock()


@dataclass(frozen=True)
class Shape:
    """How to parse a text. `kinds` has the type of each wanted column, by its place as text."""

    delimiter: str
    header_row: int
    width: int
    kinds: Mapping[str, Any]


def empty_buffer(size: int) -> pa.Buffer:
    """Memory that pyarrow owns. A pyarrow thread that frees Python's memory at exit aborts the process."""
    # Unlike the default pool, the system's gives a large block back as soon as it is freed.
    return pa.allocate_buffer(size, pa.system_memory_pool())


def arrow_buffer(*blocks: bytes) -> pa.Buffer:
    """The blocks, end to end, in pyarrow's own memory."""
    buffer = empty_buffer(sum(map(len, blocks)))
    pa.FixedSizeBufferWriter(buffer).writelines(blocks)
    return buffer


def parsed(data: pa.Buffer, shape: Shape) -> Any:
    """The table, or None if the text does not have this shape."""
    reading = pyarrow.csv.ReadOptions(
        skip_rows=shape.header_row + 1,
        column_names=list(map(str, range(shape.width))),
        block_size=BLOCK_BYTES,
        use_threads=len(data) > BLOCK_BYTES,
    )
    parsing = pyarrow.csv.ParseOptions(delimiter=shape.delimiter, ignore_empty_lines=False)
    converting = pyarrow.csv.ConvertOptions(
        column_types=shape.kinds, include_columns=list(shape.kinds), null_values=[""]
    )
    try:
        with _PARSING:
            return pyarrow.csv.read_csv(pa.BufferReader(data), reading, parsing, converting)
    except pa.ArrowInvalid:
        return None
