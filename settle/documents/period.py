"""A period's statement: a view of each day's newest official run, whatever has been billed."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import named_rows, stack_frames, subset
from settle.base.errors import DamageError
from settle.base.progress import report_progress
from settle.contract.findings import Chart
from settle.documents.daily import direction
from settle.documents.exports import csv_chunks
from settle.model.sums import added_up
from settle.store.currencies import one_currency
from settle.store.ids import RunId
from settle.store.manifest import StoredCharge
from settle.store.run import Run, newest_of_period
from settle.workflows.totals import with_prices

MISSING = "MISSING: no official run"
NOT_A_BILL = "This statement is for information and is not a bill. Pay from invoices only."


def _earlier_participants(root: Path, newest: list[RunId]) -> Iterator[pd.DataFrame]:
    """The participants of earlier versions. A damaged version is skipped, as none of its amounts are used."""
    for key in newest:
        for version in range(1, key.version):
            with suppress(DamageError):
                yield Run(root, replace(key, version=version)).participants


def _by_participant(table: pd.DataFrame) -> Callable[[str], pd.DataFrame]:
    table = table.astype(dict.fromkeys(table.select_dtypes("category"), "str"))
    rows = table.groupby("participant").indices
    return lambda name: table.iloc[rows.get(name, [])].drop(columns="participant")


class Period:
    """Everyone's totals by day and charge."""

    def __init__(self, root: Path, first: dt.date, last: dt.date, market: str | None) -> None:
        keys, self.missing = newest_of_period(root, first, last, market)
        self.first, self.last, self.market = first, last, keys[0].market
        self.runs = [Run(root, key) for key in keys]
        self.currency = one_currency(self.runs)
        self.charges: dict[str, StoredCharge] = {}
        sums = []
        for done, run in enumerate(self.runs):
            report_progress("Reading the period's runs", done, len(self.runs))
            sums.append(run.totals("participant", "charge").assign(day=run.key.day))
            self.charges |= run.manifest.charges
        self.sums = pd.concat(sums, ignore_index=True)
        self.rows_of = self.sums.groupby("participant").indices
        details = stack_frames([run.sums() for run in self.runs])
        self.resources = _by_participant(with_prices(added_up(details, ["participant", "resource"])))
        described = subset(details, np.asarray(details["description"] != ""))
        self.items = _by_participant(
            added_up(described, ["participant", "charge", "description"], ["amount_cents"])
        )
        named = [*_earlier_participants(root, keys), *(run.participants for run in self.runs)]
        everyone = pd.concat(named).drop_duplicates("participant", keep="last")
        self.parties = {row.participant: row for row in named_rows(everyone.sort_values("participant"))}


class PeriodStatement:
    template = "period.html"

    def __init__(self, period: Period, participant: str) -> None:
        self._period, self.participant = period, participant
        self._sums = period.sums.iloc[period.rows_of.get(participant, [])]

    @cached_property
    def summary(self) -> dict[str, Any]:
        period, net = self._period, int(self._sums["amount_cents"].sum())
        party = period.parties[self.participant]
        skipped = {
            run.manifest.charges[code].title: None
            for run in period.runs
            for code in run.manifest.not_computed
        }
        return {
            "participant": self.participant,
            "name": party.name,
            "address": party.address,
            "market": period.market,
            "first_day": period.first,
            "last_day": period.last,
            "net_cents": net,
            "direction": direction(net),
            "currency": period.currency.code,
            "missing_days": period.missing,
            "not_computed": list(skipped),
            "note": NOT_A_BILL,
        }

    @cached_property
    def charges(self) -> list[dict[str, Any]]:
        sums = self._sums.groupby("charge")["amount_cents"].sum()
        return [
            {
                "charge": code,
                "title": charge.title,
                "amount_cents": int(sums[code]),
                "formula": charge.formula,
            }
            for code, charge in self._period.charges.items()
            if code in sums
        ]

    @cached_property
    def days(self) -> list[dict[str, Any]]:
        """Every day of the period; a missing one has no amount."""
        sums = self._sums.groupby("day")["amount_cents"].sum()
        days = [
            {
                "day": run.key.day,
                "version": run.key.name,
                "stage": run.stage,
                "amount_cents": int(sums.get(run.key.day, 0)),
            }
            | {"run": run.id, "checksum": run.checksum}
            for run in self._period.runs
        ]
        absent = {"version": "", "stage": MISSING, "amount_cents": None, "run": "", "checksum": ""}
        return sorted(
            [*days, *({"day": day} | absent for day in self._period.missing)], key=lambda row: str(row["day"])
        )

    def _lines(self) -> pd.DataFrame:
        """By day and charge. A day with no lines has one row of 0.00, which says whether it is missing."""
        days = pd.DataFrame(self.days)[["day", "run", "stage"]]
        lines = days.merge(self._sums.astype({"amount_cents": "Int64"}), "left", "day")
        lines = lines.fillna({"participant": self.participant, "charge": "", "amount_cents": 0})
        return lines[["participant", "day", "charge", "amount_cents", "run", "stage"]].assign(
            currency=self._period.currency.code
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        days = pd.DataFrame(self.days).astype({"amount_cents": "Int64"})
        return {"charges": pd.DataFrame(self.charges), "days": days, "lines": self._lines()} | self._details()

    def _details(self) -> dict[str, pd.DataFrame]:
        return {
            "resources": self._period.resources(self.participant),
            "items": self._period.items(self.participant),
        }

    def csv(self) -> list[bytes]:
        return list(csv_chunks(self._lines()))

    def page(self) -> dict[str, Any]:
        nets = [
            float("nan") if day["amount_cents"] is None else day["amount_cents"] / 100 for day in self.days
        ]
        labels = [f"{day['day']:%m-%d}" for day in self.days]
        amounts = self._sums.set_index(["day", "charge"])["amount_cents"].to_dict()
        chart = Chart(
            "bars", "Net amount by day", self._period.currency.sign, {"Net amount": nets}, labels, "Day"
        )
        return {
            "statement": self.summary,
            "charges": self.charges,
            "days": self.days,
            "amounts": amounts,
            "currency": self._period.currency,
            "charts": [chart],
        } | {name: table.to_dict("records") for name, table in self._details().items()}
