"""A text for each value of a column, worked out only once for each distinct value."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from settle.base.arrays import Array, fill_blanks, is_blank

_FEW_ROWS = 30  # so few values take less time to write than to sort out

Records = list[dict[str, Any]]
"""A table of a few rows, each with the same keys. A DataFrame would cost more than writing them does."""


class ColumnTexts(NamedTuple):
    """Row `n` has the text `texts[places[n]]`."""

    texts: list[str]
    places: Array

    def by_row(self, prefix: str = "") -> Array:
        return np.array([prefix + text for text in self.texts], object)[self.places]


def column_texts(
    column: pd.Series, of_value: Callable[[Any], str], of_numbers: Callable[[Array], list[str]]
) -> ColumnTexts:
    """`of_value` writes any one value, even a blank. `of_numbers` does the same for many finite numbers."""
    if len(column) <= _FEW_ROWS:
        return _one_by_one(column, of_value)
    values: Any = column.array
    if isinstance(values, pd.Categorical):
        places, used = pd.factorize(values.codes)
        names = np.asarray(values.categories.array[used[used >= 0]], object).tolist()
        for place in np.flatnonzero(used < 0):
            names.insert(place, None)
        return ColumnTexts(list(map(of_value, names)), places)
    if column.dtype.kind == "M":
        places, times = values.factorize(use_na_sentinel=False)
        return ColumnTexts(list(map(of_value, times)), places)
    if column.dtype.kind == "i":
        return _number_texts(fill_blanks(values), is_blank(values), of_value(None), of_numbers)
    if column.dtype == np.float64:
        numbers = np.asarray(values)
        if not np.isinf(numbers).any():
            return _number_texts(numbers, np.isnan(numbers), of_value(None), of_numbers)
    return _one_by_one(column, of_value)


def _one_by_one(column: pd.Series, of_value: Callable[[Any], str]) -> ColumnTexts:
    return ColumnTexts(list(map(of_value, column.tolist())), np.arange(len(column)))


def _number_texts(
    numbers: Array, blank: Array, blank_text: str, of_numbers: Callable[[Array], list[str]]
) -> ColumnTexts:
    codes, distinct = pd.factorize(numbers[~blank].view(np.int64))  # by their bits, as -0.0 equals 0.0
    places = np.zeros(len(numbers), np.intp)
    places[~blank] = codes + 1
    return ColumnTexts([blank_text, *of_numbers(distinct.view(numbers.dtype))], places)
