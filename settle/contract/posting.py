"""How rules make lines from arrays."""

from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Array,
    Ints,
    arrays_of,
    frame_of,
    repeated_text,
    take_rows,
    text_column,
    with_blanks,
)
from settle.base.money import MWH, Exact, split_cents
from settle.model.lines import DAILY


def make_lines(
    charge: str, owners: pd.DataFrame, amounts: Array | Exact, quantity: Array | None = None, **columns: Any
) -> pd.DataFrame:
    """Makes lines from an array of cents that has a row for each of `owners`.

    For hourly lines, the array has one column per hour. For daily lines, it has one dimension.

    `owners` has `participant` and any of `resource`, `product`, `zone` and `description`. `quantity` and the
    other `columns` have the same shape as `amounts`. A line's price is amount / quantity. A line with neither
    an amount nor a quantity is left out.
    """
    cents = amounts.cents() if isinstance(amounts, Exact) else np.asarray(amounts)
    cells = np.flatnonzero(cents if quantity is None else (cents != 0) | (quantity != 0))
    hourly = cents.ndim == 2
    rows = cells // cents.shape[1] if hourly else cells
    lines: dict[str, Any] = {
        name: take_rows(text_column(column), rows) for name, column in arrays_of(owners).items()
    }
    lines["charge"] = repeated_text(charge, len(cells))
    lines["hour"] = (cells - rows * cents.shape[1] if hourly else np.full(len(cells), DAILY)).astype(np.int8)
    lines["amount_cents"] = cents.ravel()[cells]
    if quantity is not None:
        lines["quantity"] = quantity.ravel()[cells] + 0.0
        value = (
            amounts.dollars().ravel()[cells] if isinstance(amounts, Exact) else lines["amount_cents"] / 100
        )
        lines["price"] = (
            np.divide(value, lines["quantity"], out=np.full(len(cells), np.nan), where=lines["quantity"] != 0)
            + 0.0
        )
    for name, values in columns.items():
        picked = np.broadcast_to(np.ma.getdata(values), cents.shape).ravel()[cells]
        masked = np.ma.is_masked(values)
        lines[name] = with_blanks(picked, values.mask.ravel()[cells]) if masked else picked
    return frame_of(lines)


def split_into_lines(
    charge: str, owners: pd.DataFrame, totals: Array | int, weights: Array, energy: Ints | None
) -> pd.DataFrame:
    """Makes lines that split a total by weights.

    Give one total for the day, or one total for each hour with a column of weights for each hour. `owners`
    must be in order of name. `energy` is each owner's MWh x `MWH`, and is shown on the statement.
    """
    columns = weights.T if weights.ndim == 2 else [weights]
    sums = np.atleast_1d(totals).tolist()
    cents = np.stack([split_cents(total, column) for total, column in zip(sums, columns, strict=True)], 1)
    shares = np.stack([np.asarray(column / (sum(column.tolist()) or 1), float) for column in columns], 1)
    cents, shares = cents.reshape(weights.shape), shares.reshape(weights.shape)
    quantity = None if energy is None else (cents != 0) * energy / MWH
    return make_lines(charge, owners, cents, quantity, pool_cents=np.asarray(totals), share=shares)
