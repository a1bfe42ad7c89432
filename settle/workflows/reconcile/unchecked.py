"""Finds the amounts on a bill that were not checked. Any of them stops the bill from passing."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, fill_blanks, map_texts, repeated_text
from settle.base.money import MICRO
from settle.base.words import bare_word
from settle.model.schema import Table
from settle.reading.columns.harmless import are_harmless_values, are_row_numbers, is_harmless_header
from settle.reading.headers.header import Header
from settle.reading.headers.statements import spaced
from settle.reading.sources.sheet import Sheet

UNREAD_COLUMN = "an unread column of amounts"
UNCLEAR_PERIOD = "a period that was not understood"
IN_TITLE = "an amount above the header"
LONGER_PERIOD = "a longer period"
OUTSIDE_HOURS = "outside the run's hours"
_PRICE_PARTS = ("congestion", "loss")
_NOT_AMOUNTS = {"price", "rate", "lmp", "mw", "mwh", "kw", "kwh", "wh", "quantity", "qty", "volume"}
_HALF_CENT = MICRO // 200


def doubts_about(reason: str, what: str, places: Ints, amounts: Ints) -> pd.DataFrame:
    """Amounts that cannot be checked. Each has the place of its row in the bill, or -1 for a title."""
    texts = {"reason": repeated_text(reason, len(places)), "what": repeated_text(what, len(places))}
    return pd.DataFrame(texts | {"place": places, "amount": amounts})


def unread_amounts(sheet: Sheet, header: Header, table: Table, read: Collection[int]) -> dict[str, Ints]:
    """Each column that has numbers, and is neither read, ignored nor known to be harmless."""
    taken = {*header.columns.values(), *header.named.values(), *header.hours, *read}
    # In settle's own lines, congestion and loss are parts of the amount. On another bill, they may be extra.
    is_ours = {"product", "description", *_PRICE_PARTS} <= set(header.cells)
    places = []
    for at, title in enumerate(header.cells):
        may_be_extra = _is_amount_of_a_part(title) and not is_ours
        if at not in taken and (may_be_extra or not is_harmless_header(title, table, header.given)):
            places.append(at)
    spare = sheet.beside(header.row, places)

    found = {}
    for at in places:
        title = header.cells[at]
        texts = spare.text(str(at))
        if are_harmless_values(title, list(texts.unique()), table):
            continue
        if are_row_numbers(title, list(texts[:50])):
            continue
        amounts = fill_blanks(spare.numbers(str(at), "$", required=False))
        if amounts.any():
            found[title or f"number {at + 1}"] = amounts
    return found


def _is_amount_of_a_part(title: str) -> bool:
    """True for "Congestion (USD)", and false for "Congestion price" or "Loss MWh"."""
    words = set(re.findall(r"[a-z]+", spaced(title).lower()))
    return bool(words & set(_PRICE_PARTS)) and not words & _NOT_AMOUNTS


def unchecked_rows(lines: pd.DataFrame, doubts: pd.DataFrame, accepted: Collection[str]) -> pd.DataFrame:
    """The `reason`, `what` and `amount` of all that concerns the compared days but was not compared."""

    def is_accepted(name: str) -> bool:
        return bare_word(name) in accepted

    skipped = lines[lines["reason"].isin([LONGER_PERIOD, OUTSIDE_HOURS])]
    skipped = skipped[~map_texts(skipped["charge"], is_accepted)]

    doubts = doubts[~map_texts(doubts["what"], is_accepted)]
    # Whatever its wording, an amount that equals the sum of the lines is their total.
    titled = doubts[doubts["reason"] == IN_TITLE]
    titled = titled[(titled["amount"].abs() - abs(lines["amount"].sum())).abs() > _HALF_CENT]

    doubts = doubts.merge(lines.loc[lines["kept"], ["place", "sign"]], on="place")
    doubts["amount"] = doubts["amount"].to_numpy(np.int64) * doubts["sign"]
    parts = [part[["reason", "what", "amount"]] for part in (skipped, titled, doubts)]
    return pd.concat(parts, ignore_index=True)
