"""Reads the totals that a bill states above its header, such as "Total amount due: 9,999.00"."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from settle.base.arrays import fill_blanks, text_column
from settle.reading.sources.sheet import Sheet
from settle.workflows.reconcile.periods import without_dates

_WORDS = (
    r"\b(?:(?:grand |net |sub-?)?totals?|(?:net|invoice|bill) amount|please pay"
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


def totals_in_titles(titles: Sequence[Sequence[str]], sheet: Sheet) -> Iterator[dict[str, Any]]:
    """Each total, as a row of the bill."""
    for row, text in _texts(titles):
        without_measures = _MEASURE.sub("", without_dates(text))
        for found in _TOTAL.finditer(_COUNT_OR_ID.sub("", without_measures)):
            after = found["after"].lower()
            cell = replace(sheet, cells={"amount": text_column([found["number"]])}, rows=np.array([row]))
            # A number that cannot be read becomes 0, so it does not match its lines.
            amount = int(fill_blanks(cell.numbers("amount", "$"))[0])
            is_marked = after in ("cr", "dr")
            if is_marked:
                amount = abs(amount) if after == "cr" else -abs(amount)
            label = " ".join(found["label"].split()).strip(" :=")
            yield {"label": label, "amount": amount, "marked": is_marked, "source_row": row}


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
