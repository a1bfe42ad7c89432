"""The start and end of each row's interval, from whichever time columns a table has."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Array,
    Ints,
    Mask,
    OptionalInts,
    all_blank,
    fill_blanks,
    is_blank,
    map_texts,
    with_blanks,
)
from settle.base.clock import midnight
from settle.base.errors import refusal
from settle.base.money import HOUR
from settle.reading.columns.time_columns import TimeColumns, doubtful_ends, ends_at_midnight
from settle.reading.headers.header import Header
from settle.reading.sources.datetime_text import DAY, LAST_DAY, Stamps, date_of
from settle.reading.sources.sheet import Sheet
from settle.reading.times.clock_changes import ends_after, flagged_instants, read_instants
from settle.reading.times.durations import read_lengths, shortfalls, whole_ends
from settle.reading.times.hour_numbers import hour_starts
from settle.reading.times.hour_parts import part_seconds, read_places
from settle.reading.times.zones import (
    check_flags,
    read_flags,
    refuse_title_zones,
    rows_by_zone,
    shows_same_times,
)

Times = OptionalInts
_NEUTRAL = re.compile(r"(?!.*(start|begin|from)).*(time|date|stamp)", re.IGNORECASE)


class Intervals:
    """Reads one sheet's intervals. A start or end that the sheet leaves open stays blank."""

    def __init__(self, sheet: Sheet, header: Header, series: Sequence[Any], ranks: Array | None) -> None:
        self.sheet, self.header, self.series, self.ranks = sheet, header, series, ranks
        self.in_utc: set[str] = set()

    def read(self, required: bool) -> tuple[Times, Times]:
        """`required` says that every row needs a time."""
        columns = TimeColumns(self.sheet, self.header)
        self.sheet, self.in_utc = columns.named(required), columns.in_utc
        column = next((name for name in ("hour_ending", "hour_beginning") if name in self.sheet), None)
        if column and "interval_start" not in self.sheet:
            starts, ends, lengths = self._numbered(column, required)
        elif "interval_start" in self.sheet or "interval_end" in self.sheet:
            starts, ends, lengths = self._stamped(required)
        elif "interval" in self.sheet and "date" in self.sheet:
            starts, ends, lengths = self._periods()
        else:
            starts, ends = all_blank(len(self.sheet)), all_blank(len(self.sheet))
            lengths = self._lengths(starts, ends)
        if not required and "date" in self.sheet:
            starts = starts.fillna(self._other_days(is_blank(starts) & is_blank(ends)))
        if lengths is None:
            return starts, ends
        differs = fill_blanks(ends - starts - lengths) != 0
        self.sheet.fault(
            differs, "minutes", "the length disagrees with interval_end", "Correct one of the two values."
        )
        return starts.fillna(ends - lengths), ends.fillna(starts + lengths)

    def _other_days(self, untimed: Array) -> Times:
        """A row with a date and no time is for all of that day; one of another day is placed at its noon."""
        sheet, noons = self.sheet.where(untimed), all_blank(len(untimed))
        (stamps,), codes = sheet.stamps("date"), sheet.text("date").codes
        sheet.reading.depends_on_day = True
        days = [date_of(min(seconds, LAST_DAY)) for seconds in stamps.seconds]
        other = stamps.good & np.array([day != sheet.reading.day for day in days], bool)
        times = np.array([midnight(day, sheet.reading.zone) + 12 * HOUR for day in days], np.int64)
        noons[untimed] = with_blanks(times[codes], ~other[codes])
        return noons

    def _lengths(self, starts: Times, ends: Times) -> Times | None:
        return read_lengths(self.sheet, starts, ends) if "minutes" in self.sheet else None

    def _clocks(self, column: str, has_local_times: bool = True) -> dict[dt.tzinfo, Mask]:
        """The rows on each clock. A title must agree, unless every time has its own offset."""
        sheet = self.sheet
        clocks = self._stated_clocks(column)
        if has_local_times:
            for zone in clocks:
                by_row = "time_zone" in sheet and zone != sheet.reading.zone
                refuse_title_zones(sheet.reading, zone, sheet.source.name, by_row)
        return clocks

    def _stated_clocks(self, column: str) -> dict[dt.tzinfo, Mask]:
        """A header that says UTC is about its own column, and so comes first."""
        sheet, everyone = self.sheet, np.ones(len(self.sheet), bool)
        if "time_zone" not in sheet or not len(sheet):
            return {self._zone(column, sheet.reading.zone): everyone}
        if column not in self.in_utc:
            return rows_by_zone(sheet)
        sheet.warn(
            f"{sheet.titles[column]} was read as UTC, and {sheet.titles['time_zone']} was ignored for that "
            "column.",
            "read_as_utc",
        )
        return {dt.UTC: everyone}

    def _zone(self, column: str, otherwise: dt.tzinfo) -> dt.tzinfo:
        return dt.UTC if column in self.in_utc else otherwise

    def _flags(self) -> Mask | None:
        return read_flags(self.sheet, "repeated_hour") if "repeated_hour" in self.sheet else None

    def _numbered(self, column: str, required: bool) -> tuple[Times, Times, Times | None]:
        sheet, blank = self.sheet, all_blank(len(self.sheet))
        timed = np.ones(len(sheet), bool) if required else ~sheet.blank(column)
        places = np.full(len(sheet), -1)
        if "interval" in sheet:
            places[timed] = read_places(sheet.where(timed))
        hours = self._hours(column, timed, places)
        lengths = self._lengths(hours if places.max(initial=-1) < 0 else blank, blank)
        if lengths is not None and column == "hour_ending" and "interval" not in sheet:
            return blank, hours + HOUR, lengths
        seconds = np.full(len(sheet), HOUR)
        if "interval" in sheet:
            given = None if lengths is None else fill_blanks(lengths)[timed]
            seconds[timed] = part_seconds(sheet.where(timed), places[timed], given)
        starts = hours + np.maximum(places, 0) * seconds
        if lengths is None:
            return starts, starts + seconds, None
        return starts, blank, lengths.fillna(with_blanks(seconds, places < 0))

    def _periods(self) -> tuple[Times, Times, Times | None]:
        """Periods that are numbered through the day from 1, in elapsed time."""
        sheet, blank = self.sheet, all_blank(len(self.sheet))
        if (lengths := self._lengths(blank, blank)) is None:
            remedy = "Add a minutes column, or set minutes in a layout."
            raise refusal(
                "the periods have numbers, but no length",
                remedy,
                file=sheet.source.name,
                column=sheet.titles["interval"],
            )
        (stamps,), codes = sheet.stamps("date"), sheet.text("date").codes
        sheet.fault(stamps.blank[codes], "date", "the date is blank", "Fill it in.")
        numbers = map_texts(
            sheet.text("interval"),
            lambda text: int(text) if text.isdecimal() and len(text) < 5 else 0,
            np.int64,
        )
        days = stamps.dates()
        starts, seconds = np.zeros(len(sheet), np.int64), fill_blanks(lengths)
        for zone, rows in self._clocks("date").items():
            opens, closes = (
                np.array([midnight(day + dt.timedelta(n), zone) for day in days], np.int64)[codes]
                for n in (0, 1)
            )
            wrong = rows & ((numbers < 1) | (seconds < 1) | (opens + numbers * seconds > closes))
            remedy = (
                "Number the periods from 1, and check their length in minutes. "
                "A day when the clocks change has fewer or more periods than usual."
            )
            sheet.fault(wrong & stamps.good[codes], "interval", "that day has no such period", remedy)
            starts[rows] = (opens + np.where(wrong, 0, numbers - 1) * seconds)[rows]
        return with_blanks(starts, ~stamps.good[codes]), blank, lengths

    def _hours(self, column: str, timed: Mask, places: Ints) -> Times:
        """The start of each timed row's hour."""
        hours, flags = all_blank(len(self.sheet)), self._flags()
        keys = [*self.series, places, *([] if self.ranks is None else [self.ranks])]
        for zone, on_clock in self._clocks(column).items():
            rows = on_clock & timed
            sheet, repeated = self.sheet.where(rows), None if flags is None else flags[rows]
            # An offset in the row tells the two passes apart, so a mark has nothing to add.
            told = "time_zone" in sheet and isinstance(zone, dt.timezone)
            marks = np.zeros(len(sheet), bool) if told else repeated
            series = [key[rows] for key in keys]
            starts = hour_starts(sheet, "date", column, zone, series, column == "hour_beginning", marks)
            if told and repeated is not None:
                check_flags(
                    sheet, repeated & ~is_blank(starts), fill_blanks(starts), sheet.reading.zone, False
                )
            hours[rows] = starts
        return hours

    def _stamped(self, required: bool) -> tuple[Times, Times, Times | None]:
        sheet, had_local_times = self.sheet, self.sheet.reading.has_local_times
        names = [name for name in ("interval_start", "interval_end") if name in sheet]
        stamps = dict(zip(names, sheet.stamps(*names), strict=True))
        lead = names[0]
        clocks = self._clocks(lead, any((each.good & ~each.absolute).any() for each in stamps.values()))
        if "time_zone" in sheet and not sheet.blank("time_zone").any():
            sheet.reading.has_local_times = had_local_times
        if required:
            sheet.fault(sheet.blank(lead), lead, "the time is blank", "Fill it in.")
        if names == ["interval_start"]:
            self._refuse_likely_ends(stamps[lead])
        if len(clocks) == 1:
            starts, ends = self._on_clock(stamps, next(iter(clocks)), None)
        else:
            starts, ends = all_blank(len(sheet)), all_blank(len(sheet))
            for zone, rows in clocks.items():
                starts[rows], ends[rows] = self._on_clock(stamps, zone, rows)
        lengths = self._lengths(starts, ends)
        if "interval_end" in sheet and (short := shortfalls(stamps["interval_end"])).any():
            ends = whole_ends(starts, ends, short[sheet.text("interval_end").codes], lengths)
        if len(names) == 2:
            backwards = ~is_blank(ends) & (fill_blanks(ends) <= fill_blanks(starts))
            message = "the interval does not end after its start"
            sheet.fault(
                backwards, "interval_end", message, "Correct one of the two values.", "ends_before_start"
            )
        return starts, ends, lengths

    def _on_clock(self, stamps: dict[str, Stamps], zone: dt.tzinfo, rows: Mask | None) -> tuple[Times, Times]:
        """The starts and ends of some rows, or of all, whose times are on one clock."""
        sheet, series, ranks, lead = self.sheet, self.series, self.ranks, next(iter(stamps))
        if rows is not None:
            stamps = {
                name: found.at(np.unique(sheet.text(name).codes[rows])) for name, found in stamps.items()
            }
            sheet, series = sheet.where(rows), [key[rows] for key in series]
            ranks = None if ranks is None else ranks[rows]
        ending, local = lead == "interval_end", sheet.reading.zone
        if "repeated_hour" in sheet and not sheet.blank("repeated_hour").all():
            flags = read_flags(sheet, "repeated_hour")
            times = flagged_instants(sheet, lead, stamps[lead], zone, flags, ending)
            changing = local if isinstance(zone, dt.timezone) else zone
            check_flags(sheet, flags & ~is_blank(times), fill_blanks(times), changing, ending)
        else:
            times = read_instants(sheet, lead, stamps[lead], zone, series, ending, ranks)
        if len(stamps) == 1:
            return (all_blank(len(sheet)), times) if ending else (times, all_blank(len(sheet)))
        # Where EDT and EST follow the local clock they name the start's, and the end may be past the change.
        prevailing = rows is not None and shows_same_times(zone, local, fill_blanks(times)[~is_blank(times)])
        if prevailing or lead in self.in_utc:
            zone = local
        end = "interval_end"
        return times, ends_after(sheet, end, stamps[end], self._zone(end, zone), times)

    def _refuse_likely_ends(self, stamps: Stamps) -> None:
        """Under a header such as Timestamp, rows from 01:00 to 00:00 are more often ends than starts."""
        sheet, column = self.sheet, "interval_start"
        if column in self.header.layout.columns:
            return
        if self.header.hours or stamps.good.sum() < 3 or not _NEUTRAL.match(sheet.titles[column]):
            return
        moments = pd.to_datetime(np.where(stamps.good, stamps.seconds, 0), unit="s", utc=True)
        local = moments.tz_convert(sheet.reading.zone).tz_localize(None).to_numpy("datetime64[s]")
        shown = np.where(stamps.absolute | (column in self.in_utc), local.astype(np.int64), stamps.seconds)
        in_order = pd.unique(sheet.text(column).codes)
        in_order = in_order[stamps.good[in_order]]
        for times in (shown[in_order], stamps.seconds[in_order]):  # a download's day may be UTC's
            if ends_at_midnight(times % DAY) or ends_at_midnight(np.unique(times) % DAY):
                raise doubtful_ends(sheet, column)
