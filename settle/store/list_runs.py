"""The table of a store's runs."""

from typing import Any

import pandas as pd

from settle.base.dates import Date, as_date
from settle.base.errors import StoreError
from settle.store.ids import run_ids, store_root
from settle.store.issued import reverted_by
from settle.store.run import Run, Store


def runs(store: Store = None, *, market: str | None = None, day: Date | None = None) -> pd.DataFrame:
    """Lists the runs in a store. If a run cannot be opened, its `problem` column says why.

    For a what-if that has been issued, `issued_as` is the version that it became. It is blank for any other
    run. For a version that is reverted, `reverted_by` is the version that reverted it. `alerts` has the codes
    of the alerts that were accepted.
    """
    root = store_root(store)
    rows = []
    reverts = []
    issued: dict[str | None, str] = {}
    for key in run_ids(root, market, as_date(day) if day else None):
        row: dict[str, Any] = {
            "run": str(key),
            "market": key.market,
            "day": key.day,
            "official": not key.whatif,
        }
        try:
            run = Run(root, key)
            made = run.manifest
            reverts += [run] if made.reverted else []
            issued |= dict.fromkeys(made.issued, run.id)  # it is issued again only after a revert
            row |= made.model_dump(include={"stage", "created", "reason", "estimated_mwh"})
            row |= {"problem": "", "change": "; ".join(step.label for step in made.steps if not step.drift)}
            row["alerts"] = ", ".join(sorted({alert.code for alert in made.alerts}))
        except StoreError as error:
            row |= {"stage": "", "created": None, "reason": "", "change": "", "problem": str(error)}
        rows.append(row)
    columns = ["run", "market", "day", "official", "stage", "created", "reason", "problem"]
    table = pd.DataFrame(rows, columns=[*columns, "change", "estimated_mwh"]).astype({"estimated_mwh": float})
    reverted = reverted_by(reverts)
    return table.assign(
        issued_as=[issued.get(row["run"], "") for row in rows],
        alerts=[row.get("alerts", "") for row in rows],
        reverted_by=[reverted.get(row["run"], "") for row in rows],
    )
