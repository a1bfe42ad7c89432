"""Works out the meaning of vaguely named time columns, and of times of day beside a date."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, map_texts, rename_texts, repeated_text, sorted_text_from_codes
from settle.base.errors import InputError, refusal
from settle.base.money import HOUR
from settle.reading.headers.header import Header
from settle.reading.sources.datetime_text import DAY, date_of, read_stamps
from settle.reading.sources.sheet import Sheet
from settle.reading.times.hour_numbers import as_typed, hour_number

NO_DATES = "no_dates"
_CLOCK_TIME = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?", re.IGNORECASE)
_PASS = re.compile(r"(?<=\d:\d\d) ?[ab]$|(?<=:\d\d:\d\d) ?[ab]$", re.IGNORECASE)
_NUMBERED = {"hour_ending": "interval_end", "hour_beginning": "interval_start"}


def join_texts(left: pd.Categorical, right: pd.Categorical) -> pd.Categorical:
    """Joins two text columns with a space between them. The result is blank where the first is blank."""
    width = len(right.categories)
    codes, pairs = pd.factorize(left.codes.astype(np.int64) * width + right.codes)
    lefts, rights = left.categories[pairs // width], right.categories[pairs % width]
    return sorted_text_from_codes(
        codes, [f"{a} {b}".strip() if a else "" for a, b in zip(lefts, rights, strict=True)]
    )


def _ends_of(text: str) -> tuple[str, str] | None:
    """The start and the end in a cell such as 00 - 01 or 23:00-23:15, with or without dates."""
    if found := re.fullmatch(r"(\d\d?)(:\d\d[ab]?)? ?[-–] ?(\d\d?)(:\d\d[ab]?)?", text, re.IGNORECASE):
        return found[1] + (found[2] or ":00"), found[3] + (found[4] or ":00")
    halves = re.split(r" [-–] | to |–", text)
    if len(halves) != 2 or not all(re.search(r"\d:\d\d", half) for half in halves):
        return None
    start, end = halves[0].strip(), halves[1].strip()
    if _CLOCK_TIME.fullmatch(end) and (dated := re.match(r"(.+?)[ T]\d\d?:\d\d", start)):
        end = f"{dated[1]} {'24:00' if _is_midnight(end) else end}"
    return start, end


def _time_of_day(label: str) -> int:
    """The seconds from midnight to a time or an hour's number; -1 for any other text."""
    if _CLOCK_TIME.fullmatch(label) and (stamp := read_stamps([f"1970-01-01 {label}"])).good[0]:
        return int(stamp.seconds[0])
    return max(hour_number(label) * HOUR, -1)


def _bare_date(text: str) -> str:
    """A date that a time of day can follow: with no midnight of its own, and not as Excel's serial."""
    if re.fullmatch(r"[2-7]\d{4}([.,]0+)?", text, re.ASCII):
        return str(date_of(read_stamps([text]).seconds[0]))
    return re.sub(r"[ T]0?0:00(:00)?$", "", text)


def _is_second_pass(label: str) -> bool:
    return bool(_PASS.search(label)) and label[-1] in "bB"


def _is_midnight(label: str) -> bool:
    return bool(re.search(r"(?i):|am", label)) and _time_of_day(label) == 0


def ends_at_midnight(times: Ints) -> bool:
    """Whether times of day, in the file's order, run from one step after midnight to 00:00."""
    return (
        len(times) > 2 and times[-1] == 0 and 0 < times[0] <= HOUR and times[0] + times[times > 0][-1] == DAY
    )


def doubtful_ends(sheet: Sheet, column: str) -> InputError:
    """The refusal of times that look like ends under a header that does not say."""
    title = sheet.titles[column]
    name = "hour_ending" if column == "hour" else "interval_end"
    return refusal(
        "the times in this column run from just after midnight to 00:00, so they may be the ends of their "
        "intervals",
        f'If they are ends, name the column {name}, or set columns = {{ {name} = "{title}" }} in a layout. '
        "If they are starts, name the column interval_start.",
        file=sheet.source.name,
        column=title,
    )


