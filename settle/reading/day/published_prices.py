"""The steps that published prices need after all of a table's files have been read."""

import numpy as np
import pandas as pd

from settle.base.arrays import (
    fill_blanks,
    group_ids,
    is_blank,
    sorted_text_from_codes,
    subset,
    text_column,
    with_blanks,
)
from settle.base.problems import Problems


def name_twins(prices: pd.DataFrame) -> pd.DataFrame:
    """Calls nodes that share a name `NAME [id]`, so that each has its own series."""
    names, ids = text_column(prices["location"]), text_column(prices["location_id"])
    if len(ids.categories) < 2:
        return prices
    known = ids.codes != (0 if ids.categories[0] == "" else -1)
    an_id = np.full(len(names.categories), -1, ids.codes.dtype)
    an_id[names.codes[known]] = ids.codes[known]
    shared = np.zeros(len(names.categories), bool)
    shared[names.codes[known & (an_id[names.codes] != ids.codes)]] = True
    if not shared.any():
        return prices
    rows = np.flatnonzero(shared[names.codes] & known)
    codes, pairs = pd.factorize(names.codes[rows].astype(np.int64) * len(ids.categories) + ids.codes[rows])
    of_name, of_id = np.divmod(pairs, len(ids.categories))
    twins = [
        f"{name} [{node}]"
        for name, node in zip(names.categories[of_name], ids.categories[of_id], strict=True)
    ]
    every = names.codes.astype(np.int32)
    every[rows] = codes + len(names.categories)
    return prices.assign(
        location=sorted_text_from_codes(every, [*names.categories, *twins]).remove_unused_categories()
    )


def join_parts(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """One row per price, from rows whose `part` says whether `lmp` is the price or a component."""
    keys = group_ids([rows["location"], rows["interval_start"], rows["interval_end"]], len(rows))
    keys, distinct = pd.factorize(keys)
    is_price = np.asarray(rows["part"] == "lmp")
    prices, values = subset(rows, is_price).drop(columns="part"), fill_blanks(rows["lmp"])
    for part in ("congestion", "loss"):
        own = np.asarray(rows["part"] == part) & ~is_blank(rows["lmp"])
        found, known = np.zeros(len(distinct), np.int64), np.zeros(len(distinct), bool)
        found[keys[own]], known[keys[own]] = values[own], True
        message = f"another row gives a different {part} price for this location and time"
        problems.at(
            rows[own & (found[keys] != values)], "lmp", message, "Keep only one download of each interval."
        )
        prices[part] = with_blanks(found[keys[is_price]], ~known[keys[is_price]])
    return prices
