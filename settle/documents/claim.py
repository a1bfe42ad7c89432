"""A claim to send to the operator: each line of its bill that differs, and how we work that line out."""

import datetime as dt
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import subset
from settle.base.errors import refusal
from settle.base.money import Currency
from settle.contract.explanation import Explained
from settle.documents.files import write_file
from settle.documents.pages import Pages, require_page_name
from settle.engine.loading import PathLike
from settle.workflows.audit.explain import explained
from settle.workflows.reconcile.pair_lines import Hours
from settle.workflows.reconcile.result import ACCEPTED, NOT_CHECKED, WRONG_TOTAL, Reconciliation
from settle.workflows.visibility import Discretion

MOST_EXPLAINED, MOST_LINES_EACH = 30, 3


def write_claim(found: Reconciliation, out: PathLike, *, templates: PathLike | None = None) -> Path:
    """Writes a reconciliation's differences as a page, or as PDF if the name ends in .pdf."""
    require_page_name(path := Path(out))
    if found.hours is None or found.spans is None:
        raise refusal("a claim needs the result of reconcile", "Pass the result of reconcile unchanged.")
    runs, table = found.hours.runs, found.differences.join(found.spans)
    unchecked = table["status"].isin(NOT_CHECKED)
    titles = {code: charge.title for run in runs for code, charge in run.manifest.charges.items()}
    rows: list[dict[Any, Any]] = (
        table[~unchecked].astype(object).where(table.notna(), None).to_dict("records")
    )
    for number, row in enumerate(rows):
        row["title"] = (
            row["their_charge"]
            if row["their_charge"] not in ("", *titles)
            else titles.get(row["charge"], row["charge"])
        )
        row.setdefault("day", str(runs[0].key.day))
        is_ours = number < MOST_EXPLAINED and row["status"] != WRONG_TOTAL
        row["workings"], row["line_count"] = _workings(found.hours, row) if is_ours else ([], 0)
    accepted = table[table["status"] == ACCEPTED].groupby("their_charge")["theirs_cents"].sum()
    not_claimed = [*zip(found.unchecked["what"], found.unchecked["amount_cents"], strict=True)]
    not_claimed += accepted.items()
    claim = {
        "participants": sorted(set(table["participant"][~unchecked]) - {""}),
        "market": runs[0].key.market,
        "first": runs[0].key.day,
        "last": runs[-1].key.day,
        "date": dt.date.today(),
        "matched": found.matched,
        "amount_cents": found.overcharge_cents,
        "has_wrong_total": bool((table["status"] == WRONG_TOTAL).any()),
        "has_effects": "quantity_effect_cents" in table,
    }
    values: dict[str, Any] = {
        "claim": claim,
        "rows": rows,
        "unchecked": [{"their_charge": name, "theirs_cents": cents} for name, cents in not_claimed],
        "runs": runs,
    }
    values["currency"] = Currency(found.currency)
    return write_file(path, Pages(templates).render("claim.html", values, path.suffix.lower() == ".pdf"))


def _workings(hours: Hours, row: dict[str, Any]) -> tuple[list[tuple[dt.date, Explained]], int]:
    """The largest of our lines behind a difference, each with its day, and how many there are."""
    lines = pd.concat(_lines_behind(hours, row), ignore_index=True)
    largest = lines.loc[lines["amount_cents"].abs().nlargest(MOST_LINES_EACH).index]
    worked = []
    for _, own in largest.groupby("place"):
        run = hours.runs[int(own["place"].iloc[0])]
        discretion = run.day.kept(
            (Discretion, row["participant"]), partial(Discretion, [run], row["participant"])
        )
        worked += [
            (run.key.day, discretion.shown(each)) for each in explained(run, own.drop(columns="place"))
        ]
    return worked, len(lines)


def _lines_behind(hours: Hours, row: dict[str, Any]) -> Iterator[pd.DataFrame]:
    codes = [code.partition(".")[0] for code in row["charge"].split(" + ")]
    for place, (run, first) in enumerate(zip(hours.runs, hours.firsts, strict=False)):
        if first < row["high"] and row["low"] < first + run.clock.hours:
            lines = run.stored_lines
            at = first + lines["hour"].to_numpy(np.int64)
            own = (lines["hour"] < 0) | ((row["low"] <= at) & (at < row["high"]))
            own &= (lines["participant"] == row["participant"]) & lines["charge"].isin(codes)
            own &= lines["resource"] == row["resource"] if row["resource"] else True
            yield subset(lines, own.to_numpy()).assign(place=place)
