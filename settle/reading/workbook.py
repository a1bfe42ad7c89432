"""Excel workbooks."""

import io
import posixpath
import re
import zipfile
from collections.abc import Sequence
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

from settle.base.errors import InputError, refusal
from settle.reading import limits
from settle.reading.source import RowsSource

WORKBOOK_PART = "xl/workbook.xml"
_COLUMN = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)\d+["'][^>]*(?<!/)>""")
_ROW = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["'][A-Z]+(\d{5,})["'][^>]*(?<!/)>""")
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?(?:<v>([^<]*))?')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)


class WorksheetSource(RowsSource):
    """One sheet, read when it is first needed."""

    def __init__(self, file: str, data: bytes, sheet_name: str, part: str) -> None:
        super().__init__(f"{file}[{sheet_name}]", [])
        self.sheet_name, self._data, self._part = sheet_name, data, part

    @cached_property
    def rows(self) -> Sequence[Sequence[Any]]:
        from python_calamine import CalamineError, CalamineWorkbook

        try:
            markup = zipfile.ZipFile(io.BytesIO(self._data)).read(self._part)
            self._refuse_sprawl(markup)
            book = CalamineWorkbook.from_filelike(io.BytesIO(self._data))
            rows: list[list[Any]] = book.get_sheet_by_name(self.sheet_name).to_python(skip_empty_area=False)
        except (CalamineError, KeyError, zipfile.BadZipFile) as error:
            raise _unreadable(self.name, error) from None
        # calamine shows these cells as empty, which would pass for a blank typed on purpose.
        for pattern, marker, prefix in ((_ERROR_CELL, b't="e"', ""), (_UNCALCULATED, b"</f>", "=")):
            for letters, number, shown in pattern.findall(markup) if marker in markup else ():
                row, column = int(number) - 1, _column_index(letters)
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = prefix + (shown.decode(errors="replace") or "#ERROR")
        return rows

    def _refuse_sprawl(self, markup: bytes) -> None:
        width = max(map(_column_index, set(_COLUMN.findall(markup))), default=0) + 1
        height = max(map(int, set(_ROW.findall(markup))), default=1) if width > 60 else 1
        if width * height > limits.SHEET_CELLS:
            message = f"the sheet spans more than the limit of {limits.SHEET_CELLS:,} cells"
            raise refusal(message, "Delete the stray cells far from the table.", file=self.name)


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _unreadable(name: str, error: Exception) -> InputError:
    return refusal(f"the workbook cannot be read ({error})", "Open it in Excel and save it again.", file=name)


def worksheets(name: str, data: bytes) -> list[WorksheetSource]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_unpacked(name, len(data), unpacked, limits.WORKBOOK_BYTES)
    try:
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"])[1:] for link in links}
        sheets = ElementTree.fromstring(archive.read(WORKBOOK_PART)).findall(".//{*}sheet")
        found = {
            sheet.attrib["name"]: parts[link]
            for sheet in sheets
            for key, link in sheet.attrib.items()
            if key.endswith("}id")
        }
    except (KeyError, ElementTree.ParseError) as error:
        raise _unreadable(name, error) from None
    return [
        WorksheetSource(name, data, title, part) for title, part in found.items() if "chartsheet" not in part
    ]
