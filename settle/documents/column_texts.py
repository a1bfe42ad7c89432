"""A text for each value of a column, without a call in Python for each value."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Array, fill_blanks, is_blank


def column_texts(
    column: pd.Series, of_value: Callable[[Any], str], of_numbers: Callable[[Array], list[str]]
) -> list[str]:
    """`of_numbers` gets all the finite numbers at once. `of_value` gets the rest, and None for a blank."""
    values: Any = column.array
    if isinstance(values, pd.Categorical):
        used, places = np.unique(values.codes, return_inverse=True)
        names = values.categories.array[used[used >= 0]].tolist()
        blank = [None] * (len(used) - len(names))  # its code is -1, so it comes first
        return _spread([of_value(name) for name in blank + names], places)
    if column.dtype.kind == "M":
        places, times = values.factorize(use_na_sentinel=False)
        return _spread([of_value(time) for time in times], places)
    if column.dtype.kind == "i":
        return _number_texts(fill_blanks(values), is_blank(values), of_value(None), of_numbers)
    if column.dtype == np.float64:
        numbers = np.asarray(values)
        if not np.isinf(numbers).any():
            return _number_texts(numbers, np.isnan(numbers), of_value(None), of_numbers)
    return [of_value(value) for value in column.tolist()]


def _number_texts(
    numbers: Array, blank: Array, blank_text: str, of_numbers: Callable[[Array], list[str]]
) -> list[str]:
    texts = of_numbers(numbers[~blank])
    if len(texts) == len(numbers):
        return texts
    return _spread([blank_text, *texts], np.where(blank, 0, np.cumsum(~blank)))


def _spread(texts: list[str], places: Array) -> list[str]:
    return list(np.array(texts, object)[places].tolist())
