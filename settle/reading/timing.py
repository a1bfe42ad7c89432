"""The start and end of each row's interval, from whichever time columns a table has."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Array,
    OptionalInts,
    all_blank,
    fill_blanks,
    is_blank,
    map_texts,
    repeated_text,
    sorted_text_from_codes,
    with_blanks,
)
from settle.base.clock import midnight
from settle.base.errors import refusal
from settle.base.money import HOUR, MICRO
from settle.base.words import bare_word
from settle.reading.headers import Header
from settle.reading.hours import hour_number, hour_starts
from settle.reading.instants import ends_after, read_instants
from settle.reading.sheet import Sheet
from settle.reading.stamps import date_of

Times = OptionalInts
_CLOCK_TIME = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?", re.IGNORECASE)
_YES, _NO = ("y", "yes", "true", "1"), ("n", "no", "false", "0", "")


def read_flags(sheet: Sheet, column: str) -> Array:
    """A column of Y and N, or true and false."""
    texts = sheet.text(column)
    sheet.fault(
        ~map_texts(texts, lambda text: bare_word(text) in _YES + _NO), column, "not a flag", "Write Y or N."
    )
    return map_texts(texts, lambda text: bare_word(text) in _YES)


def join_texts(left: pd.Categorical, right: pd.Categorical) -> pd.Categorical:
    """Two text columns with a space between; blank where the first is."""
    width = len(right.categories)
    codes, pairs = pd.factorize(left.codes.astype(np.int64) * width + right.codes)
    lefts, rights = left.categories[pairs // width], right.categories[pairs % width]
    return sorted_text_from_codes(
        codes, [f"{a} {b}".strip() if a else "" for a, b in zip(lefts, rights, strict=True)]
    )


class Intervals:
    """Reads one sheet's intervals. A start or end that the sheet leaves open stays blank."""

    def __init__(self, sheet: Sheet, header: Header, series: Sequence[Any], ranks: Array | None) -> None:
        self.sheet, self.header, self.series, self.ranks = sheet, header, series, ranks

    def read(self, required: bool) -> tuple[Times, Times]:
        self._name_columns(required)
        column = next((name for name in ("hour_ending", "hour_beginning") if name in self.sheet), None)
        if column and "interval_start" not in self.sheet:
            starts, ends = self._numbered(column, required)
        elif "interval_start" in self.sheet or "interval_end" in self.sheet:
            starts, ends = self._stamped(required)
        else:
            starts, ends = all_blank(len(self.sheet)), all_blank(len(self.sheet))
        if not required and "date" in self.sheet:
            starts = starts.fillna(self._other_days(is_blank(starts)))
        return self._with_minutes(starts, ends) if "minutes" in self.sheet else (starts, ends)

    def _other_days(self, untimed: Array) -> Times:
        """A row with a date and no time is for all of that day; one of another day is placed at its noon."""
        sheet, noons = self.sheet.where(untimed), all_blank(len(untimed))
        (stamps,), codes = sheet.stamps("date"), sheet.text("date").codes
        sheet.reading.depends_on_day = True
        days = [date_of(seconds) for seconds in stamps.seconds]
        other = stamps.good & np.array([day != sheet.reading.day for day in days], bool)
        times = np.array([midnight(day, sheet.reading.zone) + 12 * HOUR for day in days], np.int64)
        noons[untimed] = with_blanks(times[codes], ~other[codes])
        return noons

    def _rename(self, old: str, new: str) -> None:
        self.sheet = self.sheet.with_column(new, self.sheet.text(old), self.sheet.titles[old])
        self.header.in_utc |= {new} if old in self.header.in_utc else set()

    def _name_columns(self, required: bool) -> None:
        """Works out what vaguely named columns, and times of day beside a date, stand for."""
        sheet = self.sheet
        if "interval_start" not in sheet and "hour_ending" not in sheet and "hour_beginning" not in sheet:
            vague = next((name for name in ("hour", "time", "date") if name in sheet), None)
            if (
                vague == "date"
                and not required
                and not any(":" in text for text in sheet.text(vague).categories)
            ):
                return
            if vague and "interval_end" not in sheet:
                self._rename(vague, self._meaning(vague))
        for numbered, stamped in (("hour_ending", "interval_end"), ("hour_beginning", "interval_start")):
            labels = self.sheet.text(numbered).categories
            if "interval_start" not in self.sheet and any(
                ":" in text and hour_number(text) < 0 for text in labels
            ):
                hourly = all(re.search(r"\d{2}.*[ T]\d\d?:00", text) or not text for text in labels)
                self._rename(numbered, stamped)
                del self.sheet.cells[numbered]
                if hourly and "minutes" not in self.sheet:
                    self.sheet = self.sheet.with_column("minutes", repeated_text("60", len(sheet)), "minutes")
        for name in ("interval_start", "interval_end"):
            texts = self.sheet.text(name)
            if any(_CLOCK_TIME.fullmatch(text) for text in texts.categories):
                self.sheet = self.sheet.with_column(
                    name, join_texts(self._dates(), texts), self.sheet.titles[name]
                )
            if name in self.sheet and "time_zone" in self.sheet:
                zoned = join_texts(self.sheet.text(name), self.sheet.text("time_zone"))
                self.sheet = self.sheet.with_column(name, zoned, self.sheet.titles[name])

    def _meaning(self, column: str) -> str:
        labels = [text for text in self.sheet.text(column).categories if text]
        numbers = {hour_number(text) for text in labels}
        if column == "date" and not any(":" in text for text in labels) and len(labels):
            message, remedy = (
                "the rows have dates but no times",
                "Add a column interval_start or hour_ending.",
            )
            raise refusal(message, remedy, file=self.sheet.source.name, column=self.sheet.titles[column])
        if column != "hour" or -1 in numbers or not labels:
            return "interval_end" if any(text.startswith("24:00") for text in labels) else "interval_start"
        from_one = bool({24, 25} & numbers) or (bool(self.header.hours) and min(numbers) == 1)
        if (0 in numbers) == from_one and not all(text.lower().startswith("he") for text in labels):
            message = "the hours may be numbered by their beginning or by their ending"
            remedy = "Name the column hour_ending or hour_beginning; across columns, write HE1, HE2, ..."
            raise refusal(message, remedy, file=self.sheet.source.name, column=self.sheet.titles[column])
        return "hour_beginning" if 0 in numbers else "hour_ending"

    def _dates(self) -> pd.Categorical:
        if "date" in self.sheet:
            dates = self.sheet.text("date")
            return sorted_text_from_codes(
                dates.codes, [re.sub(r"[ T]0?0:00(:00)?$", "", text) for text in dates.categories]
            )
        self.sheet.reading.depends_on_day = True
        self.sheet.warn(f"it has no date column, so its rows were taken to be for {self.sheet.reading.day}.")
        return repeated_text(str(self.sheet.reading.day), len(self.sheet))

    def _zone(self, column: str) -> dt.tzinfo:
        return dt.UTC if column in self.header.in_utc else self.sheet.reading.zone

    def _numbered(self, column: str, required: bool) -> tuple[Times, Times]:
        sheet = self.sheet.with_column("date", self._dates(), self.sheet.titles.get("date", "date"))
        timed = np.ones(len(sheet), bool) if required else ~sheet.blank(column)
        part, sheet = np.zeros(len(sheet), np.int64), sheet.where(timed)
        seconds = HOUR
        if "interval" in sheet:
            part, seconds = self._parts(sheet)
        series = [*(values[timed] for values in self.series), part[: len(sheet)]]
        series += [] if self.ranks is None else [self.ranks[timed]]
        repeated = read_flags(sheet, "repeated_hour") if "repeated_hour" in sheet else None
        hours = hour_starts(
            sheet, "date", column, self._zone(column), series, column == "hour_beginning", repeated
        )
        starts = all_blank(len(timed))
        starts[timed] = hours + part[: len(sheet)] * seconds
        if "minutes" in sheet and column == "hour_ending" and "interval" not in sheet:
            return all_blank(len(timed)), starts + HOUR
        return starts, all_blank(len(timed)) if "minutes" in sheet else starts + seconds

    def _parts(self, sheet: Sheet) -> tuple[Array, int]:
        """Each row's place within its hour, and the length of a place."""
        parts = map_texts(
            sheet.text("interval"),
            lambda text: int(text) if text.isdecimal() and len(text) < 4 else -1,
            np.int64,
        )
        most = int(parts.max(initial=0))
        if most == 0 and parts.min(initial=0) == 0:
            return parts, HOUR
        remedy = "Number them from 1 to 4 or 12 and give at least one whole hour, or use interval_start."
        wrong = (parts < 1) | (most not in (2, 4, 6, 12))
        sheet.fault(wrong, "interval", "the intervals of an hour cannot be told from this", remedy)
        return np.maximum(parts - 1, 0), HOUR // max(most, 1)

    def _stamped(self, required: bool) -> tuple[Times, Times]:
        sheet = self.sheet
        names = [name for name in ("interval_start", "interval_end") if name in sheet]
        stamps = sheet.stamps(*names)
        lead, ending = names[0], names[0] == "interval_end"
        if required:
            sheet.fault(sheet.blank(lead), lead, "the time is blank", "Fill it in.")
        times = read_instants(sheet, lead, stamps[0], self._zone(lead), self.series, ending, self.ranks)
        if len(names) == 1:
            return (all_blank(len(sheet)), times) if ending else (times, all_blank(len(sheet)))
        ends = ends_after(sheet, names[1], stamps[1], self._zone(names[1]), times)
        backwards = ~is_blank(ends) & (fill_blanks(ends) <= fill_blanks(times))
        sheet.fault(
            backwards, names[1], "the interval does not end after its start", "Correct one of the two."
        )
        return times, ends

    def _with_minutes(self, starts: Times, ends: Times) -> tuple[Times, Times]:
        minutes = self.sheet.numbers("minutes", "min", required=False)
        seconds = with_blanks(np.rint(fill_blanks(minutes) * (60 / MICRO)), is_blank(minutes))
        wrong = ~is_blank(seconds) & ((fill_blanks(seconds) < 1) | (fill_blanks(seconds) > 366 * 24 * HOUR))
        self.sheet.fault(wrong, "minutes", "not the length of an interval", "Give from a second to a year.")
        differs = fill_blanks(ends - starts - seconds) != 0
        self.sheet.fault(
            differs, "minutes", "the length disagrees with interval_end", "Correct one of the two."
        )
        return starts.fillna(ends - seconds), ends.fillna(starts + seconds)
