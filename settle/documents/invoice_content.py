"""One participant's invoice. Its figures come from the billing alone, so they never change."""

import io
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import named_rows
from settle.base.money import Currency
from settle.documents.daily import direction
from settle.documents.exports import csv_file, csv_header, csv_rows, joined_bytes
from settle.documents.pages import Operator
from settle.store.billings import BilledDay, Billing, cancellation_of
from settle.workflows.billing.bill_period import notices_of
from settle.workflows.visibility import named_in_market, notice_for

DRAFT = "DRAFT"
_TELLING = ["invoice", "date", "due", "participant", "day", "charge", "amount"]


class Journal:
    """A row for each invoice, day and item, with what all the invoices share worked out once."""

    def __init__(self, billing: Billing) -> None:
        self.billing, facts, items = billing, billing.manifest, billing.items
        self.parties = {row.participant: row for row in named_rows(billing.invoices)}
        self.rows_of = items.groupby("participant").indices
        self.days = [self._day(entry) for entry in facts.days]
        self.notices = [self._notices(entry) for entry in facts.days]
        self.cancellation = cancellation_of(billing)
        self.day_codes = pd.Index([entry.day for entry in facts.days]).get_indexer(pd.Index(items["day"]))
        places = pd.Index(list(facts.titles)).get_indexer(pd.Index(items["charge"]))
        named = pd.DataFrame({"place": places, "description": items.get("description", "")})
        self.charge_codes = named.groupby(["place", "description"]).ngroup().to_numpy()
        codes, distinct = list(facts.titles), named.drop_duplicates().sort_values(["place", "description"])
        self.kinds = [(codes[place], text) for place, text in distinct.to_numpy().tolist()]
        self.titles = [": ".join(filter(None, (facts.titles[code], text))) for code, text in self.kinds]
        self.cents = items[["before_cents", "after_cents"]].to_numpy()
        self.table = pd.DataFrame(
            {
                "billing": billing.id or DRAFT,
                "invoice": items["number"],
                "date": str(facts.date),
                "due": str(facts.due),
                "participant": items["participant"],
                "day": pd.array([str(entry.day) for entry in facts.days], "str").take(self.day_codes),
                "charge": items["charge"],
                "kind": np.where(items["adjustment"], "adjustment", "current"),
                "amount_cents": items["amount_cents"],
                "currency": facts.currency,
            }
        ).join(items[["version_before", "version_after", "before_cents", "after_cents"]])
        if "description" in items:  # a billing of 0.2 has none, and its journal stays as it was
            accounts = [
                facts.accounts.get(" / ".join(kind), facts.accounts.get(kind[0], "")) for kind in self.kinds
            ]
            self.table = self.table.assign(
                description=items["description"], account=np.array(accounts, object)[self.charge_codes]
            )
        self.header, self.texts = csv_header(self.table), csv_rows(self.table)
        if hasattr(self.texts, "combine_chunks"):
            self.texts = self.texts.combine_chunks()

    def _notices(self, entry: BilledDay) -> dict[str, list[str]]:
        """A day's notices, and whom each names."""
        billing = self.billing
        facts = billing.manifest
        if facts.cancels:
            return {}
        notices = notices_of(billing, entry)
        if facts.format >= 3 or not billing.path:
            return notices
        # Earlier formats looked only for the participants of the notice's own day.
        root = billing.path.parents[2]
        return {text: [*named, *named_in_market(text, root, facts.market)] for text, named in notices.items()}

    def _day(self, entry: BilledDay) -> dict[str, Any]:
        before, after = entry.before, entry.after
        return {
            "day": entry.day,
            "adjustment": bool(before),
            "version_before": f"v{before.version}" if before else "",
            "version_after": f"v{after.version}",
            "stage": after.stage,
            "run": str(self.billing.run_id(entry.day, after)),
            "checksum": after.checksum,
            "run_before": str(self.billing.run_id(entry.day, before)) if before else "",
            "checksum_before": before.checksum if before else "",
            "billed_in": entry.billed_in,
        }

    def csv(self) -> bytes:
        return csv_file(self.header, joined_bytes(self.texts))

    def may_be(self, file: Path) -> bool:
        """False if the file is a journal with other invoices. A damaged file counts as a possible match."""
        try:
            theirs = pd.read_csv(file, usecols=_TELLING, dtype=str).dropna()
        except ValueError:
            return True
        ours = pd.read_csv(io.BytesIO(self.csv()), usecols=_TELLING, dtype=str)
        return theirs.equals(ours)


