"""Converts a date and an hour's number, such as hour ending 14, to the start of the hour."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from settle.base.arrays import Ints, Mask, OptionalInts, group_ids, map_texts, with_blanks
from settle.base.clock import local_time, midnight
from settle.base.money import HOUR
from settle.reading.sources.datetime_text import DAY
from settle.reading.sources.sheet import Sheet
from settle.reading.times.clock_changes import second_pass

_LABEL = re.compile(
    r"(?:h[eb]|hour(?: ?ending| ?beginning)?|hr|h)?[ _-]?(\d\d?)(?:\.0+|:00(?::00)?|00)? ?([ap]m)?"
    r" ?(x|\*|b|r|dst|\(2\))?",
    re.IGNORECASE | re.ASCII,
)
# Excel keeps 24:00 as one whole day, which comes back as its first date or as a duration.
_EXCEL_24 = re.compile(r"(1900-01-01|1899-12-31|1904-01-02|1 days?,?)([ T]0?0:00(:00)?)?")
SETTING = 'input.hour_numbers = "clock" or "count"'


def as_typed(label: str) -> str:
    """A time of day as it was typed into a spreadsheet."""
    return "24:00" if _EXCEL_24.fullmatch(label) else label


def hour_number(label: str) -> int:
    """The number in a label such as 7, HE07, 07:00 or 02X; -1 if it is not an hour."""
    found = _LABEL.fullmatch(as_typed(label.strip()))
    if not found or int(found[1]) > (12 if found[2] else 25):
        return -1
    return int(found[1]) % 12 + (12 if found[2].lower() == "pm" else 0) if found[2] else int(found[1])


def _is_marked(label: str) -> bool:
    return bool((found := _LABEL.fullmatch(label.strip())) and found[3])


def hour_starts(
    sheet: Sheet,
    date: str,
    hour: str,
    zone: dt.tzinfo,
    series: Sequence[Any],
    beginning: bool = False,
    repeated: Mask | None = None,
    month_first: bool = False,
) -> OptionalInts:
    """Returns the start of each row's hour, from a column of dates and a column of hours ending.

    Set `beginning` if the hours are hours beginning. If the file has a flag for the repeated autumn hour,
    `repeated` marks the rows that are in the second of the two hours. In a published format, hours follow
    the clock, except that an hour 25 that does not come straight after the repeated hour means counting.
    """
    (stamps,) = sheet.stamps(date, month_first=month_first)
    codes, labels = sheet.text(date).codes, sheet.text(hour)
    sheet.fault(stamps.blank[codes], date, "the date is blank", "Fill it in.")
    timed = stamps.good & (stamps.seconds % DAY != 0) & ~stamps.absolute
    sheet.fault(
        timed[codes],
        date,
        "the cell has a time, but only a date is expected",
        "Remove the time, and keep only the date.",
    )
    days = stamps.dates()
    starts = np.array([midnight(day, zone) for day in days], np.int64)
    lengths = (np.array([midnight(day + dt.timedelta(1), zone) for day in days], np.int64) - starts) // HOUR
    numbers = map_texts(labels, hour_number, np.int64)
    numbers = np.where(numbers < 0, -1, numbers + beginning)
    marked = map_texts(labels, _is_marked) if repeated is None else repeated
    places = np.where(marked | (numbers > 24), -1, numbers - 1)
    for index in np.flatnonzero(stamps.good & (lengths != 24)).tolist():
        rows = codes == index
        clock = [local_time(starts[index] + HOUR * h, zone).hour + 1 for h in range(lengths[index])]
        day = _ChangeDay(sheet.where(rows), hour, numbers[rows], clock)
        ids = group_ids(series, len(sheet))[rows]
        places[rows] = day.long(ids, marked[rows], repeated is not None) if len(clock) > 24 else day.short()
    wrong = (places < 0) & stamps.good[codes]
    first, last = (0, 23) if beginning else (1, 24)
    remedy = f"Number the hours {first} to {last}. Only the day the clocks go back has a repeated hour."
    sheet.fault(wrong, hour, f"that day has no such hour {'beginning' if beginning else 'ending'}", remedy)
    return with_blanks(starts[codes] + np.maximum(places, 0) * HOUR, ~stamps.good[codes])


class _ChangeDay:
    """The rows of a day with 23 or 25 hours, whose `clock` lists the hours ending that it shows."""

    def __init__(self, sheet: Sheet, column: str, numbers: Ints, clock: list[int]) -> None:
        self.sheet, self.column, self.numbers, self.clock = sheet, column, numbers, clock
        self.setting = sheet.reading.settings.hour_numbers
        self.present = set(np.unique(numbers).tolist())

    def _counted(self) -> Ints:
        return np.where(self.numbers <= len(self.clock), self.numbers - 1, -1)

    def _refuse_unless_set(self, rows: Mask) -> None:
        """These rows fall in different hours if the hours are counted than if they follow the clock."""
        if self.setting == "auto" and not self.sheet.reading.is_published:
            self.sheet.fault(
                rows,
                self.column,
                "the clocks change on this day, and the file does not show whether its hours follow the "
                f"clock or are counted from 1 to {len(self.clock)}",
                f"Set {SETTING}. Or give each row an interval_start with a UTC offset.",
                "unclear_hour_numbers",
                once=True,
            )

    def short(self) -> Ints:
        """Operators leave out either the hour ending that the clock skips, or the one before it."""
        skipped = min(set(range(1, 25)) - set(self.clock))
        both = {skipped - 1, skipped} <= self.present
        if self.setting == "count" or (self.setting == "auto" and both and 24 not in self.present):
            return self._counted()
        if 24 not in self.present:
            self._refuse_unless_set(self.numbers >= skipped)
        places = np.where(self.numbers >= skipped, self.numbers - 2, self.numbers - 1)
        return np.where((self.numbers > 24) | (both & (self.numbers == skipped)), -1, places)

    def long(self, series: Ints, marked: Mask, has_flag: bool) -> Ints:
        numbers, twice = self.numbers, next(hour for hour in self.clock if self.clock.count(hour) == 2)
        if self.setting == "count" and not has_flag and not marked.any():
            return self._counted()
        if 25 in self.present:
            follows = (numbers[1:] == 25) & (numbers[:-1] == twice) & (series[1:] == series[:-1])
            if self.setting == "count" or (self.setting == "auto" and not follows.any()):
                self._refuse_unless_set(numbers > twice)
                return np.where(marked, -1, self._counted())
            marked, numbers = numbers == 25, np.where(numbers == 25, twice, numbers)
        elif not has_flag and not marked.any():
            marked = self._by_order(series, numbers == twice, twice)
        places = np.where((numbers > twice) | marked, numbers, numbers - 1)
        return np.where(marked & (numbers != twice), -1, places)

    def _by_order(self, series: Ints, rows: Mask, twice: int) -> Mask:
        if not rows.any():
            self._refuse_unless_set(self.numbers > twice)
            return rows
        later, undecided = second_pass(self.sheet, self.column, series, self.numbers * HOUR, rows)
        if self.setting == "auto":
            message = "this hour comes twice on the day the clocks go back, but the file has it only once"
            remedy = (
                f"Write the second of the two hours as {twice:02d}X, or say how hours are numbered by "
                f"setting {SETTING}."
            )
            self.sheet.fault(undecided, self.column, message, remedy)
        return later
