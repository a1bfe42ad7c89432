"""Excel workbooks."""

import io
import posixpath
import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from settle.base.errors import InputError, refusal
from settle.base.messages import Message
from settle.base.words import short_list
from settle.reading.sources import limits
from settle.reading.sources.damage import damaged, member_blocks
from settle.reading.sources.formulas import column_index, uncomputed_cells
from settle.reading.sources.source import Grid, RowsSource, cell_text

WORKBOOK_PART = "xl/workbook.xml"
_COLUMN = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)\d+["'][^>]*(?<!/)>""")
_ROW = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["'][A-Z]+(\d{5,})["'][^>]*(?<!/)>""")
_UNCOMPUTED = ("the formula has no saved result", "Open the workbook in Excel and save it.")
_ERROR = ("the cell contains an error", "Correct its formula, or type the value in.")


class WorksheetSource(RowsSource):
    """One sheet, read when it is first needed."""

    def __init__(self, file: str, sheet_name: str, book: CalamineWorkbook, archive: zipfile.ZipFile) -> None:
        super().__init__(f"{file}[{sheet_name}]", [])
        self.sheet_name = sheet_name
        self._book = book
        self._archive = archive
        self._failed: dict[tuple[int, int], str] = {}
        self._merged: list[tuple[tuple[int, int], tuple[int, int]]] = []

    @cached_property
    def rows(self) -> Sequence[Sequence[Any]]:
        with _refusing_bad_workbook(self.name):
            markup, never_computed = self._markup()
            self._refuse_sprawl(markup)
            has_merged = b"mergeCell" in markup  # loading them takes a second pass over the sheet
            sheet = self._book.get_sheet_by_name(self.sheet_name, load_merged_cells=has_merged)
            if has_merged:
                self._merged = sheet.merged_cell_ranges or []
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
            self._failed = uncomputed_cells(self.name, markup, never_computed)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, CellError):
                    self._failed[row, column] = cell.value
        # calamine shows an uncomputed formula as empty or 0, which would pass for something typed on purpose.
        for (row, column), shown in self._failed.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = shown
        return rows

    def grid(self, header_row: int, wanted: Collection[int], numbers: Collection[int]) -> Grid:
        """A failed cell is refused as a header or a name. As a number, it is a fault of its own row only."""
        header, texts = self.head[header_row], set(wanted) - set(numbers)
        for (row, column), shown in self._failed.items():
            if row == header_row or (row > header_row and column in texts):
                message, remedy = _UNCOMPUTED if shown.startswith("=") else _ERROR
                title = header[column] if row > header_row and column < len(header) else None
                raise refusal(message, remedy, file=self.name, row=row + 1, column=title, value=shown)
        self._refuse_merged(header_row, wanted)
        return super().grid(header_row, wanted, numbers)

    def _refuse_merged(self, header_row: int, wanted: Collection[int]) -> None:
        """A merged range shows its value in every cell, but only the first cell holds it."""
        for (top, left), (bottom, right) in self._merged:
            if not header_row < top < len(self.rows) or not any(left <= at <= right for at in wanted):
                continue
            value = "".join(map(cell_text, self.rows[top][left : left + 1])).strip()
            is_total_label = top == bottom and re.fullmatch(r"(?i)(grand |sub ?)?totals?:?", value)
            if value and not is_total_label:
                raise refusal(
                    f"the cells {_address(top, left)}:{_address(bottom, right)} are merged",
                    "Unmerge them, and write the value in each cell that it applies to.",
                    file=self.name,
                    row=top + 1,
                    value=value,
                    code="merged_cells",
                )

    def spare_grid(self, header_row: int, wanted: Collection[int]) -> Grid:
        return super().grid(header_row, wanted, ())

    def _markup(self) -> tuple[bytes, bool]:
        """The sheet's XML, and whether the workbook asks to be computed. calamine gives neither."""
        book = ElementTree.fromstring(self._part(WORKBOOK_PART))
        links = ElementTree.fromstring(self._part("xl/_rels/workbook.xml.rels"))
        never_computed = any(
            each.get("fullCalcOnLoad") in ("1", "true") for each in book.findall("{*}calcPr")
        )
        sheets = [sheet for sheet in book.findall(".//{*}sheet") if sheet.get("name") == self.sheet_name]
        ids = [value for sheet in sheets for key, value in sheet.items() if key.endswith("}id")]
        target = next((link.get("Target", "") for link in links if link.get("Id") in ids), "")
        return self._part(posixpath.join("/xl", target)[1:]), never_computed

    def _part(self, path: str) -> bytes:
        if path not in self._archive.namelist():
            raise damaged(self.name, f"it has no part {path}")
        return b"".join(member_blocks(self._archive, path, self.name))

    def _refuse_sprawl(self, markup: bytes) -> None:
        """calamine makes room for every cell up to the farthest one, and aborts if it cannot."""
        width = max(map(column_index, map(bytes.decode, set(_COLUMN.findall(markup)))), default=0) + 1
        height = max(map(int, set(_ROW.findall(markup))), default=1) if width > 60 else 1
        if width * height > limits.SHEET_CELLS:
            message = f"the sheet spans more than the limit of {limits.SHEET_CELLS:,} cells"
            raise refusal(message, "Delete the stray cells far from the table.", file=self.name)


def _address(row: int, column: int) -> str:
    """A cell as a spreadsheet names it, such as D3. Both numbers count from 0."""
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"{letters}{row + 1}"


@contextmanager
def _refusing_bad_workbook(name: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        is_panic = type(error).__name__ == "PanicException"  # calamine panics on some bad data
        if not is_panic and not isinstance(error, CalamineError | ElementTree.ParseError):
            raise
        raise damaged(name, error) from None


def worksheets(name: str, data: bytes, archive: zipfile.ZipFile) -> list[WorksheetSource]:
    """The visible sheets. A hidden one is often an old copy, and its user cannot check it."""
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_unpacked(name, len(data), unpacked, limits.WORKBOOK_BYTES)
    with _refusing_bad_workbook(name):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    hidden = [sheet.name for sheet in found if sheet.visible != SheetVisibleEnum.Visible]
    sheets = [WorksheetSource(name, sheet.name, book, archive) for sheet in found if sheet.name not in hidden]
    if hidden and not sheets:
        raise hidden_sheet(name, hidden[0])
    for sheet in sheets if hidden else ():
        sheet.hidden_sheets = hidden
        sheet.warnings.append(
            Message(f"{name}: hidden sheets were not read: {short_list(hidden)}.", code="hidden_sheets")
        )
    return sheets


def hidden_sheet(file: str, sheet: str) -> InputError:
    """The error for a sheet that would be read if it were visible."""
    remedy = "Unhide the sheet if you want settle to read it. If it is out of date, rename or delete it."
    return refusal("the sheet is hidden", remedy, file=f"{file}[{sheet}]")
