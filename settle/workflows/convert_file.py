"""Any table's file in our own columns."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import is_blank, subset, text_column
from settle.base.errors import refusal
from settle.base.messages import advice
from settle.base.problems import Problems
from settle.engine.catalogue import Plugins, load_catalogue
from settle.engine.loading import TableData, inputs_of, parse, table_named
from settle.engine.registry import configured
from settle.model.config import Layer, Overrides, file_layer, override_layer
from settle.model.frames import plain_table
from settle.model.layouts import BILL, LayoutData, read_layouts
from settle.model.schema import SOURCE_COLUMNS
from settle.model.settings import InputSettings
from settle.model.tables import PRICE_TABLES
from settle.reading.columns.read_columns import SIGN
from settle.reading.columns.validity import FIRST, validity
from settle.reading.day.add_rows import summed, without_lookalikes
from settle.reading.day.day_rows import combine, of_market
from settle.reading.day.intake import Intake
from settle.reading.day.order_rows import ordered
from settle.reading.files.read_file import Rows
from settle.workflows.reconcile.read_bill import STATEMENT

COLUMNS = ["location", "interval_start", "interval_end", "lmp", "congestion", "loss"]


def convert(
    file: TableData,
    market: str | None = None,
    *,
    minutes: float | None = None,
    timezone: str | None = None,
    ids: bool = False,
    settings: Overrides = (),
    table: str | None = None,
    layouts: LayoutData | None = None,
    plugins: Plugins = None,
) -> pd.DataFrame:
    """Returns every row of some files or a DataFrame as settle reads it, with times in UTC.

    `table` names the table that the files are for. The default is energy prices. With `market`, a file for
    the other market is refused. `minutes` is the length of each row, if the file does not show it. `timezone`
    is the time zone of local times. `ids` names locations by their published id.

    `layouts` is a TOML file, or a mapping from tables to layouts. If it is a `day.toml`, its time zone,
    interval lengths and `[input]` settings are used too. The result's `attrs` have the `warnings`, and the
    `alerts` that reading the files raised.
    """
    market = market and market.upper()
    if market not in (None, *PRICE_TABLES):
        raise refusal("there is no such market", "Use DA or RT.", option="market", value=market)
    given = _reading_settings(layouts) | ({"timezone": timezone} if timezone else {})
    given |= dict.fromkeys(("da_minutes", "rt_minutes"), minutes) if minutes else {}
    day = {"market": "any", "operating_day": dt.date(1970, 1, 1), "timezone": "UTC"} | given
    registry, config = configured(load_catalogue(plugins), [Layer("convert", day), override_layer(settings)])
    config = replace(config, layouts=read_layouts(layouts or {}, registry.tables))
    if (
        table is None
        and market is None
        and "da_prices" not in config.layouts
        and "rt_prices" in config.layouts
    ):
        market = "RT"
    spec = STATEMENT if table == BILL else table_named(table or PRICE_TABLES[market or "DA"], registry)
    if table and spec.timing in PRICE_TABLES:
        if market not in (None, spec.timing):
            raise refusal(
                f"the table {table} does not belong to this market",
                "Leave out this option.",
                option="market",
                value=market,
            )
        market = spec.timing
    spec, problems = replace(spec, days_before=0), Problems(config.day.clock)
    found = parse(inputs_of(spec.name, file, None), spec, config, registry, dated=False)
    intake = Intake(spec, config.day, problems)
    has_minutes = "rt_minutes" in given or "operating_day" in _toml(layouts)
    frames = [_usable(rows, intake, market, has_minutes, "timezone" in given) for rows in found]
    problems.raise_any()
    if spec.timing in PRICE_TABLES:
        if market is None and _markets(frames) >= {"DA", "RT"}:
            message = "the data contains both day-ahead and real-time prices"
            raise refusal(message, advice("Choose one market with {market}."), file=found[0].source)
        frames = [frame.drop(columns="market", errors="ignore") for frame in frames]
    result = _table(frames, found, intake)
    if spec.name in PRICE_TABLES.values():
        result = result.assign(location=_by_id(result) if ids else result["location"])[COLUMNS]
    result.attrs["warnings"] = problems.warnings
    result.attrs["alerts"] = problems.alerts
    return result


def _toml(layouts: LayoutData | None) -> dict[str, Any]:
    return file_layer(Path(layouts)).values if isinstance(layouts, str | Path) else {}


def _reading_settings(layouts: LayoutData | None) -> dict[str, Any]:
    wanted = ("tariff", "timezone", "da_minutes", "rt_minutes", InputSettings.section)
    return {name: value for name, value in _toml(layouts).items() if name.partition(".")[0] in wanted}


def _table(frames: list[pd.DataFrame], found: list[Rows], intake: Intake) -> pd.DataFrame:
    """The rows in plain columns. Dated ones and a bill's stay as they are, since one key may have several."""
    table = intake.table
    if any(FIRST in frame for frame in frames) or table.name == BILL:
        parts = [
            plain_table(combine([frame], intake), table, intake.config.clock).assign(**validity(frame))
            for frame in frames
        ]
        rows = pd.concat(parts, ignore_index=True)
    else:
        rows = combine(summed(frames, intake), intake)
        rows = ordered(without_lookalikes(rows, found, intake), intake)
        rows = plain_table(rows, table, intake.config.clock)
    if rows.empty and not intake.problems:
        what = "prices" if table.name in PRICE_TABLES.values() else "rows"
        intake.problems.add(f"the file contains no {what}", "Download the file again.", file=found[0].source)
    intake.problems.raise_any()
    times = [column.name for column in table.held if column.kind == "time"]
    rows = rows.assign(**{name: rows[name].dt.tz_convert("UTC") for name in times})
    return rows.drop(columns=list(SOURCE_COLUMNS))


def _usable(
    rows: Rows, intake: Intake, market: str | None, has_minutes: bool, has_zone: bool
) -> pd.DataFrame:
    frame = rows.frame
    for fault in rows.faults:
        fault.report(intake.problems)
    intake.problems.alerts += rows.alerts
    for warning in rows.warnings:
        intake.problems.warn(warning)
    if SIGN in frame:
        intake.problems.warn(
            f"{rows.source}: the signs are shown as they are in the file, because the layout's sign can be "
            "applied only with a day's resources.",
            "signs_as_written",
        )
    if rows.is_local and not has_zone:
        intake.problems.add(
            "the file is not in a known published format, and its times have no UTC offset",
            advice("Give the time zone with {timezone}."),
            file=rows.source,
        )
    elif intake.table.needs_intervals and not rows.faults and not has_minutes and market != "DA":
        unsized = is_blank(frame["interval_end"]) | is_blank(frame["interval_start"])
        if (
            unsized & (np.asarray(frame["market"] != "DA") if intake.table.timing == "market" else True)
        ).any():
            intake.problems.add(
                "the file does not show how long its intervals are",
                advice("Give the length with {minutes}."),
                file=rows.source,
            )
    return subset(frame, of_market(frame, market, intake.problems)) if market and "market" in frame else frame


def _markets(frames: Sequence[pd.DataFrame]) -> set[str]:
    return {name for frame in frames if "market" in frame for name in frame["market"].unique()}


def _by_id(prices: pd.DataFrame) -> pd.Categorical:
    return text_column(np.where(prices["location_id"] == "", prices["location"], prices["location_id"]))
