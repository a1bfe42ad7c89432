"""An amount for a month, a year or a period accrues by day, so that the whole period adds up exactly."""

import calendar
import datetime as dt
from dataclasses import dataclass
from typing import Any

from settle.base.money import MICRO, money_text
from settle.base.problems import Problems
from settle.contract.explanation import Term, cents_term, source_of
from settle.model.day import Day
from settle.model.schema import Column

PER = Column(
    "per",
    "text",
    "What the amount is for. A period is the row's own dates",
    choices={
        "day": ("daily", "per day"),
        "month": ("monthly", "per month"),
        "year": ("yearly", "annual", "annually", "annum", "per year"),
        "period": ("once", "one-off", "one time"),
    },
)
"""The column `per`, for a table with `amount` and `dated_by="per"`."""


@dataclass(frozen=True)
class Accrual:
    """A row's amount in cents, its number of days, and today's place among them."""

    whole: int
    days: int
    place: int

    @classmethod
    def of(cls, row: Any, day: Day) -> "Accrual":
        """For a row with `amount`, `per`, `valid_from` and `valid_to`. A blank `per` is a day."""
        today, cent = day.config.operating_day, MICRO // 100
        first = last = today
        if row.per == "month":
            first, last = (
                today.replace(day=1),
                today.replace(day=calendar.monthrange(today.year, today.month)[1]),
            )
        elif row.per == "year":
            first, last = today.replace(month=1, day=1), today.replace(month=12, day=31)
        elif row.per == "period":
            first, last = dt.date.fromisoformat(row.valid_from), dt.date.fromisoformat(row.valid_to)
        size = (abs(int(row.amount)) + cent // 2) // cent
        return cls(-size if row.amount < 0 else size, (last - first).days + 1, (today - first).days)

    @property
    def cents(self) -> int:
        """The day's part. The odd cents go to the earliest days."""
        part, odd = divmod(abs(self.whole), self.days)
        return (part + (self.place < odd)) * (-1 if self.whole < 0 else 1)

    def term(self, label: str, row: Any) -> Term:
        """The day's part, for an explanation."""
        how = f"{money_text(self.whole)} for the {row.per} / {self.days} days; this is day {self.place + 1}"
        odd = ", which gets an odd cent" if self.place < abs(self.whole) % self.days else ""
        return cents_term(label, self.cents, how + odd if self.days > 1 else "as given", [source_of(row)])

    @staticmethod
    def require_dates(day: Day, table: str, problems: Problems) -> None:
        """Reports the rows for a period that lack its first or last day."""
        rows = day.table(table)
        problems.at(
            rows[(rows["per"] == "period") & ((rows["valid_from"] == "") | (rows["valid_to"] == ""))],
            "per",
            "the row does not say which days its period has",
            "Give valid_from and valid_to, or date.",
        )
