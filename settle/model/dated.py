"""The `[[dated]]` entries of a settings file: settings for some days only."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from settle.base.dates import date_in
from settle.base.problems import Problems

DATED = "dated"
FORM = (
    "Begin each entry with [[dated]]. Below it, write the first day, such as from = 2026-08-01, then an "
    "optional last day as to, and then the settings."
)
_UNDATABLE = ("market", "operating_day", "timezone", DATED)


@dataclass(frozen=True)
class Entry:
    """Settings that apply from the `first` day to the `last`, both included."""

    origin: str
    first: dt.date
    last: dt.date
    values: dict[str, Any]


def read_entries(given: Any, origin: str) -> list[Entry]:
    """Reads the entries in the order written. Raises an error with every problem in their dates and form."""
    problems = Problems()
    if not isinstance(given, list | tuple) or not all(isinstance(item, Mapping) for item in given):
        problems.add("dated is not a list of entries", FORM, file=origin, value=str(given))
        problems.raise_any()
    entries = [
        _entry(dict(item), origin + f", [[dated]] entry {number}", problems)
        for number, item in enumerate(given, 1)
    ]
    problems.raise_any()
    return entries


def _entry(values: dict[str, Any], origin: str, problems: Problems) -> Entry:
    if "from" not in values:
        problems.add("the entry's first day, from, is missing", FORM, file=origin)
    days = {"from": dt.date.min, "to": dt.date.max}
    for key, open_end in days.items():
        value = values.pop(key, open_end)
        if (day := date_in(value)) and str(value).strip().removeprefix(str(day)).strip("T 0:") == "":
            days[key] = day
        else:
            problems.add(
                f"the value of {key} is not a date",
                "Write the date in the form 2026-08-01.",
                file=origin,
                value=str(value),
            )
    if days["to"] < days["from"]:
        remedy = "Correct one of the two dates. Both days are included."
        problems.add(
            f"the date in to is before the date in from ({days['from']})",
            remedy,
            file=origin,
            value=str(days["to"]),
        )
    for key in _UNDATABLE:
        if key in values:
            remedy = "Move it above the first [section] or [[dated]] of day.toml."
            problems.add(
                f"{key} cannot be set in a [[dated]] entry", remedy, file=origin, value=str(values[key])
            )
    return Entry(origin, days["from"], days["to"], values)
