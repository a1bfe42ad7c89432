"""Dates and ranges of dates, as commands take them."""

import datetime as dt

from settle.base.errors import refusal

Date = dt.date | str
_MOST_DAYS = 20_000


def as_date(value: Date) -> dt.date:
    if isinstance(value, dt.date):
        return value.date() if isinstance(value, dt.datetime) else value
    try:
        return dt.date.fromisoformat(value.strip())
    except ValueError:
        raise refusal("not a date", "Write it as 2026-07-15.", value=value) from None


def days_between(first: dt.date, last: dt.date) -> list[dt.date]:
    """Both ends included."""
    if not 0 <= (last - first).days < _MOST_DAYS:
        raise refusal(
            f"{first} to {last} is not a period",
            f"Give the earlier date first, and at most {_MOST_DAYS:,} days.",
        )
    return [first + dt.timedelta(offset) for offset in range((last - first).days + 1)]


def date_range(text: str) -> list[dt.date]:
    """One date, or `D1..D2`."""
    first, dots, last = text.partition("..")
    return days_between(as_date(first), as_date(last if dots else first))
