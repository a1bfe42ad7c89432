"""A grid of cells from anywhere: a text file, a worksheet, a Parquet file or a DataFrame."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from settle.base.arrays import Array
from settle.base.errors import refusal
from settle.base.words import bare_word
from settle.reading.sources.numbers import STORED_FRACTION

HEAD_ROWS = 60
# Not pa.ArrowException, which includes running out of memory.
UNFIT_VALUES = (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError)


@dataclass(frozen=True)
class Grid:
    """Columns by position, each of floats or of dictionary-encoded text, and their row numbers."""

    columns: dict[int, Any]
    rows: Array


class Source(ABC):
    """A grid of cells, such as a text file or a worksheet, that has not been interpreted yet."""

    delimiter = ""
    sheet_name = ""
    hidden_sheets: Sequence[str] = ()  # of the same workbook

    def __init__(self, name: str) -> None:
        self.name = name
        self.warnings: list[str] = []
        self.picked: dict[int, set[str]] = {}  # the bare words that a layout's `where` wants, by column

    @property
    @abstractmethod
    def head(self) -> list[list[str]]:
        """The first rows, as text."""

    @abstractmethod
    def grid(self, header_row: int, wanted: Collection[int], numbers: Collection[int]) -> Grid:
        """Returns the wanted columns below the header. The columns in `numbers` may be returned as floats."""

    def spare_grid(self, header_row: int, wanted: Collection[int]) -> Grid:
        """Returns columns that are inspected but not read as data.

        A cell with an error in them is allowed.
        """
        return self.grid(header_row, wanted, ())

    def text(self) -> str:
        """Returns the whole content as text. Use it for a text file that is not a table."""
        return ""

    @cached_property
    def _squashed(self) -> list[set[str]]:
        return [{bare_word(cell[:200]) for cell in row} for row in self.head]

    def find_header(self, *names: str) -> int | None:
        """The position of the first row that has all these names, ignoring case and spacing, or None."""
        wanted = {bare_word(name) for name in names}
        return next((index for index, row in enumerate(self._squashed) if wanted <= row), None)


def empty_buffer(size: int) -> pa.Buffer:
    """Memory that pyarrow owns. A pyarrow thread that frees Python's memory at exit aborts the process."""
    # Unlike the default pool, the system's gives a large block back as soon as it is freed.
    return pa.allocate_buffer(size, pa.system_memory_pool())


def arrow_buffer(*blocks: bytes) -> pa.Buffer:
    """The blocks, end to end, in pyarrow's own memory."""
    buffer = empty_buffer(sum(map(len, blocks)))
    pa.FixedSizeBufferWriter(buffer).writelines(blocks)
    return buffer


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, float):
        return "" if value != value else f"{value:.0f}" if value.is_integer() else str(value)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value)


def text_grid(
    source: Source,
    rows: Sequence[Sequence[Any]],
    header_row: int,
    wanted: Collection[int],
    numbers: Collection[int] = (),
) -> Grid:
    """The slow path, for rows of any length. A short row ends in blanks."""
    body = rows[header_row + 1 :]
    if source.delimiter:
        width = max((i + 1 for i, name in enumerate(source.head[header_row]) if name.strip()), default=0)
        for number, row in enumerate(body, header_row + 2):
            if len(row) > width and (extra := "".join(row[width:]).strip(" \0\x1a")):
                if _is_of_another_table(row, width, source.picked):
                    continue
                raise refusal(
                    f"the row has more cells than the header, which has {width}",
                    f"Put quotes around a name or number that contains '{source.delimiter}'.",
                    file=source.name,
                    row=number,
                    value=extra,
                )
    columns = {}
    for index in wanted:
        as_text = _number_text if index in numbers else cell_text
        texts = [as_text(row[index]) if index < len(row) else "" for row in body]
        columns[index] = pc.dictionary_encode(pa.chunked_array([texts], "string"))
    return Grid(columns, np.arange(header_row + 2, len(rows) + 1, dtype=np.int32))


def _is_of_another_table(row: Sequence[str], width: int, picked: dict[int, set[str]]) -> bool:
    """Whether a row that is too wide is not picked, even if a stray delimiter has pushed its cells along."""
    surplus = max(index + 1 for index, cell in enumerate(row) if cell.strip()) - width
    for at, words in picked.items():
        if at < width and bare_word(row[at]) not in words and bare_word(row[at + surplus]) not in words:
            return True
    return False


def _number_text(value: Any) -> str:
    """A workbook's own fraction is marked, since its point is no sign of how typed text is meant."""
    text = cell_text(value)
    return text + STORED_FRACTION if isinstance(value, float) and "." in text and "e" not in text else text


class RowsSource(Source):
    """A source made from rows of Python values."""

    def __init__(self, name: str, rows: Sequence[Sequence[Any]]) -> None:
        super().__init__(name)
        self._rows = rows

    @property
    def rows(self) -> Sequence[Sequence[Any]]:
        """Every row, header included."""
        return self._rows

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, as text."""
        return [[cell_text(value) for value in row] for row in self.rows[:HEAD_ROWS]]

    def grid(self, header_row: int, wanted: Collection[int], numbers: Collection[int]) -> Grid:
        """Returns the wanted columns below the header."""
        return text_grid(self, self.rows, header_row, wanted, numbers)


class ArrowSource(Source):
    """Typed columns. Rows are numbered as a spreadsheet would, with the header as row 1."""

    def __init__(self, name: str, table: Any) -> None:
        super().__init__(name)
        self._table = table

    @classmethod
    def of_frame(cls, name: str, frame: pd.DataFrame) -> "ArrowSource":
        named = [level for level in frame.index.names if level is not None and level not in frame.columns]
        frame = frame.reset_index(named) if named else frame
        columns = [_arrow_column(frame.iloc[:, index]) for index in range(frame.shape[1])]
        return cls(name, pa.table(columns, names=[cell_text(label) for label in frame.columns]))

    @property
    def head(self) -> list[list[str]]:
        return [list(self._table.column_names)]

    def grid(self, header_row: int, wanted: Collection[int], numbers: Collection[int]) -> Grid:
        try:
            columns = {index: _typed(self._table.column(index), index in numbers) for index in wanted}
        except UNFIT_VALUES as error:
            remedy = "Put a single text, number or time in each cell."
            raise refusal(f"a column cannot be read ({error})", remedy, file=self.name) from None
        return Grid(columns, np.arange(2, self._table.num_rows + 2, dtype=np.int32))


def _arrow_column(values: pd.Series) -> Any:
    if values.dtype != object:
        try:
            return pa.array(values, from_pandas=True)
        except UNFIT_VALUES:
            pass
    return pa.array([cell_text(value) for value in values], pa.string())


def _typed(column: Any, number: bool) -> Any:
    kind = column.type
    if number and (pa.types.is_float64(kind) or pa.types.is_integer(kind)):
        return column.cast(pa.float64(), safe=False)
    if pa.types.is_null(kind) or pa.types.is_float32(kind) or pa.types.is_decimal(kind):
        column = column.cast(pa.string())
    if not pa.types.is_dictionary(column.type):
        column = pc.dictionary_encode(column)
    # pyarrow 22 cannot combine the chunks of a column that has none.
    whole = column.combine_chunks() if column.num_chunks else pa.array([], pa.string()).dictionary_encode()
    texts = pa.array([*map(cell_text, whole.dictionary.to_pylist()), ""], pa.string())
    codes = whole.indices.cast(pa.int32()).fill_null(len(texts) - 1)
    return pa.chunked_array([pa.DictionaryArray.from_arrays(codes, texts)])
