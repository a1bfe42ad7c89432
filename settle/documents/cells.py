"""How a table's headings and values read, on a page or in a terminal."""

import datetime as dt
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from settle.base.money import money_text

_INITIALS = ("lmp", "elmp", "aic", "dpa")
_SPELT_OUT = {"dr": "demand response", "ftr": "transmission rights"}
_DECIMALS = {"MWh": (3, 3), "/MWh": (4, 4), "adder": (2, 6), "mwh": (3, 3), "estimated_mwh": (0, 3)}
_DECIMALS |= {"ours_mwh": (3, 3), "theirs_mwh": (3, 3), "ours_price": (2, 5), "theirs_price": (2, 5)}


def heading(column: str) -> str:
    words = column.removesuffix("_cents").removesuffix("_share").replace("_", " ")
    words = re.sub(r"\bmwh\b", "MWh", words)
    words = re.sub(r"^(our|their)s ", r"\1 ", words)
    words = _SPELT_OUT.get(words, words)
    return words.upper() if words in _INITIALS else words[:1].upper() + words[1:]


def unnamed(key: str) -> str:
    """What a row is called whose kind, group or other key is blank."""
    names = {"kind": "Rights, contracts and other items", "group": "In no group"}
    return names.get(key, f"No {key.replace('_', ' ')}")


def figure(value: float, least: int = 0, most: int = 3) -> str:
    """With thousands marks, and from `least` to `most` decimals. Blank for no value."""
    if value != value:
        return ""
    text = f"{value:,.{most}f}"
    text = (text[: len(text) - most + least] + text[len(text) - most + least :].rstrip("0")).rstrip(".")
    return text.lstrip("-") if not text.strip("-0.") else text


def percent(share: float) -> str:
    return "" if share != share else f"{figure(100 * share, 1, 2 if abs(share) >= 0.01 else 4)}%"


def cell(column: str, value: Any) -> str:
    if value is None or (np.ndim(value) == 0 and pd.isna(value)):
        return ""
    if column.endswith("_cents"):
        return money_text(value, signed=column == "difference_cents" or column.endswith(", change_cents"))
    if column.endswith("_share"):
        return percent(value)
    if isinstance(value, Fraction | Decimal):  # an exact figure of an explanation
        return figure(float(value), 2 * isinstance(value, Decimal), 6)
    if isinstance(value, float):
        return figure(
            value,
            *_DECIMALS.get(column.rpartition(", ")[2][-4:] if column.endswith("MWh") else column, (2, 2)),
        )
    return f"{value:%Y-%m-%d %H:%M %Z}" if isinstance(value, dt.datetime) else str(value)


def is_figure(column: pd.Series) -> bool:
    if column.dtype == object and len(column):
        return isinstance(column.iloc[-1], Fraction | Decimal)
    return bool(pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column))


def text_rows(table: pd.DataFrame) -> list[list[str]]:
    names = [str(name) for name in table.columns]
    return [
        [cell(name, value) for name, value in zip(names, row, strict=True)]
        for row in table.astype(object).to_numpy()
    ]


def total_row(table: pd.DataFrame) -> list[str]:
    sums = [cell(name, int(table[name].sum())) if name.endswith("_cents") else "" for name in table.columns]
    return ["Total", *sums[1:]]
