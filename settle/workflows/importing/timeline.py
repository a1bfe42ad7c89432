"""Lays a model's periods on the calendar, and cuts them into days."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from settle.base.arrays import Array
from settle.base.clock import Clock
from settle.base.dates import Date
from settle.base.errors import refusal
from settle.base.messages import advice
from settle.base.money import HOUR
from settle.contract.importers import Simulation

_GIVE_START = advice("To lay the periods end to end from a midnight, give {start}.", start="2026-07-15")


@dataclass(frozen=True)
class DayOfModel:
    """The periods from `first` up to `stop`. `hours` is set if they end before the day does."""

    date: dt.date
    first: int
    stop: int
    hours: int | None


class Timeline:
    def __init__(self, model: Simulation, timezone: str, start: Date | None) -> None:
        self._timezone = timezone
        self._periods = model.periods
        self.seconds = round(model.period_hours * HOUR)
        if not 1 <= self.seconds <= 24 * HOUR:
            message = f"each period weighs {model.period_hours:g} hours, and the limit is 24"
            raise refusal(message, "Solve the model with weightings that are hours.", code="uneven_periods")
        self._start = self._given(start) if start else self._labelled(model.times)
        if self._start != self._start.normalize():
            raise refusal(
                f"the first period starts at {self._start:%Y-%m-%d %H:%M} in {timezone}, not at midnight",
                advice("Check {timezone}. ") + _GIVE_START,
                code="not_midnight",
            )

    def _given(self, start: Date) -> pd.Timestamp:
        try:
            time = pd.Timestamp(dt.datetime.fromisoformat(str(start)))
            return time.tz_convert(self._timezone) if time.tzinfo else time.tz_localize(self._timezone)
        except ValueError:
            remedy = "Write it as 2026-07-15."
            raise refusal("this is not a date", remedy, option="start", value=str(start)) from None

    def _labelled(self, times: pd.DatetimeIndex | None) -> pd.Timestamp:
        if times is None:
            raise refusal("the model's periods have no dates", _GIVE_START, code="needs_start")
        gaps = np.diff(times) / pd.Timedelta(seconds=1)
        for place in np.flatnonzero(gaps != self.seconds)[:1]:
            message = (
                f"each period has a weighting of {self.seconds / HOUR:g} hours, but "
                f"{times[place]:%Y-%m-%d %H:%M} "
                f"and the next one are {gaps[place] / HOUR:g} hours apart"
            )
            raise refusal(message, _GIVE_START, code="needs_start")
        return times[0].tz_convert(self._timezone)

    def times(self, periods: Array) -> pd.DatetimeIndex:
        """When these periods start."""
        seconds = np.rint(periods * self.seconds).astype(np.int64)
        return pd.DatetimeIndex(self._start + pd.to_timedelta(seconds, unit="s"))

    def days(self) -> list[DayOfModel]:
        start = int(self._start.timestamp())
        end = start + self._periods * self.seconds
        date = self._start.date()
        days = []
        while (clock := Clock(date, self._timezone, None)).start < end:
            length = min(clock.end, end) - clock.start
            if length % self.seconds:
                raise refusal(
                    f"{date} is not a whole number of periods of {self.seconds / 60:g} minutes",
                    advice("Use periods that divide a day, and a {timezone} whose clocks do not change."),
                    code="uneven_periods",
                )
            if end < clock.end and length % HOUR:
                message = f"the last period ends within an hour of {date}"
                raise refusal(message, "Solve the model for whole hours.", code="uneven_periods")
            first = (clock.start - start) // self.seconds
            hours = length // HOUR if end < clock.end else None
            days.append(DayOfModel(date, first, first + length // self.seconds, hours))
            date += dt.timedelta(1)
        return days
