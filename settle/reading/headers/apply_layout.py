"""Applies a layout to a source: picks its rows, and gives each of our columns its cells."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from settle.base.arrays import Array, Mask, map_texts, rename_texts, repeated_text, sorted_text_from_codes
from settle.base.errors import refusal
from settle.base.words import bare_word, nearest_word, short_list, tidy
from settle.model.layouts import Place
from settle.model.schema import Table
from settle.reading.headers.date_columns import role_of
from settle.reading.headers.header import Header
from settle.reading.headers.non_data_rows import without_decoration, without_trailer
from settle.reading.headers.sums import refuse_blanks, with_sum
from settle.reading.headers.units import quantity_column
from settle.reading.headers.widths import with_upper_ends
from settle.reading.sources.cells import FloatCells
from settle.reading.sources.sheet import Reading, Sheet
from settle.reading.sources.source import Source

UNIT = "unit of the quantity"


def theirs(index: int) -> str:
    """The name in a sheet of the file's column at this position, as it was written."""
    return f"their column {index}"


def shaped(source: Source, table: Table, header: Header, reading: Reading) -> Sheet:
    """A row for each of the table's rows, under our names. Their columns that pick rows are beside them."""
    layout, value = header.layout, quantity_column(table) or ""
    source, trailer = without_trailer(source, header, reading)
    ((label, laid),) = layout.across.items() or [("hour", dict[str, str]())]
    across = {header.named[cell]: ours for cell, ours in laid.items()}
    across |= {index: header.cells[index] for index in header.hours}
    wide = {f"across {index}": index for index in across}
    picking = {
        theirs(header.named[cell]): header.named[cell]
        for cell in (*layout.where, *layout.negate, *layout.operands)
    }
    stated = {} if header.unit_column is None else {UNIT: header.unit_column}
    numeric = {column.name for column in table.columns if column.kind == "number"} | {"mwh", "minutes", *wide}
    numeric |= {theirs(header.named[cell]) for cell in layout.operands}
    sheet = reading.sheet(source, header.row, header.columns | wide | stated | picking, numeric)
    sheet = sheet if trailer is None else sheet.where(sheet.rows < trailer)
    sheet = without_decoration(_picked(sheet, header), header, table)
    if across:
        labels = list(across.values())
        title = "the hours in the header" if header.hours else "the layout's across"
        sheet, places = sheet.stacked(list(wide), value)
        # Unused labels stay: the whole header tells hours ending from hours beginning.
        sheet = sheet.with_column(role_of(label, table), sorted_text_from_codes(places, labels), title)
    constants = layout.fill | ({"minutes": f"{layout.minutes:g}"} if layout.minutes else {})
    for name, text in constants.items():
        if name != "minutes" or name not in sheet:
            cells = repeated_text(_as_number(text) if name in numeric else text, len(sheet))
            sheet = sheet.with_column(role_of(name, table), cells, f"{name} in the layout")
    for name, words in layout.values.items():
        sheet = _reworded(sheet, role_of(name, table), words, header)
        for place in layout.terms(name)[1:]:
            sheet = _reworded(sheet, theirs(header.named[place]), words, header)
    return _with_sums(replace(sheet, numeric=frozenset(numeric)), header, table)


def _with_sums(sheet: Sheet, header: Header, table: Table) -> Sheet:
    """Adds up the layout's lists, and subtracts. This comes before a unit is converted."""
    layout = header.layout
    quantity = _quantity(sheet, table)
    for name in dict.fromkeys([*layout.columns, quantity]):
        terms: list[tuple[Place, Array]] = [(place, np.ones(len(sheet))) for place in layout.terms(name)[1:]]
        if name == quantity:
            terms += [(place, -1.0 * _once(sheet, header, table)) for place in layout.subtracted]
        if terms:
            named = [(theirs(header.named[place]), header.named[place], signs) for place, signs in terms]
            sheet = with_sum(sheet, header, name, named)
    return sheet


def _once(sheet: Sheet, header: Header, table: Table) -> Mask:
    """Marks only the first of a row's cells under `across` that will be added together."""
    if not (header.layout.across and header.layout.add):
        return np.ones(len(sheet), bool)
    (label,) = header.layout.across
    cells = pd.DataFrame({"row": sheet.rows, "label": sheet.text(role_of(label, table))})
    return ~cells.duplicated().to_numpy()


