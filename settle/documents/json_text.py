"""Anything of ours as JSON. Each `x_cents` is a whole number, and also gets `x`, as exact text in dollars.

A table is a list of records. It is encoded by column, because value by value is many times slower.
"""

import datetime as dt
import json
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
    if isinstance(value, pd.DataFrame):
        return _enclosed("[]", _records(value, depth + 1), depth)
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


def _records(table: pd.DataFrame, depth: int) -> list[str]:
    columns = {}
    for key, column in table.items():
        name = str(key)
        columns[name] = column_texts(column, partial(_text, depth=depth + 1), _numbers)
        if name.endswith("_cents"):
            columns[name.removesuffix("_cents")] = column_texts(column, _dollars, _amounts)
    members = (_encode(name).replace("%", "%%") + ": %s" for name in columns)
    form = _enclosed("{}", members, depth)
    return [form % row for row in zip(*columns.values(), strict=True)]


def _numbers(numbers: Array) -> list[str]:
    return list(map(repr, numbers.tolist()))


def _amounts(cents: Array) -> list[str]:
    texts = decimals(cents.astype(np.int64), np.zeros(len(cents), bool), 2)
    return [f'"{text}"' for text in texts.to_numpy(zero_copy_only=False).tolist()]
