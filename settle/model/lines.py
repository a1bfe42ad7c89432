"""Lines: their columns, the form that the ledger takes, and differences between two sets."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Array,
    Ints,
    all_blank,
    arrays_of,
    fill_blanks,
    frame_of,
    group_ids,
    is_blank,
    repeated_text,
    stack_frames,
    subset,
    sum_by_group,
    text_column,
    with_blanks,
)

DAILY = -1
TEXT_COLUMNS = ("participant", "resource", "charge", "product", "zone", "description")
FLOAT_COLUMNS = ("quantity", "price", "share")
OPTIONAL_CENTS = ("congestion_cents", "loss_cents", "pool_cents")
LINE_KEY = ("participant", "resource", "charge", "hour", "product", "zone", "description")
_MOST_CENTS = 2**53


def checked_lines(given: pd.DataFrame, hours: int) -> pd.DataFrame:
    """A rule's lines with every column, in the ledger's types. Raises ValueError if they are not lines."""
    if not isinstance(given, pd.DataFrame):
        raise ValueError(f"a rule must return DataFrames of lines, not {type(given).__name__}")
    count = len(given)
    columns = arrays_of(given)
    known = {*LINE_KEY, *FLOAT_COLUMNS, *OPTIONAL_CENTS, "amount_cents"}
    if wrong := ({"participant", "charge", "amount_cents"} - set(columns)) or set(columns) - known:
        raise ValueError(f"lines have a missing or unknown column: {', '.join(sorted(map(str, wrong)))}")
    if len(columns) < len(given.columns):
        raise ValueError("lines have two columns with the same name")
    lines: dict[str, Any] = {}
    for name in TEXT_COLUMNS:
        lines[name] = text_column(columns[name]) if name in columns else repeated_text("", count)
    if (lines["participant"] == "").any():
        raise ValueError("a line has no participant")
    hour = _whole(columns, "hour", DAILY) if "hour" in columns else np.full(count, DAILY)
    if count and not DAILY <= hour.min() <= hour.max() < hours:
        raise ValueError(f"a line's hour is not one of the day's hours, 0 to {hours - 1}")
    lines["hour"] = hour.astype(np.int8, copy=False)
    lines["amount_cents"] = _whole(columns, "amount_cents").astype(np.int64, copy=False)
    if np.abs(lines["amount_cents"], dtype=float).sum() >= _MOST_CENTS:
        raise OverflowError(
            f"the amounts of {given['charge'].iloc[0]} add up to more than the limit of 90 trillion in a day"
        )
    for name in FLOAT_COLUMNS:
        lines[name] = given[name].to_numpy(np.float64) if name in columns else np.full(count, np.nan)
        if np.isinf(lines[name]).any():
            raise ValueError(f"a line's {name} is infinite")
    for name in OPTIONAL_CENTS:
        if name in columns:
            lines[name] = with_blanks(_whole(columns, name, 0), is_blank(columns[name]))
        else:
            lines[name] = all_blank(count)
    return frame_of(lines)


def _whole(columns: dict[str, Any], name: str, blank: int | None = None) -> Array:
    """A column of whole numbers. It may have blanks only if `blank` gives their value."""
    values = columns[name]
    if not len(values):
        return np.zeros(0, np.int64)
    if not pd.api.types.is_integer_dtype(values.dtype) or (blank is None and is_blank(values).any()):
        raise ValueError(f"{name} must be whole numbers, not {values.dtype}")
    if isinstance(values, np.ndarray):
        return values
    return fill_blanks(values, blank or 0)


def no_lines() -> pd.DataFrame:
    return _no_lines().copy(deep=False)


@cache
def _no_lines() -> pd.DataFrame:
    return checked_lines(pd.DataFrame({"participant": [], "charge": [], "amount_cents": []}), 0)


def lines_naming(participant: str, lines: pd.DataFrame) -> pd.DataFrame:
    return subset(lines, np.asarray(lines["participant"] == participant))


def paired(before: pd.DataFrame, after: pd.DataFrame) -> tuple[Ints, Ints, int]:
    """A number for each line of both, equal where they are the same line; and how many numbers there are."""
    keys = stack_frames([before[list(LINE_KEY)], after[list(LINE_KEY)]])
    ids, distinct = pd.factorize(group_ids([keys[name] for name in LINE_KEY], len(keys)))
    return ids[: len(before)], ids[len(before) :], len(distinct)


def line_changes(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The lines whose amount differs, with `previous_cents`, `current_cents` and `difference_cents`."""
    old, new, count = paired(before, after)
    previous = sum_by_group(old, before["amount_cents"].to_numpy(), count)
    current = sum_by_group(new, after["amount_cents"].to_numpy(), count)
    ids = np.concatenate([old, new])
    rows = np.flatnonzero((previous != current)[ids])
    changed, firsts = np.unique(ids[rows], return_index=True)
    rows = rows[firsts]
    picked = [subset(before, rows[rows < len(old)]), subset(after, rows[rows >= len(old)] - len(old))]
    changed = np.concatenate([changed[rows < len(old)], changed[rows >= len(old)]])
    return stack_frames([frame[list(LINE_KEY)] for frame in picked]).assign(
        previous_cents=previous[changed],
        current_cents=current[changed],
        difference_cents=(current - previous)[changed],
    )
