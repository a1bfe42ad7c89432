"""Turns the widths of an offer's blocks into upper ends: 80 MW and 40 MW become 80 MW and 120 MW."""

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, group_ids, rename_texts
from settle.base.words import bare_word
from settle.model.schema import Table
from settle.reading.headers.spellings import TIME_WORDS
from settle.reading.sources.cells import FloatCells
from settle.reading.sources.datetime_text import read_stamps
from settle.reading.sources.sheet import Sheet


def with_upper_ends(sheet: Sheet, table: Table, unit_column: str) -> Sheet:
    """Adds up each curve's widths in the order of the file. A block with no width is left out."""
    if not len(sheet):
        return sheet
    widths = sheet.floats("mw", "MW")
    sheet.fault(widths.values < 0, "mw", "a width cannot be negative", "Correct it.", "negative_width")
    curves = _curves(sheet, table)
    if unit_column in sheet:
        units = pd.Series(sheet.text(unit_column).codes)
        is_mixed = (units != units.groupby(curves).transform("first")).to_numpy()
        message = "the widths of one curve are in different units"
        sheet.fault(is_mixed, unit_column, message, "Give them in one unit.", "wrong_unit")
    by_curve = pd.Series(widths.values).groupby(curves)
    sheet = sheet.with_floats("mw", FloatCells(np.asarray(by_curve.cumsum(), np.float64), widths.blank))
    # An offer of nothing keeps one block, or a less specific curve would take its place.
    is_empty_offer = (by_curve.transform("sum") == 0) & (by_curve.cumcount() == 0)
    return sheet.where((widths.values != 0) | widths.blank | is_empty_offer.to_numpy())


def _curves(sheet: Sheet, table: Table) -> Ints:
    """A number for each resource, market and time, however the market and the time are spelled."""
    choices = next(column.choices for column in table.columns if column.name == "market")
    markets = {bare_word(word): market for market, others in choices.items() for word in (market, *others)}
    keys = [
        sheet.text("resource"),
        rename_texts(sheet.text("market"), lambda text: markets.get(bare_word(text), text)),
    ]
    keys += [_plain_times(sheet.text(name)) for name in TIME_WORDS if name in sheet]
    return np.asarray(group_ids(keys, len(sheet)))


def _plain_times(cells: pd.Categorical) -> pd.Categorical:
    texts = cells.categories.tolist()
    stamps = read_stamps(texts)
    plain = {}
    for at, text in enumerate(texts):
        if stamps.good[at] and not text.isdigit():
            plain[text] = f"{stamps.seconds[at]} {stamps.east[at]} {text.lstrip('0123456789 :/.-T').lower()}"
        else:
            plain[text] = text.lower().removeprefix("0") or text
    return rename_texts(cells, plain.__getitem__)
