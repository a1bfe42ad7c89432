"""Dates and ranges of dates, as commands take them."""

import datetime as dt

from settle.base.errors import refusal

Date = dt.date | str
_MOST_DAYS = 20_000


def date_in(value: object) -> dt.date | None:
    """The date in a date, a time, or text such as 2026-07-15; else None."""
    try:
        return dt.datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        return None


def as_date(value: Date) -> dt.date:
    """Works like `date_in`, but raises an error if the value is not a date."""
    if not (day := date_in(value)) or (isinstance(value, str) and len(value.strip()) > len(str(day))):
        raise refusal("this is not a date", "Write the date in the form 2026-07-15.", value=str(value))
    return day


def days_between(first: dt.date, last: dt.date) -> list[dt.date]:
    """Every day from `first` to `last`, including both."""
    if not 0 <= (last - first).days < _MOST_DAYS:
        raise refusal(
            f"{first} to {last} is not a valid period",
            f"Give the earlier date first. A period can have at most {_MOST_DAYS:,} days.",
        )
    return [first + dt.timedelta(offset) for offset in range((last - first).days + 1)]


def date_range(text: str) -> list[dt.date]:
    """One date, or `D1..D2`."""
    first, dots, last = text.partition("..")
    return days_between(as_date(first), as_date(last if dots else first))
