"""Excel workbooks."""

import io
import posixpath
import re
import zipfile
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

from settle.base.errors import InputError, refusal
from settle.base.words import short_list
from settle.reading.sources import limits
from settle.reading.sources.failed_cells import column_index, failed_cells
from settle.reading.sources.source import Grid, RowsSource

WORKBOOK_PART = "xl/workbook.xml"
_COLUMN = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)\d+["'][^>]*(?<!/)>""")
_ROW = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["'][A-Z]+(\d{5,})["'][^>]*(?<!/)>""")
_UNCOMPUTED = ("the formula has no saved result", "Open the workbook in Excel and save it.")
_ERROR = ("the cell contains an error", "Correct its formula, or type the value in.")


class WorksheetSource(RowsSource):
    """One sheet, read when it is first needed."""

    def __init__(self, file: str, data: bytes, sheet_name: str, part: str, never_computed: bool) -> None:
        super().__init__(f"{file}[{sheet_name}]", [])
        self.sheet_name, self._data, self._part = sheet_name, data, part
        self._never_computed = never_computed
        self._failed: dict[tuple[int, int], str] = {}

    @cached_property
    def rows(self) -> Sequence[Sequence[Any]]:
        from python_calamine import CalamineWorkbook

        try:
            markup = zipfile.ZipFile(io.BytesIO(self._data)).read(self._part)
            self._refuse_sprawl(markup)
            book = CalamineWorkbook.from_filelike(io.BytesIO(self._data))
            sheet = book.get_sheet_by_name(self.sheet_name, load_merged_cells=False)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            self._failed = failed_cells(markup, self._never_computed)
        except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in calamine is no Exception
            raise _unreadable(self.name, error) from None
        # calamine shows these cells as empty or 0, which would pass for something typed on purpose.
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
        return super().grid(header_row, wanted, numbers)

    def spare_grid(self, header_row: int, wanted: Collection[int]) -> Grid:
        return super().grid(header_row, wanted, ())

    def _refuse_sprawl(self, markup: bytes) -> None:
        width = max(map(column_index, map(bytes.decode, set(_COLUMN.findall(markup)))), default=0) + 1
        height = max(map(int, set(_ROW.findall(markup))), default=1) if width > 60 else 1
        if width * height > limits.SHEET_CELLS:
            message = f"the sheet spans more than the limit of {limits.SHEET_CELLS:,} cells"
            raise refusal(message, "Delete the stray cells far from the table.", file=self.name)


def _unreadable(name: str, error: BaseException) -> InputError:
    return refusal(
        f"the workbook is damaged, and cannot be read ({error})",
        "Open it in Excel and save it again.",
        file=name,
    )


def worksheets(name: str, data: bytes) -> list[WorksheetSource]:
    """The visible sheets. A hidden one is often an old copy, and its user cannot check it."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_unpacked(name, len(data), unpacked, limits.WORKBOOK_BYTES)
    try:
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"])[1:] for link in links}
        book = ElementTree.fromstring(archive.read(WORKBOOK_PART))
        found = [
            (sheet.attrib["name"], parts[link], sheet.get("state", "visible") == "visible")
            for sheet in book.findall(".//{*}sheet")
            for key, link in sheet.attrib.items()
            if key.endswith("}id") and "chartsheet" not in parts[link]
        ]
    except (KeyError, ElementTree.ParseError) as error:
        raise _unreadable(name, error) from None
    never_computed = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.findall("{*}calcPr"))
    sheets = [WorksheetSource(name, data, title, part, never_computed) for title, part, seen in found if seen]
    hidden = [title for title, _, seen in found if not seen]
    if hidden and not sheets:
        raise hidden_sheet(name, hidden[0])
    for sheet in sheets if hidden else ():
        sheet.hidden_sheets = hidden
        sheet.warnings.append(f"{name}: hidden sheets were not read: {short_list(hidden)}.")
    return sheets


def hidden_sheet(file: str, sheet: str) -> InputError:
    """The error for a sheet that would be read if it were visible."""
    remedy = "Unhide the sheet if you want settle to read it. If it is out of date, rename or delete it."
    return refusal("the sheet is hidden", remedy, file=f"{file}[{sheet}]")
