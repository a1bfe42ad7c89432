"""Lists what has been billed, and what has not."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from settle.base.errors import StoreError, refusal
from settle.base.money import currency_of
from settle.base.words import did_you_mean
from settle.store.billings import issued_ids, open_billing
from settle.store.ids import market_names, store_root
from settle.store.parquet import decode_together
from settle.store.run import Run, Store
from settle.workflows.billing.bill_period import Account

_FACTS = ["market", "first_day", "last_day", "date", "due", "created", "user", "currency", "invoices"]
_MONEY = ["paid_cents", "collected_cents"]


def _markets(root: Path, market: str | None) -> list[str]:
    """A mistyped market must not look like one with nothing left to bill."""
    known = market_names(root)
    if market and market not in known:
        raise refusal(f"the store {root} has no such market", did_you_mean(market, known), value=market)
    return [market] if market else known


def _flows(nets: pd.Series) -> dict[str, int]:
    return {"paid_cents": int(nets[nets > 0].sum()), "collected_cents": int(nets[nets < 0].sum())}


def billings(store: Store = None, *, market: str | None = None) -> pd.DataFrame:
    """Lists the billings, with the amounts that each one pays out and collects.

    If a billing cannot be opened, its `problem` column says why.
    """
    root, rows = store_root(store), []
    for key in (key for name in _markets(root, market) for key in issued_ids(root, name)):
        row: dict[str, Any] = {"billing": str(key), "market": key.market, "problem": ""}
        try:
            billing = open_billing(str(key), root)
            billing.verified_bytes("items")
            row |= _flows(billing.invoices["amount_cents"])
            row |= billing.manifest.model_dump(include={*_FACTS, "first_number"})
            row["cancels"] = billing.manifest.cancels.id if billing.manifest.cancels else ""
            row["adjusted_days"] = ", ".join(map(str, billing.adjusted_days))
        except StoreError as error:
            row["problem"] = str(error)
        rows.append(row)
    table = pd.DataFrame(rows, columns=["billing", *_FACTS, "first_number", *_MONEY, "problem", "cancels"])
    by = {row["cancels"]: row["billing"] for row in rows if row.get("cancels")}
    table = table.assign(
        cancels=[row.get("cancels", "") for row in rows],
        cancelled_by=[by.get(row["billing"], "") for row in rows],
        adjusted_days=[row.get("adjusted_days", "") for row in rows],
    )
    return table.astype(dict.fromkeys(["invoices", "first_number", *_MONEY], "Int64"))


def unbilled(store: Store = None, *, market: str | None = None) -> pd.DataFrame:
    """Lists what is settled but not yet billed, by market and day.

    `billed_version` is blank for a day that has never been billed.
    """
    root, rows = store_root(store), []
    for name in _markets(root, market):
        account = Account(root, name)
        runs = account.open_runs(account.newest)
        adjusted = account.owed([run for run in runs if run.key.day in account.billed])
        owed = [adjusted, *_totals_of([run for run in runs if run.key.day not in account.billed])]
        sums = pd.concat([part[["day", "participant", "amount_cents"]] for part in owed])
        nets = sums[sums["amount_cents"] != 0].groupby(["day", "participant"])["amount_cents"].sum()
        parts = {"participants": 1, "paid_cents": nets.clip(lower=0), "collected_cents": nets.clip(upper=0)}
        flows = pd.DataFrame(parts).groupby("day").sum().to_dict("index")
        for run in (run for run in runs if run.key.day in flows):
            billed = account.billed.get(run.key.day)
            row = [name, run.key.day, run.key.name, f"v{billed[1].version}" if billed else ""]
            rows.append([*row, *flows[run.key.day].values(), currency_of(run.settings).code])
    return pd.DataFrame(
        rows, columns=["market", "day", "version", "billed_version", "participants", *_MONEY, "currency"]
    )


def _totals_of(runs: list[Run]) -> list[pd.DataFrame]:
    """In one table, as years of small days would be slow to convert one by one."""
    if not runs:
        return []
    table, counts = decode_together(
        [run.verified_bytes("totals") for run in runs], ["participant", "amount_cents"]
    )
    return [table.assign(day=np.repeat(np.array([run.key.day for run in runs]), counts))]
