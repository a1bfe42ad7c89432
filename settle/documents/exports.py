"""Tables as CSV, or as a workbook if the name ends in .xlsx. Money is in dollars, and text stays text."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from settle.base.arrays import Array, drop_unused_texts, fill_blanks, is_blank, text_column
from settle.base.money import millionths
from settle.base.words import spreadsheet_text
from settle.documents.files import write_file
from settle.documents.workbooks import workbook

_CHUNK_ROWS = 50_000
_HARMLESS = re.compile(r"[A-Za-z0-9][A-Za-z0-9_ .-]*")


def _csv_text(text: str) -> str:
    if _HARMLESS.fullmatch(text):
        return text
    text = spreadsheet_text(text)
    return '"' + text.replace('"', '""') + '"' if re.search('[",;\n]', text) else text


def decimals(whole: Array, blank: Array, places: int) -> Any:
    """Whole numbers as Arrow text, with a point before the last `places` digits."""
    numbers = pa.array(whole, pa.int64(), mask=blank if blank.any() else None)
    exact = pa.Array.from_buffers(
        pa.decimal64(18, places), len(numbers), numbers.buffers(), numbers.null_count
    )
    return exact.cast(pa.string())


def _csv_column(name: str, column: pd.Series) -> Any:
    if name.endswith("_cents"):
        return decimals(fill_blanks(column), is_blank(column), 2)
    if pd.api.types.is_float_dtype(column):
        blank = ~(np.abs(column.to_numpy()) < 1e11)
        texts = decimals(millionths(np.where(blank, 0, column)), blank, 6)
        return pc.ascii_rtrim(pc.ascii_rtrim(texts, "0"), ".")
    if pd.api.types.is_integer_dtype(column):
        return pa.array(column).cast(pa.string())
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        codes, times = pd.factorize(column)
        return pa.array([*(time.isoformat().replace("+00:00", "Z") for time in times), ""]).take(
            codes % (len(times) + 1)
        )
    values = drop_unused_texts(text_column(column))
    return pa.array([_csv_text(text) for text in values.categories], pa.string()).take(values.codes)


def csv_header(table: pd.DataFrame) -> bytes:
    return (",".join(_csv_text(name.removesuffix("_cents")) for name in table.columns) + "\n").encode()


def csv_rows(table: pd.DataFrame) -> Any:
    """Each row as one text, line end included."""
    columns = [_csv_column(name, table[name]) for name in table.columns]
    columns[-1] = pc.binary_join_element_wise(columns[-1], "\n", "", null_handling="replace")
    return pc.binary_join_element_wise(*columns, ",", null_handling="replace")


def joined_bytes(rows: Any) -> bytes:
    offsets = np.frombuffer(rows.buffers()[1], np.int32)[rows.offset : rows.offset + len(rows) + 1]
    return bytes(rows.buffers()[2][offsets[0] : offsets[-1]]) if len(rows) else b""


def csv_chunks(table: pd.DataFrame) -> Iterator[bytes]:
    yield csv_header(table)
    for start in range(0, len(table), _CHUNK_ROWS):
        yield joined_bytes(csv_rows(table.iloc[start : start + _CHUNK_ROWS]))


def csv_file(*parts: bytes) -> bytes:
    """Excel needs a byte-order mark to read accents; a plain file is better without one."""
    data = b"".join(parts)
    return data if data.isascii() else b"\xef\xbb\xbf" + data


def write_table(path: Path, title: str, table: pd.DataFrame, about: Mapping[str, Any]) -> None:
    """As CSV, or as a workbook with a sheet `about` it if the name ends in .xlsx."""
    is_workbook = path.suffix.lower() == ".xlsx"
    write_file(
        path,
        workbook(about, {title: table}, summary_last=True) if is_workbook else csv_file(*csv_chunks(table)),
    )