class TimeColumns:
    """Gives a sheet either stamps in interval_start and interval_end, or a date and an hour's number."""

    def __init__(self, sheet: Sheet, header: Header) -> None:
        self.sheet, self.in_utc = sheet, set(header.in_utc)
        self.across = [_time_of_day(header.cells[index]) for index in header.hours]

    def named(self, required: bool) -> Sheet:
        """`required` says that every row needs a time, so that a date alone is an error."""
        self._restore_hour_24()
        self._join_date_parts()
        self._split_ranges()
        self._flag_second_pass()
        has_times = any(
            name in self.sheet for name in ("interval_start", "interval_end", "hour", "time", *_NUMBERED)
        )
        if "interval" in self.sheet and not has_times and not self._has_clock_times("date"):
            self._put("date", self._dates())
            return self.sheet
        if not any(name in self.sheet for name in ("interval_start", "interval_end", *_NUMBERED)):
            vague = next((name for name in ("hour", "time", "date") if name in self.sheet), None)
            if vague and (vague != "date" or required or self._has_times("date")):
                self._rename(vague, self._meaning(vague))
        for numbered, stamped in _NUMBERED.items():
            if numbered in self.sheet and "interval_start" not in self.sheet:
                self._stamp_unless_numbered(numbered, stamped)
        for name in ("hour_ending", "interval_end"):
            self._close_day(name)
        for name in ("interval_start", "interval_end"):
            if any(_CLOCK_TIME.fullmatch(text) for text in self.sheet.text(name).categories):
                self._put(name, join_texts(self._dates(), self.sheet.text(name)))
        if "interval_start" not in self.sheet and any(name in self.sheet for name in _NUMBERED):
            self._put("date", self._dates())
        return self.sheet

    def _put(self, name: str, texts: pd.Categorical) -> None:
        self.sheet = self.sheet.with_column(name, texts, self.sheet.titles.get(name, name))

    def _rename(self, old: str, new: str) -> None:
        self.sheet = self.sheet.with_column(new, self.sheet.text(old), self.sheet.titles[old])
        self.in_utc |= {new} if old in self.in_utc else set()

    def _has_times(self, column: str) -> bool:
        return any(":" in text for text in self.sheet.text(column).categories)

    def _has_clock_times(self, column: str) -> bool:
        return any(":" in _bare_date(text) for text in self.sheet.text(column).categories)

    def _join_date_parts(self) -> None:
        sheet = self.sheet
        if all(name in sheet for name in ("year", "month", "date")) and all(
            len(day) < 3 for day in sheet.text("date").categories
        ):
            parts = join_texts(join_texts(sheet.text("date"), sheet.text("month")), sheet.text("year"))
            self._put(
                "date", rename_texts(parts, lambda text: re.sub(r"^(\d+) (\d+) (\d+)$", r"\1.\2.\3", text))
            )

    def _split_ranges(self) -> None:
        """A start and an end in one cell."""
        for name in ("interval_start", "interval_end", "time", "hour", *_NUMBERED, "date"):
            texts = self.sheet.text(name) if name in self.sheet else None
            labels = [] if texts is None else [text for text in texts.categories[:3] if text]
            if texts is None or not labels or not all(map(_ends_of, labels)):
                continue
            title, is_utc = self.sheet.titles[name], name in self.in_utc
            for place, ours in enumerate(("interval_start", "interval_end")):
                halves = sorted_text_from_codes(
                    texts.codes, [(_ends_of(text) or (text, text))[place] for text in texts.categories]
                )
                self.sheet = self.sheet.with_column(ours, halves, title)
                self.in_utc |= {ours} if is_utc else set()
            if not name.startswith("interval"):
                del self.sheet.cells[name]
            return

    def _flag_second_pass(self) -> None:
        """03:00A and 03:00B are the two passes of the repeated hour. Without a B, an A is the morning's."""
        names = [
            name
            for name in ("interval_start", "time", "hour", *_NUMBERED, "interval_end")
            if name in self.sheet
        ]
        if not any(_is_second_pass(text) for name in names for text in self.sheet.text(name).categories):
            return
        if "repeated_hour" not in self.sheet:
            flags = rename_texts(self.sheet.text(names[0]), lambda text: str(_is_second_pass(text)))
            self.sheet = self.sheet.with_column("repeated_hour", flags, self.sheet.titles[names[0]])
        for name in names:
            self._put(name, rename_texts(self.sheet.text(name), lambda text: _PASS.sub("", text)))

    def _last_for(self, seconds: int) -> None:
        if "minutes" not in self.sheet:
            self._put("minutes", repeated_text(f"{seconds} s", len(self.sheet)))

    def _restore_hour_24(self) -> None:
        for name in ("hour", "time", "hour_ending", "interval_end"):
            labels: list[str] = self.sheet.text(name).categories.tolist() if name in self.sheet else []
            # Where other times bear that date too, it is only a stand-in for a missing one.
            if sum(text.startswith(("1899", "190", "1 day")) for text in labels) == 1:
                self._put(name, rename_texts(self.sheet.text(name), as_typed))

    def _stamp_unless_numbered(self, numbered: str, stamped: str) -> None:
        labels = [text for text in self.sheet.text(numbered).categories if text]
        if any(":" in text and hour_number(text) < 0 for text in labels):
            self._rename(numbered, stamped)
            del self.sheet.cells[numbered]
            if all(re.search(r"\d{2}.*[ T]\d\d?:00|(^|[ T])\d\d?:59", text) for text in labels):
                self._last_for(HOUR)

    def _meaning(self, column: str) -> str:
        texts = self.sheet.text(column)
        labels = [text for text in texts.categories if text]
        numbers = {hour_number(text) for text in labels}
        where = {"file": self.sheet.source.name, "column": self.sheet.titles[column]}
        if column == "date" and labels and not self._has_times(column):
            remedy = "Add a column named interval_start or hour_ending."
            raise refusal("the rows have dates but no times", remedy, **where)
        if column == "hour" and self.across:
            if self._across_are_ends():
                return "interval_end" if -1 in numbers else "hour_ending"
        elif column == "hour" and ends_at_midnight(map_texts(texts, _time_of_day, np.int64)):
            raise doubtful_ends(self.sheet, column)
        if column != "hour" or -1 in numbers or not labels:
            return "interval_end" if any(text.startswith("24:00") for text in labels) else "interval_start"
        from_one = bool({24, 25} & numbers) or (bool(self.across) and min(numbers) == 1)
        if (0 in numbers) == from_one and not all(text.lower().startswith("he") for text in labels):
            message = "the hours may be numbered by their beginning or by their ending"
            remedy = (
                "Name the column hour_ending or hour_beginning. "
                "If each hour has its own column, use the headers HE1, HE2 and so on."
            )
            raise refusal(message, remedy, **where)
        return "hour_beginning" if 0 in numbers else "hour_ending"

    def _across_are_ends(self) -> bool:
        """Times across the page that close with 0:00 are ends. Parts of an hour also show their length."""
        times = self.across
        closes = len(times) > 1 and times[-1] == 0 and times[0] <= times[-2]
        if closes and times[0] == 0:
            raise refusal(
                "the times across the columns both begin and end with 0:00",
                "Write the last time as 24:00 and remove the first column of times, or remove the last one.",
                file=self.sheet.source.name,
            )
        if closes:
            texts = self.sheet.text("hour")
            self._put("hour", rename_texts(texts, lambda text: text if _time_of_day(text) else "24:00"))
        steps = np.diff(np.unique([time or DAY * closes for time in times]))
        if len(steps) and steps.min() < HOUR and np.isin(steps, (steps.min(), steps.min() + HOUR)).all():
            self._last_for(int(steps.min()))
        return closes

    def _close_day(self, column: str) -> None:
        """An end of 00:00 beside a date is the next midnight."""
        texts = self.sheet.text(column)
        midnights = {text for text in texts.categories if len(text) < 16 and _is_midnight(text)}
        if not midnights:
            return
        if "interval_start" not in self.sheet and self._dates_follow_the_clock(column):
            if column == "hour_ending":
                self._rename(column, "interval_end")
                del self.sheet.cells[column]
                self._last_for(HOUR)
            return
        self._put(column, rename_texts(texts, lambda text: "24:00" if text in midnights else text))

    def _dates_follow_the_clock(self, column: str) -> bool:
        """Whether midnight bears the date of the day that it opens, as in a stamp cut in two."""
        times = map_texts(self.sheet.text(column), _time_of_day, np.int64)
        if (times == DAY).any():
            return True
        if "date" not in self.sheet:
            return False
        (stamps,), codes = self.sheet.stamps("date"), self.sheet.text("date").codes
        days = (stamps.seconds // DAY)[codes]
        last = days.max()
        if not times[days == last].any() and (times[days == last - 1] >= DAY - HOUR).any():
            return True
        if times[0] == 0 and times[-1] > 0 and days.min() < last:
            self.sheet.fault(
                times == 0,
                column,
                "this interval may end at the start or at the end of the date in its row",
                "Write 24:00 for the end of that date. Or give the date and the time in one column.",
                "unclear_midnight",
                once=True,
            )
        return False

    def _dates(self) -> pd.Categorical:
        if "date" in self.sheet:
            return rename_texts(self.sheet.text("date"), _bare_date)
        reading = self.sheet.reading
        reading.depends_on_day = True
        for date, title in reading.title_dates:
            self._check_title_date(date, title)
        self.sheet.warn(
            f"the file has no date column, so settle assumed that its rows are for {reading.day}.", NO_DATES
        )
        return repeated_text(str(reading.day), len(self.sheet))

    def _check_title_date(self, date: str, title: str) -> None:
        """Rows with no date are the operating day's, so a title must not name another day."""
        reading = self.sheet.reading
        as_titled = replace(self.sheet, cells={"date": repeated_text(date, 1)}, rows=np.array([1]))
        (day,) = as_titled.stamps("date")[0].dates()
        if day != reading.day:
            raise refusal(
                f"the rows have no date, and the title '{title}' names {day}, which is not the operating day",
                "Give the file for the day that you are settling. Or give the rows their date: set "
                f'`fill = {{ date = "{day}" }}`, with the right day, under [layouts.{reading.table}].',
                file=self.sheet.source.name,
                code="date_in_title",
            )
