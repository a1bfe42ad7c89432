"""The two forms in which a sheet holds a column: floats with their blanks, or trimmed text."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from settle.base.arrays import Array, Floats, Mask, sorted_text_from_codes, text_from_codes
from settle.base.words import tidy
from settle.reading.sources import limits


@dataclass(frozen=True)
class FloatCells:
    values: Floats
    blank: Mask

    def __getitem__(self, rows: Any) -> "FloatCells":
        return FloatCells(self.values[rows], self.blank[rows])


def cells_of(column: Any, file: str, title: str, rows: Array) -> Any:
    """A grid's column as `FloatCells` or as text. A cell that is too long is refused."""
    if column.type == pa.float64():
        blank = column.is_null().to_numpy() if column.null_count else np.zeros(len(column), bool)
        return FloatCells((column.fill_null(0.0) if column.null_count else column).to_numpy(), blank)
    if not len(column):
        return text_from_codes(np.zeros(0, np.int8), [])
    texts = column.chunk(0).dictionary.to_pylist()
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in column.chunks])
    longest = max(texts, key=len)
    if len(longest) > limits.CELL_CHARACTERS:
        raise limits.cell_too_long(file, int(rows[np.argmax(codes == texts.index(longest))]), title)
    return sorted_text_from_codes(codes, [tidy(text) for text in texts])
