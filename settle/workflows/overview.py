"""The state of every day in a store."""

from collections import Counter
from typing import Any

import pandas as pd

from settle.base.dates import days_between
from settle.base.errors import StoreError
from settle.store.dispute_state import CLOSED
from settle.store.ids import newest_ids, store_root
from settle.store.run import Run, Store
from settle.workflows.billing.list_billings import unbilled
from settle.workflows.disputes.cases import disputes

_COLUMNS = ["market", "day", "run", "version", "stage", "warnings", "open_disputes", "billing", "problem"]
_COLUMNS += ["estimated_mwh", "alerts"]


def overview(store: Store = None) -> pd.DataFrame:
    """Lists each day's newest official run, with its numbers of `warnings`, `alerts` and `open_disputes`.

    The alerts are those that were accepted.

    `billing` is unbilled, billed, or adjustment (billed, but changed since). It is unknown if a billing or a
    run of that market is damaged. `estimated_mwh` is blank unless some readings are estimates.
    """
    root = store_root(store)
    cases = disputes(root)
    cases = cases[~cases["status"].isin([*CLOSED, "damaged"])]
    disputed = Counter(
        (name.partition("/")[0], day)
        for name, first, last in cases[["dispute", "first", "last"]].to_numpy()
        for day in days_between(first, last)
    )
    newest = {(key.market, key.day): key for key in newest_ids(root)}
    waiting = {market: _waiting(market, store) for market in {market for market, _ in newest}}
    rows = []
    for (market, day), key in newest.items():
        known = waiting[market]
        row: dict[str, Any] = {"market": market, "day": day, "run": str(key), "version": key.name}
        row["open_disputes"] = disputed[market, day]
        row["billing"] = "unknown" if known is None else known.get(day, "billed")
        try:
            manifest = Run(root, key).manifest
            row["estimated_mwh"] = manifest.estimated_mwh
            row["alerts"] = len(manifest.alerts)
            rows.append(row | {"stage": manifest.stage, "warnings": len(manifest.warnings), "problem": ""})
        except StoreError as error:
            rows.append(row | {"stage": "", "warnings": 0, "alerts": 0, "problem": str(error)})
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"estimated_mwh": float})


def _waiting(market: str, store: Store) -> dict[Any, str] | None:
    try:
        days = unbilled(store, market=market)
    except StoreError:
        return None
    return {
        day: "adjustment" if was else "unbilled"
        for day, was in zip(days["day"], days["billed_version"], strict=True)
    }
