"""Anything of ours as JSON. Each `x_cents` is a whole number, and also gets `x`, as exact text in dollars.

A table is a list of records. It is encoded by column, because value by value is many times slower.
"""

import datetime as dt
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Array
from settle.base.messages import Message, spelled
from settle.base.money import dollars, number_text
from settle.documents.column_texts import column_texts
from settle.documents.exports import decimals

_encode = json.JSONEncoder(allow_nan=False).encode


def json_text(value: Any) -> str:
    return _text(value, depth=0) + "\n"


def _text(value: Any, depth: int) -> str:
    if isinstance(value, Message):
        return _encode(spelled(value))
    if isinstance(value, str):
        return _encode(value)
    if type(value) is int or (type(value) is float and math.isfinite(value)):  # most values, so tried early
        return repr(value)
    if isinstance(value, pd.DataFrame):
        return _table(value, depth)
    if is_dataclass(value):
        return _text({field.name: getattr(value, field.name) for field in fields(value)}, depth)
    if isinstance(value, Mapping):
        return _record(value, depth)
    if isinstance(value, list | tuple):
        return _enclosed("[]", (_text(item, depth + 1) for item in value), depth)
    if isinstance(value, Fraction | Decimal):
        return _encode(number_text(Fraction(value), 12))
    if pd.isna(value):
        return "null"
    if isinstance(value, dt.date):
        return _encode(value.isoformat())
    if isinstance(value, np.generic):
        return _encode(value.item())
    return _encode(value)


def _dollars(cents: Any) -> str:
    if pd.isna(cents):
        return "null"
    return f'"{dollars(cents)}"'


def _enclosed(brackets: str, items: Iterable[str], depth: int) -> str:
    """One item on each line, indented by one more space than the brackets."""
    new_line = "\n" + " " * depth
    inside = f",{new_line} ".join(items)
    if not inside:
        return brackets
    return f"{brackets[0]}{new_line} {inside}{new_line}{brackets[1]}"


def _record(values: Mapping[Any, Any], depth: int) -> str:
    texts = {}
    for key, value in values.items():
        name = str(key)
        texts[name] = _text(value, depth + 1)
        if name.endswith("_cents"):
            texts[name.removesuffix("_cents")] = _dollars(value)
    return _enclosed("{}", (f"{_encode(name)}: {text}" for name, text in texts.items()), depth)


def _table(table: pd.DataFrame, depth: int) -> str:
    if table.empty:
        return "[]"
    columns = {}
    for key, column in table.items():
        name = str(key)
        columns[name] = column_texts(column, partial(_text, depth=depth + 2), _numbers)
        if name.endswith("_cents"):
            columns[name.removesuffix("_cents")] = column_texts(column, _dollars, _amounts)
    # Each value gets all that comes before it, so that one join makes the whole table.
    new_line = "\n" + " " * (depth + 1)
    next_record = f"{new_line}}},{new_line}"
    pieces = np.empty((len(table), len(columns)), object)
    before = next_record + "{"
    for place, (name, texts) in enumerate(columns.items()):
        pieces[:, place] = texts.by_row(prefix=f"{before}{new_line} {_encode(name)}: ")
        before = ","
    pieces[0, 0] = "[" + new_line + pieces[0, 0].removeprefix(next_record)
    pieces[-1, -1] += f"{new_line}}}{new_line[:-1]}]"
    return "".join(pieces.ravel().tolist())


def _numbers(numbers: Array) -> list[str]:
    return list(map(repr, numbers.tolist()))


def _amounts(cents: Array) -> list[str]:
    if not len(cents):
        return []
    texts = decimals(cents.astype(np.int64), np.zeros(len(cents), bool), 2)
    return [f'"{text}"' for text in texts.to_numpy(zero_copy_only=False).tolist()]
