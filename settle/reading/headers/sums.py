"""Adds and subtracts a file's columns, as a layout's lists and its `subtract` ask."""

import re

import pandas as pd

from settle.base.arrays import Floats, Mask, map_texts
from settle.base.errors import refusal
from settle.reading.headers.header import Header
from settle.reading.headers.statements import money_in, not_usage
from settle.reading.headers.units import unit_of_header
from settle.reading.sources.cells import FloatCells
from settle.reading.sources.sheet import Sheet

Term = tuple[str, int, Floats]  # a column's name in the sheet, its position, and each row's 1, -1 or 0


def with_sum(sheet: Sheet, header: Header, name: str, terms: list[Term]) -> Sheet:
    """Adds the terms to the column `name`. A row is blank only if all that it adds up is blank."""
    _check_terms(sheet, header, name, [at for _, at, _ in terms])
    unit = header.layout.unit or "$"
    own = _numbers(sheet, name, unit)
    total = own.values
    for column, _, signs in terms:
        cells = _numbers(sheet, column, unit)
        refuse_blanks(sheet, column, cells.blank & ~own.blank)
        refuse_blanks(sheet, name, own.blank & ~cells.blank & (signs > 0))
        total = total + signs * cells.values
    return sheet.with_floats(name, FloatCells(total, own.blank))


def refuse_blanks(sheet: Sheet, column: str, rows: Mask) -> None:
    sheet.fault(
        rows, column, "the number is blank", "Fill it in. Write 0 if the value is zero.", "blank_term"
    )


def _numbers(sheet: Sheet, column: str, unit: str) -> FloatCells:
    """A sum no longer shows the currency signs in its cells, so they are checked here."""
    cells = sheet.cells[column]
    currency = sheet.reading.currency
    if currency and isinstance(cells, pd.Categorical):
        signs = {text: re.sub(r"[\d.,()+-]", "", text) for text in cells.categories.tolist()}
        foreign = {
            sign for sign in set(signs.values()) if currency not in (money_in(sign).currencies or [currency])
        }
        rows = map_texts(cells, lambda text: signs[text] in foreign)
        message = f"this is not the day's currency, {currency}"
        sheet.fault(rows, column, message, "Convert the values first.", "wrong_unit", once=True)
    return sheet.floats(column, unit)


def _check_terms(sheet: Sheet, header: Header, name: str, others: list[int]) -> None:
    """The sum is read in the unit of its first column, so no other column may state a different one."""
    firsts = [header.columns[name]] if name in header.columns else [*header.laid, *header.hours]
    first = " ".join(_heading(header, at) for at in firsts)
    file = sheet.source.name
    for place, at in enumerate(others):
        heading = _heading(header, at)
        if at in (*firsts, *others[:place]):
            message = "the layout uses this column twice in one sum"
            raise refusal(message, "Name it once.", file=file, column=heading, code="not_a_sum")
        if name in ("mw", "mwh"):
            if why := not_usage(heading):
                remedy = "Leave this column out of the sum."
                raise refusal(why, remedy, file=file, column=heading, code="wrong_unit")
            is_alike = unit_of_header(heading) in ("", header.layout.unit or unit_of_header(first))
        else:
            is_alike = _money(heading) in (_money(""), _money(first))
        if not is_alike:
            raise refusal(
                "this column is not in the unit of the column that it is added to or subtracted from",
                "Use columns in one unit. If the first column states no unit, set the layout's unit.",
                file=file,
                column=heading,
                code="wrong_unit",
            )


def _heading(header: Header, at: int) -> str:
    """A column's header, with its cell in a row of units."""
    return f"{header.cells[at]} {header.unit_below(at)}".strip()


def _money(heading: str) -> tuple[object, ...]:
    said = money_in(heading)
    return said.per_mega, said.currencies, said.hundredths
