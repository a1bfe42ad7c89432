"""A period's statement: a view of each day's newest official run, or of the runs that were billed."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from settle.base.arrays import named_rows
from settle.base.errors import DamageError
from settle.contract.findings import Chart
from settle.documents.daily import direction
from settle.documents.exports import csv_chunks
from settle.store.period import Span
from settle.store.run import Run
from settle.workflows.totals import sums_over, with_prices

MISSING = "MISSING: no official run"
NOT_A_BILL = "This statement is for information and is not a bill. Pay from invoices only."


def _earlier_participants(newest: list[Run]) -> Iterator[pd.DataFrame]:
    """The participants of earlier versions. A damaged version is skipped, as none of its amounts are used."""
    for run in newest:
        for version in range(1, run.key.version):
            with suppress(DamageError):
                yield Run(run.root, replace(run.key, version=version)).participants


def _by_participant(table: pd.DataFrame) -> Callable[[str], pd.DataFrame]:
    rows = table.groupby("participant").indices
    return lambda name: table.iloc[rows.get(name, [])].drop(columns="participant")


class Period:
    """Everyone's totals by day and charge."""

    def __init__(self, span: Span) -> None:
        self.span = span
        self.market = span.runs[0].key.market
        self.currency = span.currency
        self.charges = {code: charge for run in span.runs for code, charge in run.manifest.charges.items()}
        daily = [run.totals("participant", "charge").assign(day=run.key.day) for run in span.runs]
        self.sums = _by_participant(pd.concat(daily, ignore_index=True))
        self.resources = _by_participant(with_prices(sums_over(span, ["participant", "resource"])[0]))
        keys = ["participant", "charge", "description"]
        items = sums_over(span, keys)[0]
        self.items = _by_participant(items.loc[items["description"] != "", [*keys, "amount_cents"]])
        named = [*_earlier_participants(span.runs), *(run.participants for run in span.runs)]
        everyone = pd.concat(named).drop_duplicates("participant", keep="last")
        self.parties = {row.participant: row for row in named_rows(everyone.sort_values("participant"))}


class PeriodStatement:
    template = "period.html"

    def __init__(self, period: Period, participant: str) -> None:
        self._period, self.participant = period, participant
        self._sums = period.sums(participant)

    @cached_property
    def summary(self) -> dict[str, Any]:
        period, net = self._period, int(self._sums["amount_cents"].sum())
        party = period.parties[self.participant]
        skipped = {
            run.manifest.charges[code].title: None
            for run in period.span.runs
            for code in run.manifest.not_computed
        }
        return {
            "participant": self.participant,
            "name": party.name,
            "address": party.address,
            "market": period.market,
            "first_day": period.span.first,
            "last_day": period.span.last,
            "net_cents": net,
            "direction": direction(net),
            "currency": period.currency.code,
            "missing_days": period.span.missing,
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
            for run in self._period.span.runs
        ]
        absent = {"version": "", "stage": MISSING, "amount_cents": None, "run": "", "checksum": ""}
        return sorted(
            [*days, *({"day": day} | absent for day in self._period.span.missing)],
            key=lambda row: str(row["day"]),
        )

    def _lines(self) -> pd.DataFrame:
        """By day and charge. A day with no lines has one row of 0.00, which says whether it is missing."""
        days = pd.DataFrame(self.days)[["day", "run", "stage"]]
        lines = days.merge(self._sums.astype({"amount_cents": "Int64"}), "left", "day")
        lines = lines.fillna({"charge": "", "amount_cents": 0}).assign(participant=self.participant)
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
            "billing": self._period.span.billing,
        } | {name: table.to_dict("records") for name, table in self._details().items()}
