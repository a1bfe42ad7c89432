"""The ledger's tables as the DataFrames that users get: dollars, MW and local times."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from settle.base.arrays import (
    Array,
    Ints,
    arrays_of,
    fill_blanks,
    frame_of,
    group_ids,
    is_blank,
    largest_first,
    positions_in,
    subset,
    text_column,
    text_from_codes,
)
from settle.base.clock import Clock
from settle.base.money import MICRO
from settle.model.lines import OPTIONAL_CENTS
from settle.model.schema import Table
from settle.model.sums import added_up


def local_times(seconds: Array, blank: Array, clock: Clock) -> Any:
    instants = np.where(blank, np.datetime64("NaT", "s"), seconds.astype("datetime64[s]"))
    return pd.DatetimeIndex(instants).tz_localize("UTC").tz_convert(clock.zone).array


def arrow_table(frame: pd.DataFrame) -> Any:
    """The columns in Arrow. `Table.from_pandas` spends most of its time on metadata that we do not store."""
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise ValueError(f"a table has two columns with the same name: {', '.join(names)}")
    return pa.table([pa.array(values, from_pandas=True) for values in arrays_of(frame).values()], names)


def reading_order(lines: pd.DataFrame, charges: Sequence[str]) -> Ints:
    """By participant, resource, charge as the rules run, and then hour."""
    charge = text_from_codes(positions_in(lines["charge"], pd.Index(charges, dtype=object)), charges)
    keys = [
        lines["participant"],
        lines["resource"],
        charge,
        *(lines[name] for name in ("product", "zone", "description")),
    ]
    return np.argsort(group_ids([*keys, lines["hour"]], len(lines)), kind="stable")


def line_table(lines: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """The columns that `settle lines` and statements list."""
    hours = lines["hour"].to_numpy()
    columns = {name: lines[name].array for name in ("participant", "resource", "charge")}
    columns["hour_start"] = local_times(clock.edges[hours], hours < 0, clock)
    columns["hour_ending"] = text_from_codes(hours + 1, ["", *clock.labels])
    rest = ("quantity", "price", "amount_cents", "product", "zone", "description")
    return frame_of(columns | {name: lines[name].array for name in (*rest, *OPTIONAL_CENTS, "share")})


def plain_lines(lines: pd.DataFrame, clock: Clock, charges: Sequence[str]) -> pd.DataFrame:
    table = line_table(subset(lines, reading_order(lines, charges)), clock)
    table.insert(7, "amount", table["amount_cents"] / 100)
    return table


def plain_table(rows: pd.DataFrame, table: Table, clock: Clock) -> pd.DataFrame:
    plain = rows.copy()
    for column in table.held:
        values = rows[column.name]
        if column.kind == "number":
            plain[column.name] = np.where(is_blank(values), np.nan, fill_blanks(values) / MICRO)
        elif column.kind == "time":
            plain[column.name] = local_times(fill_blanks(values), is_blank(values), clock)
    return plain


def totals_by(lines: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """`amount_cents` by these columns, in their order, with text as plain strings."""
    sums = added_up(lines, columns, ["amount_cents"])
    texts = [name for name in columns if isinstance(sums[name].dtype, pd.CategoricalDtype)]
    return sums.assign(**{name: pd.array(np.asarray(text_column(sums[name])), "str") for name in texts})


def side_by_side(before: pd.DataFrame, after: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Two tables of totals as `previous_cents`, `current_cents` and `difference_cents`."""
    parts = [
        before.assign(previous_cents=before["amount_cents"], current_cents=0),
        after.assign(previous_cents=0, current_cents=after["amount_cents"]),
    ]
    both = pd.concat(parts).groupby(list(by), as_index=False)[["previous_cents", "current_cents"]].sum()
    return both.assign(difference_cents=both["current_cents"] - both["previous_cents"])


def money_moved(
    before: pd.DataFrame, after: pd.DataFrame, by: Sequence[str] = ("participant",)
) -> pd.DataFrame:
    """The rows of `side_by_side` that differ, largest first."""
    both = side_by_side(before, after, by)
    return largest_first(both[both["difference_cents"] != 0], "difference_cents")


def flows_by(cents: pd.Series, groups: pd.Series) -> pd.DataFrame:
    """What each group paid out and collected, and its balance."""
    parts = {
        "paid_cents": cents.clip(lower=0),
        "collected_cents": cents.clip(upper=0),
        "balance_cents": cents,
    }
    return pd.DataFrame(parts).groupby(groups).sum()


def with_hour_ending(table: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """The table with its column `hour` written as hours ending."""
    labels = text_from_codes(table["hour"].to_numpy() + 1, ["", *clock.labels])
    return table.assign(hour=labels).rename(columns={"hour": "hour_ending"})
