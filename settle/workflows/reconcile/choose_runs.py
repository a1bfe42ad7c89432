"""Chooses the runs that a bill is compared with, and finds whose portfolio they are."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from settle.base.dates import Date, as_date, days_between
from settle.base.errors import StoreError, refusal
from settle.base.messages import advice
from settle.base.words import short_list
from settle.store.ids import official_ids, store_root
from settle.store.run import Run, Store, newest_of_period, open_run
from settle.workflows.reconcile.totals import with_totals_marked


def runs_asked_for(
    run: Run | str | None, first: Date | None, last: Date | None, market: str | None, store: Store
) -> list[Run]:
    """With neither a run nor a period, it is the market's last day, whose settings can read the bill."""
    root = run.root if isinstance(run, Run) and store is None else store_root(store)
    if first and last:
        if run is not None and market is None:
            market = open_run(run, root).key.market
        return _official_runs(root, days_between(as_date(first), as_date(last)), market)
    if first or last or (run is not None and market):
        raise refusal(
            "it is unclear which run or period to compare",
            advice("Give either a run, or both {first} and {last}."),
        )
    if run is not None:
        return [open_run(run, store)]
    keys = official_ids(root, market)
    if not keys:
        raise StoreError(f"The store {root} has no official run to compare. Settle the bill's days first.")
    markets = sorted({key.market for key in keys})
    if len(markets) > 1:
        raise StoreError(
            f"The store has several markets: {short_list(markets)}. " + advice("Choose one with {market}.")
        )
    return [Run(root, keys[-1])]


def runs_of_bill(bill: pd.DataFrame, any_run: Run) -> list[Run]:
    """The newest official run of each day that a line of the bill covers."""
    rows = with_totals_marked(bill[bill["has_day"]], ())
    spans = rows.loc[rows["label"] == "", ["start", "end"]].drop_duplicates()
    if spans.empty:
        raise refusal(
            "the bill does not say which days it is for",
            advice("Give a run, or both {first} and {last}."),
            code="bill_without_days",
        )
    local = any_run.clock.local
    periods = {(local(start).date(), local(end - 1).date()) for start, end in spans.to_numpy().tolist()}
    days = {day for period in periods for day in days_between(*sorted(period))}
    return _official_runs(any_run.root, sorted(days), any_run.key.market)


def _official_runs(root: Path, days: list[dt.date], market: str | None) -> list[Run]:
    keys, missing = newest_of_period(root, days[0], days[-1], market)
    missing = [day for day in missing if day in days]
    if missing:
        raise StoreError(
            f"There is no official run for {short_list(map(str, missing), 10)}. Settle each day first."
        )
    return [Run(root, key) for key in keys if key.day in days]


def account_holders(runs: Sequence[Run], known: list[str]) -> list[str]:
    """The participants who may get a bill. In a portfolio, one that is only paid a fee is an outsider."""
    payees = set[str]()
    owners = set[str]()
    for run in runs:
        if run.settings["scope"] != "portfolio":
            return known
        day = run.day
        owners.update(day.table("resources")["participant"].unique())
        for name, table in day.registry.tables.items():
            if day.has(name) and any(column.name == "payee" for column in table.columns):
                payees.update(day.table(name)["payee"].unique())
    return sorted(set(known) - (payees - owners)) or known
