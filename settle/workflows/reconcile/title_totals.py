"""Reads the amounts that a bill states above its header, such as "Total amount due: 9,999.00"."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from settle.base.arrays import fill_blanks, text_column
from settle.reading.sources.sheet import Sheet
from settle.workflows.reconcile.periods import without_dates

_WORDS = (
    r"\b(?:(?:grand |net |invoice |sub-?)?totals?|(?:net|invoice|bill) amount|please pay"
    r"|(?:amount|balance|net|payment|sum) (?:due|payable|owed|to pay))\b"
)
_NUMBER = r"[-−(]?[$€£]?-?\d+(?:[.,' ]\d{2,3})*(?:[.,]\d+)?\)?"
_TOTAL = re.compile(rf"(?P<label>{_WORDS}\D*?)(?P<number>{_NUMBER})(?!\d)\s*(?P<after>[a-z]*)", re.IGNORECASE)
# Figures that are not money, such as "30 days" or "account 1234".
_MEASURE = re.compile(rf"{_NUMBER} ?(?:(?:[km]wh?|days|hours|lines)\b|%)", re.IGNORECASE)
_COUNT_OR_ID = re.compile(
    rf"\b(?:[km]wh?|quantity|rows|lines|pages|records|days|hours|account|number|no|id)\b[ .:#)]*{_NUMBER}",
    re.IGNORECASE,
)
# A number with a currency or with cents, unless it is a rate.
_MONEY = re.compile(
    rf"(?<![\w.,])(?:(?:[$€£]|USD|EUR|GBP) ?|(?=[-−(]?\d[\d.,']*[.,]\d\d(?![.,]?\d)))"
    rf"(?P<number>(?>{_NUMBER}))(?! ?(?:[$€£]|[A-Z]{{3}})? ?(?:/|per\b))"
)


def totals_in_titles(titles: Sequence[Sequence[str]], sheet: Sheet) -> Iterator[dict[str, Any]]:
    """Each total, as a row of the bill."""
    for row, text in _texts(titles):
        for found in _TOTAL.finditer(_only_money(text)):
            after = found["after"].lower()
            amount = _amount(found["number"], row, sheet)
            is_marked = after in ("cr", "dr")
            if is_marked:
                amount = abs(amount) if after == "cr" else -abs(amount)
            label = " ".join(found["label"].split()).strip(" :=")
            yield {"label": label, "amount": amount, "marked": is_marked, "source_row": row}


def other_amounts_in_titles(titles: Sequence[Sequence[str]], sheet: Sheet) -> dict[int, str]:
    """Each amount that is not known to be a total, with its wording. It may be an extra charge."""
    totals = {abs(total["amount"]) for total in totals_in_titles(titles, sheet)}
    others: dict[int, str] = {}
    for row, text in _texts(titles):
        figures = _only_money(text)
        start = 0
        for found in _MONEY.finditer(figures):
            amount = _amount(found["number"], row, sheet)
            label = figures[start : found.start()].strip(" :=-(")
            start = found.end()
            if amount and abs(amount) not in totals:
                others.setdefault(amount, label or f"row {row}")
    return others


def _only_money(text: str) -> str:
    """The text without the figures that are known not to be money."""
    return _COUNT_OR_ID.sub("", _MEASURE.sub("", without_dates(text)))


def _amount(number: str, row: int, sheet: Sheet) -> int:
    """In millionths. A number that cannot be read becomes 0, so a total does not match its lines."""
    cell = replace(sheet, cells={"amount": text_column([number])}, rows=np.array([row]))
    return int(fill_blanks(cell.numbers("amount", "$"))[0])


def _texts(titles: Sequence[Sequence[str]]) -> Iterator[tuple[int, str]]:
    """Each row's number and text. In a row with no figures, each cell is joined to the number below it."""
    for row, (cells, below) in enumerate(zip(titles, [*titles[1:], []], strict=False), 1):
        text = " ".join(cells)
        if re.search(r"\d", text):
            yield row, text
            continue
        for cell, under in zip(cells, below, strict=False):
            if re.fullmatch(_NUMBER, under.strip()):
                yield row, f"{cell} {under}"
