"""Which days a bill is for, from its date cells, its period columns and its title rows."""

import calendar
import datetime as dt
import re
from collections.abc import Sequence

from settle.reading.sources.datetime_text import MONTHS, date_of, read_stamps

Days = tuple[dt.date, dt.date]
"""The first day and the last, both included."""

_NAME = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_DATE = (
    rf"\b(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)|20\d{{6}}"
    rf"|\d\d?[- ]?{_NAME}[-, ]*\d{{4}}|{_NAME}\.? \d\d?,? \d{{4}})\b(?: 00:00:00)?"
)
_TO = r"\s*(?:-|–|—|\.\.|to|through|thru|until|and)\s*"
_OTHER_DATE = re.compile(rf"\b(?:invoice|statement|due|issued?|print(?:ed)?|created|generated)\b\D*?{_DATE}")
_MONTH_FORMS = (
    rf"\b(?P<month>{_NAME})[-., ]*(?P<year>20\d\d)\b",
    r"\b(?P<year>20\d\d)[-/](?P<month>0[1-9]|1[0-2])\b(?![-/]\d)",
    r"\b(?P<month>0?[1-9]|1[0-2])[-/](?P<year>20\d\d)\b",
    rf"^(?P<month>{_NAME})[- ](?P<year>\d\d)$",
    r"^(?P<year>20\d\d)(?P<month>0[1-9]|1[0-2])$",
    rf"(?:^|\b(?:for|of|month|period):? )(?P<month>{_NAME})(?P<year>)$",
)


def days_named(text: str, near: dt.date, day_first: bool) -> Days | None:
    """The range of dates, the month or the date in a text. A month with no year is in that of `near`."""
    text = text.lower().strip()
    text = re.sub(rf"\b({_NAME}) (\d\d?){_TO}(?:\1 )?(\d\d?),? (\d{{4}})", r"\2 \1 \4 to \3 \1 \4", text)
    text = re.sub(rf"(?<![-/.\d])(\d\d?){_TO}(\d\d?) ({_NAME} \d{{4}})", r"\1 \3 to \2 \3", text)
    written = re.findall(_DATE, text)
    for order in (day_first, not day_first):
        stamps = read_stamps(written, order)
        if written and stamps.good.all():
            return date_of(stamps.seconds.min()), date_of(stamps.seconds.max())
    for form in _MONTH_FORMS:
        if found := re.search(form, text):
            name, year = found["month"], 2000 + int(found["year"] or near.year) % 100
            return month_of(dt.date(year, int(name) if name.isdigit() else MONTHS.index(name[:3]) + 1, 1))
    return None


def without_dates(text: str) -> str:
    """The text without its dates and months, whose digits could be taken for an amount."""
    month = rf"\b(?:{_NAME}|q[1-4])[, ]*20\d\d\b"
    day_of_month = rf"(?<![\d.,])\d\d? {_NAME}\b"
    return re.sub(rf"(?i){_DATE}(?:{_TO}{_DATE})?|{month}|{day_of_month}", "", text)


def unclear_titles(rows: Sequence[Sequence[str]], near: dt.date, day_first: bool) -> list[str]:
    """The titles that name a period in a way that settle cannot read, such as "Q2 2026"."""
    titles = [" ".join(row).strip() for row in rows]
    periods = [title for title in titles if re.search(r"(?i)\b(period|q[1-4]|quarter|week)\b.*\d", title)]
    return [title for title in periods if not days_named(title, near, day_first)]


def month_of(day: dt.date) -> Days:
    return day.replace(day=1), day.replace(day=calendar.monthrange(day.year, day.month)[1])


def days_in_titles(rows: Sequence[Sequence[str]], near: dt.date, day_first: bool) -> Days | None:
    """What the rows above the header say. The dates of issue and of payment say nothing of it."""
    titles = [" ".join(" ".join(row).lower().split()) for row in rows]
    ranges = [found[0] for title in titles if (found := re.search(f"{_DATE}{_TO}{_DATE}", title))]
    days, months = [], []
    for title in ranges or titles:
        if not ranges and not re.search(r"\b(for|period)\b", title):
            title = _OTHER_DATE.sub("", title)
        if not (named := days_named(title, near, day_first)):
            continue
        if named[0] < named[1] and not re.search(_DATE, title):
            months.append(named)
        elif "month" in title and named[0] == named[1]:
            months.append(month_of(named[0]))
        elif ranges or re.search(r"\b(operating|trade|delivery|day|period|for|from|to|start|end)\b", title):
            days.append(named)
    if not days and not months and any(re.search(r"\bmonthly\b", title) for title in titles):
        months.append(month_of(near))
    stated = days or months
    return (min(first for first, _ in stated), max(last for _, last in stated)) if stated else None
