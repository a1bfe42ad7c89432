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
    "The time that the amount covers. `period` means the row's own dates",
    choices={
        "day": ("daily", "per day"),
        "month": ("monthly", "per month"),
        "year": ("yearly", "annual", "annually", "annum", "per year"),
        "period": ("once", "one-off", "one time"),
    },
)
"""The column `per`, for a table with `amount` and `dated_by="per"`."""


def days_covered(per: str, valid_from: str, valid_to: str, today: dt.date) -> tuple[dt.date, dt.date]:
    """The first and the last of the days that an amount is spread over."""
    if per == "month":
        return today.replace(day=1), today.replace(day=calendar.monthrange(today.year, today.month)[1])
    if per == "year":
        return today.replace(month=1, day=1), today.replace(month=12, day=31)
    if per == "period":
        return dt.date.fromisoformat(valid_from), dt.date.fromisoformat(valid_to)
    return today, today


@dataclass(frozen=True)
class Accrual:
    """An amount that is spread over several days.

    `whole` is the amount in cents, and `days` is the number of days. `place` is the position of the operating
    day among those days, counted from 0.
    """

    whole: int
    days: int
    place: int

    @classmethod
    def of(cls, row: Any, day: Day) -> "Accrual":
        """Returns the accrual of a row that has `amount`, `per`, `valid_from` and `valid_to`.

        A blank `per` means one day.
        """
        today = day.config.operating_day
        first, last = days_covered(row.per, row.valid_from, row.valid_to, today)
        cent = MICRO // 100
        size = (abs(int(row.amount)) + cent // 2) // cent
        return cls(-size if row.amount < 0 else size, (last - first).days + 1, (today - first).days)

    @property
    def cents(self) -> int:
        """The day's part of the amount, in cents. Any cents left over go to the earliest days."""
        part, odd = divmod(abs(self.whole), self.days)
        return (part + (self.place < odd)) * (-1 if self.whole < 0 else 1)

    def term(self, label: str, row: Any) -> Term:
        """Returns the day's part as a term of an explanation."""
        how = f"{money_text(self.whole)} for the {row.per} / {self.days} days; this is day {self.place + 1}"
        odd = ", which gets an odd cent" if self.place < abs(self.whole) % self.days else ""
        return cents_term(label, self.cents, how + odd if self.days > 1 else "as given", [source_of(row)])

    @staticmethod
    def require_dates(day: Day, table: str, problems: Problems) -> None:
        """Reports each row whose `per` is `period` and that has no first day or no last day."""
        rows = day.table(table)
        problems.at(
            rows[(rows["per"] == "period") & ((rows["valid_from"] == "") | (rows["valid_to"] == ""))],
            "per",
            "the amount is for a period, but the row does not say which days the period covers",
            "Fill in valid_from and valid_to, or the column date.",
        )