class Invoice:
    template = "invoice.html"

    def __init__(self, journal: Journal, participant: str) -> None:
        self._journal, self._facts = journal, journal.billing.manifest
        self._party, self._rows = journal.parties[participant], journal.rows_of[participant]
        self.number = int(self._party.number) if journal.billing.id else None
        # By day and charge, what had been billed and what the newest run has.
        grid = np.zeros((2, len(journal.days), len(journal.kinds)), np.int64)
        grid[:, journal.day_codes[self._rows], journal.charge_codes[self._rows]] = journal.cents[self._rows].T
        self._before, self._after = grid
        self._amounts = self._after - self._before

    @cached_property
    def summary(self) -> dict[str, Any]:
        facts, party = self._facts, self._party
        net, adjustments = int(party.amount_cents), int(party.adjustment_cents)
        return {
            "number": self.number,
            "reference": f"{facts.market}-{self.number:06}" if self.number else DRAFT,
            "billing": facts.id,
            **self._cancelled(),
            "draft": not facts.id,
            "date": facts.date,
            "due": facts.due,
            "issuer": facts.operator.get("name", ""),
            "issuer_address": facts.operator.get("address", ""),
            "participant": party.participant,
            "name": party.name,
            "address": party.address,
            "market": facts.market,
            "first_day": facts.first_day,
            "last_day": facts.last_day,
            "current_cents": net - adjustments,
            "adjustment_cents": adjustments,
            "amount_cents": net,
            "direction": direction(net),
            "currency": facts.currency,
            "not_computed": facts.not_computed,
            **self._cancelled_by(),
        }

    def _cancelled(self) -> dict[str, Any]:
        """Of a credit note, the invoice that it reverses. They are numbered in the same order."""
        if not (target := self._facts.cancels):
            return {}
        number = target.first_number + int(self._party.Index)
        reference = f"{self._facts.market}-{number:06}"
        return {"cancels": reference, "cancels_billing": target.id, "cancels_date": target.date}

    def _cancelled_by(self) -> dict[str, Any]:
        """Of a cancelled invoice, the credit note that reverses it."""
        if not self._journal.cancellation:
            return {}
        facts = self._journal.cancellation.manifest
        number = facts.first_number + int(self._party.Index)
        return {
            "cancelled_by": f"{facts.market}-{number:06}",
            "cancelled_in": facts.id,
            "cancelled_date": facts.date,
            "direction": "cancelled",
        }

    @cached_property
    def charges(self) -> list[dict[str, Any]]:
        earlier = np.array([day["adjustment"] for day in self._journal.days])
        current, adjusted = (self._amounts[days].sum(0).tolist() for days in (~earlier, earlier))
        return [
            {"charge": code, "title": title, "current_cents": now, "adjustment_cents": then}
            | {"amount_cents": now + then}
            | ({"description": text} if "description" in self._journal.table else {})
            for (code, text), title, now, then, used in zip(
                self._journal.kinds,
                self._journal.titles,
                current,
                adjusted,
                np.count_nonzero(self._amounts, 0),
                strict=True,
            )
            if used
        ]

    @cached_property
    def days(self) -> list[dict[str, Any]]:
        """The days on which this participant has anything to bill."""
        sums, used = self._amounts.sum(1).tolist(), np.count_nonzero(self._amounts, 1)
        return [
            day | {"notice": self._notice(notices), "amount_cents": cents}
            for day, notices, cents, is_used in zip(
                self._journal.days, self._journal.notices, sums, used, strict=True
            )
            if is_used
        ]

    def _notice(self, notices: dict[str, list[str]]) -> str:
        shown = (notice_for(self._party.participant, text, named) for text, named in notices.items())
        return " ".join(dict.fromkeys(shown))

    def _changes(self) -> dict[Any, list[dict[str, Any]]]:
        """For each adjusted day, the charges that have changed."""
        titles = self._journal.titles
        return {
            day["day"]: [
                {"title": title, "before_cents": old, "after_cents": new, "amount_cents": new - old}
                for title, old, new in zip(titles, before.tolist(), after.tolist(), strict=True)
                if old != new
            ]
            for day, before, after in zip(self._journal.days, self._before, self._after, strict=True)
            if day["adjustment"]
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        items = self._journal.billing.items.iloc[self._rows]
        return {"charges": pd.DataFrame(self.charges), "days": pd.DataFrame(self.days), "items": items}

    def csv(self) -> list[bytes]:
        return [self._journal.header, joined_bytes(self._journal.texts.take(self._rows))]

    def page(self) -> dict[str, Any]:
        issuer = {"operator": Operator(**self._facts.operator)} if self._facts.operator else {}
        return issuer | {
            "invoice": self.summary,
            "charges": self.charges,
            "days": self.days,
            "changes": self._changes(),
            "currency": Currency(self._facts.currency),
            "program": self._facts.program,
        }
