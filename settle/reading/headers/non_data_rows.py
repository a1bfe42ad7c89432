"""The rows of a sheet that are not data: units, a repeated header, totals and a trailer."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from settle.base.errors import refusal
from settle.base.words import bare_word
from settle.model.schema import Table
from settle.reading.headers.header import Header
from settle.reading.headers.statements import money_in
from settle.reading.headers.units import unit_of_cell
from settle.reading.sources.delimited import TextSource
from settle.reading.sources.sheet import Reading, Sheet
from settle.reading.sources.source import Source

_TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum:?", re.IGNORECASE)
_UNITS = ("", "mw", "mwh", "usd", "usdmwh", "h", "hr", "hours", "min", "minutes", "start", "local", "text")


class TableWithTotals(Table):
    """A table whose total rows are kept, so that they can be checked: a bill."""

    # settle's own statements have these columns, so they cause no warning.
    DETAILS = frozenset(
        {
            "quantity",
            "mwh",
            "account",
            "price",
            "product",
            "zone",
            "description",
            "congestion",
            "loss",
            "pool",
            "share",
            "previous",
            "difference",
            "run",
            "stage",
            "currency",
        }
    )


def without_decoration(sheet: Sheet, header: Header, table: Table) -> Sheet:
    """Drops a row of units under the header, the header repeated, code fences and totals."""
    texts = [name for name, cells in sheet.cells.items() if isinstance(cells, pd.Categorical)]
    if not len(sheet) or not texts:
        return sheet
    drop = np.zeros(len(sheet), bool)
    drop[0] = _is_units_row(sheet.where(np.array([0])))
    needed = [name for name in texts if name not in sheet.numeric]
    for name in needed:
        others = [other for other in needed if other != name]
        labels = sheet.text(name).categories
        if sheet.titles[name] in labels and others:
            drop |= np.logical_and.reduce([sheet.text(other) == sheet.titles[other] for other in needed])
        if header.columns.get(name) == 0 and "```" in labels:
            drop |= np.asarray(sheet.text(name) == "```")
        marks = list(filter(_TOTAL.fullmatch, labels.tolist()))
        if marks and not isinstance(table, TableWithTotals):
            total = sheet.text(name).isin(marks) & sheet.blank_in(others)
            total[:-1] &= bool(others)  # with no other text to go by, only the last row can be a total
            if total.any():
                if not others:
                    _require_sum(sheet.where(~drop), name)
                sheet.warn(f"row {sheet.rows[total][0]} looks like a total, so it was left out.", "total_row")
            drop |= total
    return sheet.where(~drop)


def _require_sum(sheet: Sheet, name: str) -> None:
    """A last row may belong to a company named Total. Only its numbers can show that it does not."""
    scratch = replace(sheet, reading=replace(sheet.reading, faults=[]))  # the numbers are checked later
    columns = [scratch.floats(column, "$").values for column in sheet.numeric if column in sheet]
    sums = [np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3) for values in columns]
    if sums and not any(sums):
        raise refusal(
            "the last row is named like a total, but it is not the sum of the rows above it",
            "If it is a total, delete the row. If it is a name, move the row up.",
            file=sheet.source.name,
            row=int(sheet.rows[-1]),
            column=sheet.titles[name],
            value=str(sheet.text(name)[-1]),
            code="unclear_total",
        )


def _is_units_row(first: Sheet) -> bool:
    cells = {name: str(first.text(name)[0]) for name in first.cells}
    if any(character.isdigit() for cell in cells.values() for character in cell):
        return False
    names = [cell for name, cell in cells.items() if name not in first.numeric]
    if any(bare_word(cell) not in _UNITS and not unit_of_cell(cell) for cell in names):
        return False
    for name in first.numeric & set(cells):
        unit = bare_word(cells[name])
        said = money_in(cells[name])
        # These are checked with all else that the file says of the column.
        is_checked = unit_of_cell(unit) if name in ("mw", "mwh") else said and not said.rest
        if unit not in _UNITS and not is_checked:
            remedy = "Convert the values to the unit in the column's name, or name the column mwh."
            where = {"row": int(first.rows[0]), "column": first.titles[name], "value": cells[name]}
            raise refusal("this is not the column's unit", remedy, file=first.source.name, **where)
    return True


def without_trailer(source: Source, header: Header, reading: Reading) -> tuple[Source, int | None]:
    """Refuses a file that lacks the layout's last row. Text is cut before it, so that it stays regular;
    for any other source, that row's number is given."""
    trailer = (header.layout.last_row or "").casefold()
    if not trailer:
        return source, None
    if isinstance(source, TextSource):
        text = source.text()
        end = len(text.rstrip(f"\r\n\x1a\0 {source.delimiter}"))
        start = max(text.rfind("\n", 0, end), text.rfind("\r", 0, end)) + 1
        last = text[start:end]
        if trailer in (cell.strip('" ').casefold() for cell in (last, last.split(source.delimiter)[0])):
            shortened = TextSource(source.name, text[:start].encode())
            shortened.picked = source.picked
            return shortened, None
    else:
        sheet = reading.sheet(source, header.row, {"first": 0})
        last = str(sheet.text("first")[-1]) if len(sheet) else ""
        if last.casefold() == trailer:
            return source, int(sheet.rows[-1])
    message = f"the file is cut short, because its last row is not {header.layout.last_row}"
    raise refusal(
        message, "Download it again, or correct the layout's last_row.", file=source.name, value=last
    )
