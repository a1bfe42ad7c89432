"""Finds a worksheet's formulas that have no saved result. calamine reads them as empty or 0."""

import io
import itertools
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from settle.reading.sources import limits
from settle.reading.sources.damage import damaged

_FORMULA = re.compile(rb"[<:]f[\s/>]")
_ADDRESS = re.compile(r"([A-Z]{1,3})\$?(\d{1,7})")


def uncomputed_cells(name: str, markup: bytes, never_computed: bool) -> dict[tuple[int, int], str]:
    """Each one's formula, such as =A1*2, by row and column from 0.

    `never_computed` is for a workbook that asks to be computed when opened. Its writer saves 0 for a result
    that it does not know.
    """
    if not _FORMULA.search(markup):
        return {}
    failed: dict[tuple[int, int], str] = {}
    for place, cell in _cells(markup):
        inside = {child.tag.rpartition("}")[2]: child for child in cell}
        value = (inside["v"].text or "").strip() if "v" in inside else None
        if "f" in inside and "is" not in inside and not _is_result(value, cell.get("t"), never_computed):
            formula = inside["f"]
            filled = _range(name, formula.get("ref", "")) if formula.get("t") == "array" else ()
            failed |= dict.fromkeys((place, *filled), f"={formula.text or '(shared formula)'}")
    return failed


def _is_result(value: str | None, kind: str | None, never_computed: bool) -> bool:
    if not value:
        return value == "" and kind == "str" and not never_computed  # a formula may give empty text
    return not (never_computed and re.fullmatch(r"0(\.0*)?", value))


def _cells(markup: bytes) -> Iterator[tuple[tuple[int, int], Element]]:
    """A row or cell that does not give its place follows the one before it."""
    row = -1
    for _, element in iterparse(io.BytesIO(markup)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                address = _ADDRESS.fullmatch(cell.get("r", "").upper())
                row, column = _place(*address.groups()) if address else (row, column + 1)
                yield (row, column), cell
            element.clear()


def _range(name: str, text: str) -> list[tuple[int, int]]:
    corners = [_place(*address) for address in _ADDRESS.findall(text)]
    if len(corners) != 2:
        return []
    (top, left), (bottom, right) = corners
    if (bottom + 1) * (right + 1) > limits.SHEET_CELLS:
        raise damaged(name, f"a formula fills {text}")
    return list(itertools.product(range(top, bottom + 1), range(left, right + 1)))


def _place(letters: str, number: str) -> tuple[int, int]:
    return int(number) - 1, column_index(letters)


def column_index(letters: str) -> int:
    """0 for A, 26 for AA."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
