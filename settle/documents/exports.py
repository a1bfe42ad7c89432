"""Tables as CSV, JSON and XLSX. Money is written in dollars, and users' text stays text."""

import datetime as dt
import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from settle.base.arrays import Array, drop_unused_texts, fill_blanks, is_blank, text_column
from settle.base.errors import refusal
from settle.base.messages import Message, advice, spelled
from settle.base.money import dollars, millionths, number_text
from settle.base.words import spreadsheet_text
from settle.documents.cells import heading
from settle.documents.files import write_file

_CHUNK_ROWS = 200_000
_EXCEL_ROWS = 1_048_575
_EXCEL_CHARACTERS = 32_767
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


class FormattedRows:
    """Rows are formatted many participants at a time, which is far faster than one by one."""

    def __init__(self, formatted: Callable[[slice], Any]) -> None:
        self._formatted, self._held, self._texts = formatted, slice(0, 0), pa.array([], pa.string())

    def __getitem__(self, rows: slice) -> Any:
        if rows.start == rows.stop:
            return self._texts[:0]
        if not self._held.start <= rows.start < rows.stop <= self._held.stop:
            self._held = slice(rows.start, max(rows.stop, rows.start + _CHUNK_ROWS))
            self._texts = self._formatted(self._held)
        return self._texts[rows.start - self._held.start : rows.stop - self._held.start]


def csv_chunks(table: pd.DataFrame) -> Iterator[bytes]:
    yield csv_header(table)
    for start in range(0, len(table), _CHUNK_ROWS):
        yield joined_bytes(csv_rows(table.iloc[start : start + _CHUNK_ROWS]))


def csv_file(*parts: bytes) -> bytes:
    """Excel needs a byte-order mark to read accents; a plain file is better without one."""
    data = b"".join(parts)
    return data if data.isascii() else b"\xef\xbb\xbf" + data


def plain(value: Any) -> Any:
    """Anything of ours as JSON's types. Each `x_cents` also gets `x`, as exact text in dollars."""
    if isinstance(value, pd.DataFrame):
        return [plain(row) for row in value.to_dict("records")]
    if is_dataclass(value):
        return plain({field.name: getattr(value, field.name) for field in fields(value)})
    if isinstance(value, Mapping):
        record = {}
        for key, item in value.items():
            record[str(key)] = item = plain(item)
            if str(key).endswith("_cents"):
                record[key.removesuffix("_cents")] = None if item is None else str(dollars(item))
        return record
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Message):
        return spelled(value)
    if isinstance(value, Fraction | Decimal):
        return number_text(Fraction(value), 12)
    if value is None or pd.isna(value):
        return None
    if isinstance(value, dt.date):
        return value.isoformat()
    return value.item() if isinstance(value, np.generic) else value


def json_text(value: Any) -> str:
    return json.dumps(plain(value), indent=1, allow_nan=False) + "\n"


def workbook(
    summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], summary_last: bool = False
) -> bytes:
    """A summary sheet, and a sheet for each table, with real numbers and dates."""
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        if isinstance(date := summary.get("date"), dt.date):  # so that it is the same file whenever written
            book.set_properties({"created": dt.datetime.combine(date, dt.time())})
        styles = {
            "money": book.add_format({"num_format": "#,##0.00;-#,##0.00"}),
            "date": book.add_format({"num_format": "yyyy-mm-dd", "align": "left"}),
            "time": book.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"}),
            "heading": book.add_format({"bold": True}),
        }
        sheets = {title: book.add_worksheet(heading(title)) for title in (tables if summary_last else ())}
        sheet = book.add_worksheet("Summary")
        sheet.set_column(0, 1, 34)
        for row, (name, value) in enumerate(summary.items()):
            sheet.write_string(row, 0, heading(name), styles["heading"])
            for column, piece in enumerate(_in_pieces(value), 1):
                _write_cell(sheet, row, column, name, piece, styles)
        for title, table in tables.items():
            if len(table) > _EXCEL_ROWS:
                raise refusal(
                    f"{len(table):,} lines do not fit in an Excel worksheet",
                    advice("Use {formats}.", formats="csv"),
                )
            _write_table(sheets.get(title) or book.add_worksheet(heading(title)), table, styles)
    return output.getvalue()


def write_table(path: Path, title: str, table: pd.DataFrame, about: Mapping[str, Any]) -> None:
    """As CSV, or as a workbook with a sheet `about` it if the name ends in .xlsx."""
    is_workbook = path.suffix.lower() == ".xlsx"
    write_file(
        path,
        workbook(about, {title: table}, summary_last=True) if is_workbook else csv_file(*csv_chunks(table)),
    )


def _write_table(sheet: Any, table: pd.DataFrame, styles: Mapping[str, Any]) -> None:
    sheet.freeze_panes(1, 0)
    for column, name in enumerate(table.columns):
        values = table[name].tolist()
        widest = max((len(value) for value in values if isinstance(value, str)), default=0)
        sheet.set_column(column, column, min(max(widest + 2, 17), 60))
        sheet.write_string(0, column, name.removesuffix("_cents"), styles["heading"])
        for row, value in enumerate(values, 1):
            _write_cell(sheet, row, column, name, value, styles)


def _cell_value(value: Any) -> Any:
    if isinstance(value, list):
        value = ", ".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) and value.endswith("</r>"):
        return f"{value} "  # XlsxWriter takes text inside <r> tags for markup
    return value


def _fits_a_cell(text: str) -> bool:
    """Excel counts UTF-16 units, so a character such as an emoji counts twice."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2 <= _EXCEL_CHARACTERS


def _in_pieces(value: Any) -> list[Any]:
    """A summary's text that is too long for one cell goes on in the cells to its right."""
    text = _cell_value(value)
    if not isinstance(text, str) or _fits_a_cell(text):
        return [value]
    size = _EXCEL_CHARACTERS // 2
    return [text[start : start + size] for start in range(0, len(text), size)]


def _write_cell(sheet: Any, row: int, column: int, name: str, value: Any, styles: Mapping[str, Any]) -> None:
    value = _cell_value(value)
    if isinstance(value, str):
        if not _fits_a_cell(value):
            raise refusal(
                f"the text does not fit in an Excel cell, which holds {_EXCEL_CHARACTERS:,} characters",
                "Write the file in another format, such as CSV.",
                file=f"the sheet {sheet.name}",
                row=row + 1,
                column=name,
                value=value,
                code="too_large",
            )
        if value:
            sheet.write_string(row, column, value)
    elif pd.isna(value):
        return
    elif isinstance(value, dt.datetime):
        sheet.write_datetime(row, column, value.replace(tzinfo=None), styles["time"])
    elif isinstance(value, dt.date):
        sheet.write_datetime(row, column, value, styles["date"])
    elif name.endswith("_cents"):
        sheet.write_number(row, column, value / 100, styles["money"])
    else:
        sheet.write_number(row, column, value)