def _quantity(sheet: Sheet, table: Table) -> str:
    if "mwh" in sheet:
        return "mwh"
    return quantity_column(table) or ""


def _as_number(text: str) -> str:
    """A layout's decimal point says nothing of the file's."""
    return f"{text}e0" if re.fullmatch(r"-?\d*\.\d+", text) else text


def _word(text: str) -> str:
    return " ".join(tidy(text).casefold().split())


def _among(cells: pd.Categorical, words: Iterable[str]) -> Mask:
    wanted = set(map(_word, words))
    return map_texts(cells, lambda text: _word(text) in wanted)


def _picked(sheet: Sheet, header: Header) -> Sheet:
    keep = np.ones(len(sheet), bool)
    for cell, words in header.layout.where.items():
        cells = sheet.text(theirs(header.named[cell]))
        keep &= _among(cells, words)
        if len(sheet) and not keep.any() and not sheet.reading.is_shipped:
            sheet.alert(
                f"no row matches the layout's where. It asks for {short_list(words)} in {cell}, but that "
                f"column has: {short_list(cells.categories, 8)}",
                "Correct where in the layout.",
                code="no_rows_match",
                figures=f"{cell} {words}",
            )
            break
    return sheet.where(keep)


def _reworded(sheet: Sheet, name: str, words: dict[str, str], header: Header) -> Sheet:
    if name not in sheet:
        return sheet
    ours, cells = {_word(word): own for word, own in words.items()}, sheet.text(name)
    if name in header.columns:
        sheet = sheet.with_column(theirs(header.columns[name]), cells, sheet.titles[name])
    renamed = rename_texts(cells, lambda text: words.get(text, ours.get(_word(text), text)))
    return sheet.with_column(name, renamed, sheet.titles[name])


def computed(sheet: Sheet, header: Header, table: Table) -> Sheet:
    """With the quantity times the layout's `multiply`, and with `widths` turned into upper ends."""
    layout = header.layout
    name = _quantity(sheet, table)
    if layout.multiply is not None:
        own = sheet.floats(name, layout.unit or "$")
        factors: Array | float
        if isinstance(layout.multiply, str):
            column = theirs(header.named[layout.multiply])
            cells = sheet.floats(column)
            refuse_blanks(sheet, column, cells.blank & ~own.blank)
            factors = cells.values
        else:
            factors = layout.multiply
        sheet = sheet.with_floats(name, FloatCells(own.values * factors, own.blank))
    if layout.widths:
        sheet = with_upper_ends(sheet, table, UNIT)
    return sheet


def negated(sheet: Sheet, header: Header) -> Mask:
    """The rows whose quantity the layout gives the other sign. A word that is nearly there is refused."""
    flipped = np.zeros(len(sheet), bool)
    for cell, words in header.layout.negate.items():
        cells = sheet.text(theirs(header.named[cell]))
        listed = _among(cells, words)
        others = {bare_word(text): text for text in cells[~listed].unique() if text}
        for word in words:
            alike = [other for other in others if re.findall(r"\d", other) == re.findall(r"\d", word)]
            if not _among(cells, [word]).any() and (close := nearest_word(bare_word(word), alike, 0.9)):
                message = f"the layout's negate lists '{word}', which no row has"
                raise refusal(
                    message, f"Did you mean '{others[close]}'?", file=sheet.source.name, column=cell
                )
        flipped |= listed
    return flipped


def unread_places(header: Header) -> list[int]:
    """The columns whose cells do not reach the table as they are, and so may tell two rows apart."""
    layout = header.layout
    reworded = [index for name, index in header.columns.items() if name in layout.values]
    picking = [header.named[cell] for cell in (*layout.where, *layout.negate)]
    return sorted({*header.spare, *reworded, *(set(picking) - set(header.columns.values()))})


def digests(cells: Sheet) -> Array:
    """A number for each row that is equal, in any file, only where all these cells are."""
    total = np.zeros(len(cells), np.uint64)
    for name, title in cells.titles.items():
        texts, word = cells.text(name), bare_word(title)
        labels = np.array([f"{word}={text}" for text in texts.categories.tolist()], object)
        total += pd.util.hash_array(labels, categorize=False)[texts.codes]  # pandas 3.0 cuts texts at a NUL
    return total
