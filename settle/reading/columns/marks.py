"""A bill's debits and credits: marks in a column or after the amount, or a column for each."""

import re
from dataclasses import replace

import numpy as np

from settle.base.arrays import Mask, map_texts, rename_texts
from settle.base.words import bare_word
from settle.reading.headers.header import Header
from settle.reading.sources.cells import FloatCells
from settle.reading.sources.sheet import Sheet

MARKED = "marked as a debit or a credit"  # such a row's amount is in our sign, whatever the bill's own is
_SIGNS = {"cr": 1, "c": 1, "credit": 1, "dr": -1, "d": -1, "db": -1, "debit": -1, "": 0}
_SUFFIX = re.compile(r"(?i)(?<=[\d) ]) ?\(?(cr|dr)\.?\)?$")


def with_marks_apart(sheet: Sheet) -> Sheet:
    """Moves the CR of "300.00 CR" to a column of its own."""
    cells = sheet.cells.get("amount")
    if cells is None or isinstance(cells, FloatCells) or not any(map(_SUFFIX.search, cells.categories)):
        return sheet
    marks = rename_texts(cells, lambda text: found[1] if (found := _SUFFIX.search(text)) else "")
    sheet = sheet.with_column("suffix", marks, sheet.titles["amount"])
    return sheet.with_column(
        "amount", rename_texts(cells, lambda text: _SUFFIX.sub("", text).strip()), sheet.titles["amount"]
    )


def with_marks_applied(sheet: Sheet, header: Header) -> tuple[Sheet, Mask | None]:
    """With credits positive and debits negative; and which rows that is true of."""
    if "debit" in sheet or "credit" in sheet:
        return _of_columns(sheet)
    negating = {header.named[cell] for cell in header.layout.negate}
    names = [
        name for name in ("mark", "suffix") if name in sheet and header.columns.get(name) not in negating
    ]
    signs = np.zeros(len(sheet), np.int64)
    for name in names:
        own = map_texts(sheet.text(name), lambda text: _SIGNS.get(bare_word(text), 2), np.int64)
        sheet.fault(
            (own == 2) | (own * signs < 0),
            name,
            "the row's mark is not a debit or a credit, or the row is marked as both",
            "Mark the row once, with DR or CR.",
        )
        signs = np.where(np.abs(own) == 1, own, signs)
    if not signs.any():
        return sheet, None
    cells, kinds = sheet.floats("amount", "$"), set(signs[signs != 0].tolist())
    given = cells.values != 0
    if len(kinds) == 1:  # an unmarked amount is of the other kind
        signs = np.where(signs == 0, -kinds.pop(), signs)
    sheet.fault(
        given & (signs == 0),
        "amount",
        "this amount has no mark, but other amounts are marked DR and CR",
        "Mark it DR or CR.",
    )
    # Minus signs may repeat the marks, on all debits or on all credits. Otherwise they contradict them.
    if len(set(np.sign(cells.values * signs)[given & (signs != 0)].tolist())) > 1:
        sheet.fault(
            cells.values < 0,
            "amount",
            "this amount has both a minus sign and a DR or CR mark",
            "Remove the minus sign, and keep the mark.",
        )
    return sheet.with_floats("amount", FloatCells(np.abs(cells.values) * signs, cells.blank)), np.ones(
        len(sheet), bool
    )


def _of_columns(sheet: Sheet) -> tuple[Sheet, Mask]:
    nothing = FloatCells(np.zeros(len(sheet)), np.ones(len(sheet), bool))
    debits, credits, amounts = (
        sheet.floats(name, "$") if name in sheet else nothing for name in ("debit", "credit", "amount")
    )
    # Debits may be printed with minus signs throughout.
    owed = np.abs(debits.values) if (debits.values <= 0).all() else debits.values
    net, unmarked = credits.values - owed, debits.blank & credits.blank
    marked = ~unmarked & (amounts.blank | (net != 0))
    differs = marked & ~amounts.blank & (np.abs(np.abs(net) - np.abs(amounts.values)) > 0.004)
    sheet.fault(
        differs,
        "amount",
        "the amount is not the row's credit minus its debit",
        "Correct the row, or list one of the columns in a layout's ignore.",
    )
    sheet = replace(sheet, titles={"amount": "debit and credit"} | sheet.titles)
    return sheet.with_floats(
        "amount", FloatCells(np.where(marked, net, amounts.values), unmarked & amounts.blank)
    ), marked
