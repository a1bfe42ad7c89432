"""A published price file in our own columns."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from settle.base.arrays import is_blank, subset, text_column
from settle.base.errors import refusal
from settle.base.problems import Problems
from settle.engine.loading import TableData, inputs_of, parse
from settle.engine.registry import load_registry
from settle.model.config import Layer, Overrides, override_layer, resolve
from settle.model.frames import plain_table
from settle.model.tables import PRICE_TABLES
from settle.reading.order import ordered
from settle.reading.rows import Rows
from settle.reading.window import combine, of_market

COLUMNS = ["location", "interval_start", "interval_end", "lmp", "congestion", "loss"]


def convert(
    file: TableData,
    market: str | None = None,
    *,
    minutes: float | None = None,
    timezone: str | None = None,
    ids: bool = False,
    settings: Overrides = (),
) -> pd.DataFrame:
    """Every price in published files or a gridstatus DataFrame, with times in UTC.

    `market` refuses the other market's file. `minutes` is the length of rows whose file does not show
    it, and `timezone` that of a table in our own columns. `ids` names locations by their published
    id. Warnings are in the result's `attrs["warnings"]`.
    """
    registry, market = load_registry(), market and market.upper()
    if market not in (None, *PRICE_TABLES):
        raise refusal("no such market", "Use DA or RT.", file="--market", value=market)
    day = {"market": "any", "operating_day": dt.date(1970, 1, 1), "timezone": timezone or "UTC"}
    day |= dict.fromkeys(("da_minutes", "rt_minutes"), minutes) if minutes else {}
    config = resolve([Layer("convert", day), override_layer(settings)], registry.settings, registry.tables)
    table, problems = registry.tables[PRICE_TABLES[market or "DA"]], Problems(config.day.clock)
    found = parse(inputs_of(table.name, file, None), table, config, registry, dated=False)
    frames = [_usable(rows, market, bool(minutes), bool(timezone), problems) for rows in found]
    problems.raise_any()
    if market is None and _markets(frames) >= {"DA", "RT"}:
        raise refusal(
            "there are both day-ahead and real-time prices", "Choose with --market.", file=found[0].source
        )
    frames = [frame.drop(columns="market", errors="ignore") for frame in frames]
    prices = ordered(combine(frames, table, config.day, problems), table, problems)
    if prices.empty and not problems:
        problems.add("it holds no prices", "Download it again.", file=found[0].source)
    problems.raise_any()
    if ids:
        prices = prices.assign(location=_by_id(prices))
    result = plain_table(prices, table, config.day.clock)[COLUMNS]
    result = result.assign(**{name: result[name].dt.tz_convert("UTC") for name in COLUMNS[1:3]})
    result.attrs["warnings"] = problems.warnings
    return result


def _usable(
    rows: Rows, market: str | None, has_minutes: bool, has_zone: bool, problems: Problems
) -> pd.DataFrame:
    frame = rows.frame
    for fault in rows.faults:
        fault.report(problems)
    for warning in rows.warnings:
        problems.warn(warning)
    if rows.is_local and not has_zone:
        problems.add(
            "it is not a published file, and its times have no offset", "Give --timezone.", file=rows.source
        )
    elif (
        not rows.faults
        and not has_minutes
        and market != "DA"
        and (is_blank(frame["interval_end"]) | is_blank(frame["interval_start"])).any()
    ):
        problems.add("it does not show how long its intervals are", "Give --minutes.", file=rows.source)
    return subset(frame, of_market(frame, market, problems)) if market and "market" in frame else frame


def _markets(frames: Sequence[pd.DataFrame]) -> set[str]:
    return {name for frame in frames if "market" in frame for name in frame["market"].unique()}


def _by_id(prices: pd.DataFrame) -> pd.Categorical:
    return text_column(np.where(prices["location_id"] == "", prices["location"], prices["location_id"]))
