"""Lines as the rows of a page's tables. A template would take many seconds over a million of them."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from settle.base.clock import Clock
from settle.documents.exports import decimals


def html_rows(lines: pd.DataFrame, clock: Clock) -> Any:
    """Each line as one text. It holds numbers only, never users' text."""
    labels = pa.array(["Day", *clock.labels]).take(lines["hour"].to_numpy() + 1)
    cents, was = lines["amount_cents"].to_numpy(), ""
    if "previous_cents" in lines:
        before = lines["previous_cents"].to_numpy()
        was = _joined(
            '<small class="was">was ', _grouped(decimals(before, before == cents, 2), 2), "</small>"
        )
    amounts = _grouped(decimals(cents, np.zeros(len(cents), bool), 2), 2)
    mwh, rates = _rounded(lines["quantity"], 3), _rounded(lines["price"], 4)
    cells = (
        "<tr><td>",
        labels,
        "</td><td>",
        mwh,
        "</td><td>",
        rates,
        "</td><td>",
        amounts,
        was,
        "</td></tr>\n",
    )
    return _joined(*cells, null_handling="replace")


def _joined(*parts: Any, **options: str) -> Any:
    return pc.binary_join_element_wise(*parts, "", **options)


def _rounded(values: pd.Series, places: int) -> Any:
    numbers = pa.array(values.to_numpy(), from_pandas=True)
    return _grouped(numbers.cast(pa.decimal128(38, places)).cast(pa.string()), places)


def _grouped(texts: Any, places: int) -> Any:
    """With thousands marks."""
    digits = pc.subtract(pc.binary_length(pc.ascii_ltrim(texts, "-")), places + 1)
    for marks in range(((pc.max(digits).as_py() or 1) - 1) // 3):
        at = -(places + 4 + 4 * marks)
        texts = pc.if_else(
            pc.greater(digits, 3 * marks + 3), pc.binary_replace_slice(texts, at, at, ","), texts
        )
    return texts
