"""Reads a row's quantity in the unit that the file states, and refuses one that it contradicts."""

from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Array,
    Ints,
    Mask,
    OptionalInts,
    fill_blanks,
    is_blank,
    map_texts,
    rename_texts,
    with_blanks,
)
from settle.base.errors import refusal
from settle.base.money import MICRO
from settle.base.words import bare_word
from settle.model.schema import Table
from settle.reading.headers.apply_layout import UNIT
from settle.reading.headers.header import Header
from settle.reading.headers.spellings import value_column
from settle.reading.headers.statements import not_usage, title_lines
from settle.reading.headers.units import (
    PER_MEGA,
    column_for,
    quantity_column,
    unit_of_cell,
    unit_of_header,
    units_in_titles,
    units_named,
)
from settle.reading.sources.sheet import Sheet
from settle.reading.times.hour_numbers import hour_number

FINE = "fine quantity"  # in millionths of a millionth, until it is an average MW and can be rounded


def read_quantity(sheet: Sheet, table: Table, header: Header, flipped: Mask) -> dict[str, Any]:
    """The column mw or mwh, and FINE beside it if the file's unit is smaller."""
    name = "mw" if "mw" in sheet else "mwh"
    unit = _stated_unit(sheet, header, name)
    unit, per = _with_unit_column(sheet, unit, _own_unit(header, name))
    if value_column(table) and not header.layout.unit and not sheet.reading.is_shipped:
        _refuse_title_units(sheet, header, name, unit)
    ours = column_for(unit) if unit else name
    is_declared = name in header.layout.columns
    if unit and (unit not in PER_MEGA or (ours != name and (is_declared or not value_column(table)))):
        remedy = "A layout reads Wh, kWh or MWh as the column mwh, and W, kW or MW as the column mw."
        where = {"file": sheet.source.name, "column": sheet.titles[name], "value": unit}
        raise refusal(f"this is not a unit of {name}", remedy, **where)
    sheet.reading.units.append(unit or ("MW" if name == "mw" else "MWh"))
    values = sheet.numbers(name, sheet.reading.units[-1])
    may_be_negative = next(column for column in table.columns if column.name == "mw").negative
    values = signed(sheet, name, values, flipped, may_be_negative)
    if np.all(per == 1):
        return {ours: values}
    fine = fill_blanks(values) * (MICRO // per)
    if value_column(table):
        return {ours: with_blanks(fine // MICRO, is_blank(values)), FINE: fine}
    return {ours: with_blanks(coarse(fine), is_blank(values))}


def signed(
    sheet: Sheet, name: str, values: OptionalInts, flipped: Mask | None, may_be_negative: bool
) -> OptionalInts:
    """The column's values with the `flipped` rows negated. Only then is a negative one a fault."""
    if flipped is not None and flipped.any():
        values = values * np.where(flipped, -1, 1)
    if not may_be_negative:
        sheet.fault(fill_blanks(values) < 0, name, "the value cannot be negative", "Correct the value.")
    return values


def coarse(fine: Ints) -> Ints:
    """In millionths, with halves away from zero."""
    return np.asarray((fine + (MICRO // 2 - (fine < 0))) // MICRO)


def _own_unit(header: Header, name: str) -> str:
    """The unit of the column that the layout declares, for rows that do not state one."""
    return {"mw": "MW", "mwh": "MWh"}[name] if name in header.layout.columns else ""


def _refuse_title_units(sheet: Sheet, header: Header, name: str, stated: str) -> None:
    """Refuses a title that names another unit than the column is read in. `stated` is the column's own."""
    named = units_in_titles(header.titles)
    if stated in named:
        return  # any other unit in the titles is about something else
    unit = stated or {"mw": "MW", "mwh": "MWh"}[name]
    agreeing = {unit}
    is_hourly = header.hours and all(hour_number(header.cells[at]) >= 0 for at in header.hours)
    if unit == "MW" and is_hourly and "minutes" not in sheet:
        agreeing.add("MWh")
    for row in header.titles:
        if others := [other for other in units_in_titles([row]) if other not in agreeing]:
            title = " ".join(filter(None, row))[:300]
            raise refusal(
                f"the title '{title}' names the unit {others[0]}, but this column would be read in {unit}",
                f'If the title is right, set `unit = "{others[0]}"` under [layouts.{sheet.reading.table}]. '
                f'If it is not about this column, set `unit = "{unit}"`.',
                file=sheet.source.name,
                column=sheet.titles[name],
                code="unit_in_title",
            )


def _stated_unit(sheet: Sheet, header: Header, name: str) -> str:
    """The one unit that the layout, the header and a row of units give, if any."""
    layout, at = header.layout, header.columns.get(name)
    cells = [header.cells[place] for place in (header.laid if at is None else [at])]
    named = [units_named(cell, in_prose=at is None and not unit_of_cell(cell))[-1:] for cell in cells]
    headed = list(dict.fromkeys(unit for units in named for unit in units))
    if headed and not all(named):  # across the page, a name such as KW_PLANT is no unit
        headed = [] if layout.unit else [*headed, "MWh" if headed[0] == "MWh" else "MW"]
    if at is not None and (below := unit_of_cell(header.unit_below(at))):
        headed.append(below)
    where = {"file": sheet.source.name, "row": header.row + 1, "column": sheet.titles[name]}
    if layout.unit:
        is_our_name = bare_word("".join(cells)) == name == column_for(layout.unit)
        for unit in headed[is_our_name:]:
            if PER_MEGA.get(unit) != PER_MEGA[layout.unit] or (unit != layout.unit and not layout.columns):
                message = f"the file says {unit}, but the layout's unit is {layout.unit}"
                raise refusal(message, "Correct the layout.", **where)
        return layout.unit
    units = list(dict.fromkeys(headed))
    if len(units) > 1:
        remedy = (
            f"Say which unit is right under [layouts.{sheet.reading.table}]. For example, set unit = "
            f'"{units[1]}".'
        )
        raise refusal(f"the file gives its unit both as {units[0]} and as {units[1]}", remedy, **where)
    return units[0] if units else ""


def _with_unit_column(sheet: Sheet, stated: str, otherwise: str) -> tuple[str, Array | int]:
    """The unit, and how many of it make a MW or a MWh: in all rows, or in each."""
    if UNIT not in sheet:
        return stated, PER_MEGA.get(stated, 1)
    units = rename_texts(sheet.text(UNIT), unit_of_cell)
    remedy = (
        "Correct the unit. Or choose the rows to read with a layout's where, or list the column in the "
        "layout's ignore."
    )
    if stated:  # a column "Unit" may hold names, too
        wrong = map_texts(units, lambda unit: unit not in ("", stated))
        sheet.fault(wrong, UNIT, f"this is not the unit that the quantity is read in, {stated}", remedy)
        return stated, PER_MEGA.get(stated, 1)
    known = [unit for unit in pd.Series(units).value_counts().index if unit in PER_MEGA]
    if not known and otherwise and sheet.blank(UNIT).all():
        return otherwise, 1
    alike = [unit for unit in known if column_for(unit) == column_for(otherwise or known[0])] or known
    alike = alike if alike and column_for(alike[0]) == column_for(alike[-1]) else alike[:1]
    message = f"this is not a unit like {alike[0] if alike else 'kWh or MW'}"
    sheet.fault(~np.asarray(units.isin(alike)), UNIT, message, remedy)
    # The limit on a number is that of the largest unit, within which no row can overflow.
    largest = min(alike, key=PER_MEGA.__getitem__, default=otherwise)
    return largest, map_texts(units, lambda unit: PER_MEGA.get(unit, 1), np.int64)


def refuse_other_units(header: Header, table: Table, file: str) -> None:
    """Of MW, only the quantity is converted. That must be energy or power, and not a running total."""
    layout, quantity = header.layout, quantity_column(table)
    laid = [cell for cells in layout.across.values() for cell in cells]
    for column in (column for column in table.columns if column.unit == "MW" and column.name != "mw"):
        named = [header.cells[header.named[place]] for place in layout.terms(column.name)]
        for cell in [*named, *(laid if column.required else ())]:
            if PER_MEGA.get(unit_of_header(cell) or "MW") != 1:
                message, remedy = f"{column.name} is read in MW only", "Export the column in MW."
                raise refusal(message, remedy, file=file, row=header.row + 1, column=cell)
    if value_column(table) != "mw" or quantity != "mw":
        return
    cells = [header.cells[header.columns[name]] for name in ("mw", "mwh") if name in header.columns] or laid
    has_unit = layout.unit or any(
        unit_of_header(cell) and bare_word(cell) not in ("mw", "mwh") for cell in cells
    )
    for text in [*cells, *(() if has_unit else title_lines(header.titles))]:
        if why := not_usage(text):
            remedy = "Give the energy of each interval, in kWh or MWh, or its average power."
            raise refusal(why, remedy, file=file, value=text, code="wrong_unit")
