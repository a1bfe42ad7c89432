"""Tables as an XLSX workbook, with real numbers and dates. Text is always a text cell, never a formula.

XlsxWriter makes the file, and escapes every text. It is slow cell by cell, so `_Sheet` gives it whole rows.
"""

import datetime as dt
import io
import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Array
from settle.base.errors import refusal
from settle.base.messages import advice
from settle.documents.cells import heading
from settle.documents.column_texts import Records, column_texts

_EXCEL_ROWS = 1_048_575
_EXCEL_CHARACTERS = 32_767
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_TEXT_CELL = ' t="s"'
_STYLES = {
    "heading": {"bold": True},
    "money": {"num_format": "#,##0.00;-#,##0.00"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
    "time": {"num_format": "yyyy-mm-dd hh:mm", "align": "left"},
}


def workbook(
    summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame | Records], summary_last: bool = False
) -> bytes:
    """A summary sheet, and a sheet for each table."""
    from xlsxwriter import Workbook  # here, so that other commands start sooner

    output = io.BytesIO()
    book = Workbook(output, {"in_memory": True})
    if isinstance(date := summary.get("date"), dt.date):  # so that it is the same file whenever written
        book.set_properties({"created": dt.datetime.combine(date, dt.time())})
    styles = {name: f' s="{book.add_format(style)._get_xf_index()}"' for name, style in _STYLES.items()}

    titles = ["Summary", *map(heading, tables)]
    if summary_last:
        titles.append(titles.pop(0))
    sheets = {title: _Sheet(book.add_worksheet(title), styles) for title in titles}
    sheets["Summary"].add_summary(summary)
    for title, table in tables.items():
        if isinstance(table, list):
            table = pd.DataFrame(table, dtype=object)
        sheets[heading(title)].add_table(table)
    book.str_table.count = sum(sheet.text_cells for sheet in sheets.values())
    book.close()
    if any(sheet.unwritten for sheet in sheets.values()):
        raise RuntimeError("this version of XlsxWriter left out the rows of a sheet")
    return output.getvalue()


class _Sheet:
    """A cell is held as its XML after the address, such as `><v>1.5</v></c>`. A blank cell is ""."""

    def __init__(self, worksheet: Any, styles: Mapping[str, str]) -> None:
        self._sheet = worksheet
        self._styles = styles
        self.unwritten = ""
        self.text_cells = 0
        worksheet._write_rows = self._write_rows

    def add_summary(self, summary: Mapping[str, Any]) -> None:
        self._sheet.set_column(0, 1, 34)
        rows = [
            [self._text(heading(name), self._styles["heading"])]
            + [self._cell(name, piece) for piece in _in_pieces(value)]
            for name, value in summary.items()
        ]
        self._hold(list(zip_longest(*rows, fillvalue="")))

    def add_table(self, table: pd.DataFrame) -> None:
        if len(table) > _EXCEL_ROWS:
            raise refusal(
                f"{len(table):,} lines do not fit in an Excel worksheet",
                advice("Use {formats}.", formats="csv"),
            )
        self._sheet.freeze_panes(1, 0)
        self._hold(
            [self._column(place, str(name), values) for place, (name, values) in enumerate(table.items())]
        )

    def _column(self, place: int, name: str, values: pd.Series) -> list[str]:
        lengths = [0]

        def checked_cell(value: Any) -> str:
            if isinstance(value, str):
                lengths.append(len(value))
            if _is_too_long(value):
                raise refusal(
                    f"the text does not fit in an Excel cell, which holds {_EXCEL_CHARACTERS:,} characters",
                    "Write the file in another format, such as CSV.",
                    file=f"the sheet {self._sheet.name}",
                    row=list(map(_is_too_long, values)).index(True) + 2,
                    column=name,
                    value=_cell_value(value),
                    code="too_large",
                )
            return self._cell(name, value)

        title = self._text(name.removesuffix("_cents"), self._styles["heading"])
        cells = column_texts(values, checked_cell, partial(self._numbers, name))
        self._sheet.set_column(place, place, min(max(max(lengths) + 2, 17), 60))
        return [title, *cells.by_row().tolist()]

    def _cell(self, name: str, value: Any) -> str:
        value = _cell_value(value)
        if isinstance(value, str):
            return self._text(value)
        if pd.isna(value):
            return ""
        if isinstance(value, dt.datetime):
            return self._moment(dt.datetime.combine(value.date(), value.time()), "time")
        if isinstance(value, dt.date):
            return self._moment(dt.datetime.combine(value, dt.time()), "date")
        if not math.isfinite(value):
            raise ValueError(f"a workbook cannot hold the number {value}")
        return self._numbers(name, np.array([value], float))[0]

    def _text(self, text: str, style: str = "") -> str:
        if not text:
            return ""
        return f"{style}{_TEXT_CELL}><v>{self._sheet.str_table._get_shared_string_index(text)}</v></c>"

    def _moment(self, local: dt.datetime, style: str) -> str:
        days = (local - _EXCEL_EPOCH) / dt.timedelta(days=1)
        return f"{self._styles[style]}><v>{days:.16G}</v></c>"

    def _numbers(self, name: str, numbers: Array) -> list[str]:
        if name.endswith("_cents"):
            style = self._styles["money"]
            return [f"{style}><v>{dollars:.16G}</v></c>" for dollars in (numbers / 100).tolist()]
        return [f"><v>{number:.16G}</v></c>" for number in numbers.tolist()]

    def _hold(self, columns: Sequence[Sequence[str]]) -> None:
        """Keeps the rows' XML until the workbook is closed."""
        from xlsxwriter.utility import xl_col_to_name

        if not columns:
            return
        self._sheet.dim_rowmin = self._sheet.dim_colmin = 0
        self._sheet.dim_rowmax = len(columns[0]) - 1
        self._sheet.dim_colmax = len(columns) - 1
        numbers = [f'{row}"' for row in range(1, len(columns[0]) + 1)]
        parts = [[f'<row r="{number}>' for number in numbers]]
        for place, cells in enumerate(columns):
            start = f'<c r="{xl_col_to_name(place)}'
            parts.append(
                [cell and f"{start}{number}{cell}" for number, cell in zip(numbers, cells, strict=True)]
            )
        self.unwritten = "</row>".join(map("".join, zip(*parts, strict=True))) + "</row>"
        self.text_cells = self.unwritten.count(_TEXT_CELL)

    def _write_rows(self) -> None:
        """XlsxWriter calls this when it writes the sheet."""
        self._sheet.fh.write(self.unwritten)
        self.unwritten = ""


def _cell_value(value: Any) -> Any:
    if isinstance(value, list):
        value = ", ".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) and value.endswith("</r>"):
        return f"{value} "  # XlsxWriter takes text inside <r> tags for markup
    return value


def _is_too_long(value: Any) -> bool:
    """Excel counts UTF-16 units, so a character such as an emoji counts twice."""
    text = _cell_value(value)
    return isinstance(text, str) and len(text.encode("utf-16-le", "surrogatepass")) // 2 > _EXCEL_CHARACTERS


def _in_pieces(value: Any) -> list[Any]:
    """A summary's text that is too long for one cell goes on in the cells to its right."""
    if not _is_too_long(value):
        return [value]
    text = _cell_value(value)
    size = _EXCEL_CHARACTERS // 2
    return [text[start : start + size] for start in range(0, len(text), size)]
