"""One table on its way into a day."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, Mask, fill_blanks, group_ids, is_blank, map_texts
from settle.base.money import HOUR
from settle.base.problems import Problems
from settle.model.schema import Table
from settle.model.settings import DayConfig
from settle.reading.columns.validity import valid_on

FAR = 2**61  # seconds; used in place of a blank start or end


@dataclass(frozen=True)
class Intake:
    """A table that is being taken into a day, and where its problems are reported."""

    table: Table
    config: DayConfig
    problems: Problems
    is_partial: bool = field(default=False, kw_only=True)  # the rows correct or remove some of the day's

    def default_seconds(self, frame: pd.DataFrame) -> Ints | int:
        """The length of the rows that do not give their own."""
        if self.table.timing == "market":
            return map_texts(frame["market"], self.config.default_seconds, np.int64)
        if self.table.timing == "hourly":
            return self._hour_or_period(frame)
        return self.config.default_seconds(str(self.table.timing))

    def _hour_or_period(self, frame: pd.DataFrame) -> Ints | int:
        """An offer or a limit lasts an hour, unless its series is given for each day-ahead period."""
        period = self.config.default_seconds("DA")
        if period == HOUR or "market" not in self.table.series:
            return HOUR
        times = frame["interval_start"].fillna(frame["interval_end"])
        since_midnight = pd.Series(fill_blanks(times, self.config.clock.start) - self.config.clock.start)
        names = [c.name for c in self.table.columns if c.name in self.table.series and c.kind == "text"]
        series = group_ids([frame[name] for name in names if name in frame], len(frame))
        by_period = (since_midnight % period == 0).groupby(series).transform("all").to_numpy()
        if period < HOUR:  # rows that are all on the hour are hourly
            by_period = by_period & (since_midnight % HOUR != 0).groupby(series).transform("any").to_numpy()
        if "market" in frame:
            by_period = by_period & np.asarray(frame["market"] != "RT")
        return np.where(by_period, period, HOUR)

    def bounds(self, frame: pd.DataFrame) -> tuple[Ints, Ints]:
        """Each row's start and end; far in the past and the future for a row that has neither."""
        first, last = (frame[name] for name in self.table.times)
        no_start, no_end = is_blank(first), is_blank(last)
        starts = fill_blanks(first, -FAR)
        if not self.table.has_intervals or not (no_start.any() or no_end.any()):
            return starts, fill_blanks(last, FAR)
        seconds = self.default_seconds(frame)
        if no_end.all() and not no_start.any():
            return starts, starts + seconds
        ends = np.where(no_end & ~no_start, starts + seconds, fill_blanks(last, FAR))
        return np.where(no_start & ~no_end, ends - seconds, starts), ends

    def in_day(self, frame: pd.DataFrame) -> Mask:
        """Which parsed rows belong to the day: by their times, or in a table with none, by their dates."""
        if not self.table.times:
            return valid_on(frame, self.config.operating_day)
        clock, firsts = self.config.clock, fill_blanks(frame[self.table.times[0]], -FAR)
        if (
            self.table.has_intervals
            and len(frame)
            and clock.start <= firsts.min()
            and firsts.max() < clock.end
        ):
            return np.ones(len(frame), bool)
        starts, ends = self.bounds(frame)
        if self.table.days_before:
            reach = self.table.days_before * 24 * HOUR
            later = self.table.later_rows
            last = clock.end + (reach * later.may_matter(frame) if later else 0)
            near: Mask = (np.maximum(starts, ends) >= clock.start - reach) & (
                np.minimum(starts, ends) <= last
            )
            return near
        if self.table.timing == "span":
            starts, ends = np.minimum(starts, ends), np.maximum(starts, ends)  # kept, so as to be reported
        ends = np.maximum(ends, starts + 1)  # a row that ends too early still belongs to the day of its start
        return (ends > clock.start) & (starts < clock.end)
