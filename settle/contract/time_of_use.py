"""Which hours of the day are peak, weekend peak and off-peak, by the settings under `[ftr]`."""

import calendar
import datetime as dt

import numpy as np

from settle.base.arrays import Mask, is_among
from settle.base.problems import Problems
from settle.model.day import Day
from settle.model.schema import Column

_CLASSES = {
    "all": ("24h", "24 hours", "7x24", "atc", "around the clock", "baseload"),
    "peak": (
        "on peak",
        "on",
        "peak wd",
        "wd peak",
        "weekday peak",
        "5x16",
        "wkday on peak",
        "weekday on peak",
    ),
    "weekend_peak": ("peak we", "we peak", "2x16", "wknd on peak", "weekend on peak"),
    "off_peak": ("off", "7x8", "daily off peak"),
}
_HEADERS = ("tou", "class", "class type", "peak type", "peak class")
TIME_OF_USE = Column(
    "time_of_use", "text", "The hours that the row covers", False, "", _HEADERS, _CLASSES, "all"
)
"""The column `time_of_use` of a right or a contract. `Quantity.in_time_of_use` applies it."""


def _is_nerc_holiday(date: dt.date) -> bool:
    """A holiday on a Sunday moves to the Monday. A holiday on a Saturday is not moved."""
    fixed = {(1, 1), (7, 4), (12, 25)}
    is_monday = date.weekday() == calendar.MONDAY
    return (
        (date.month, date.day) in fixed
        or (is_monday and (date.month, date.day - 1) in fixed)
        or (is_monday and date.month == 5 and date.day > 24)
        or (is_monday and date.month == 9 and date.day < 8)
        or (date.weekday() == calendar.THURSDAY and date.month == 11 and 22 <= date.day <= 28)
    )


def _is_working_day(day: Day) -> bool:
    date, holidays = day.config.operating_day, day.setting("ftr.holidays", "nerc")
    return date.weekday() < calendar.SATURDAY and not (
        _is_nerc_holiday(date) if holidays == "nerc" else date in holidays
    )


def hours_of_use(day: Day, time_of_use: str) -> Mask:
    """Returns a flag for each hour: whether this time-of-use class covers it. Do not use it for `all`."""
    first, last = day.setting("ftr.peak_hours") or (0, 0)
    endings = np.array([int(label[:2]) for label in day.clock.labels])
    daytime = (
        "peak" if _is_working_day(day) else "weekend_peak" if day.setting("ftr.weekend_peak") else "off_peak"
    )
    return np.asarray(np.where((endings >= first) & (endings <= last), daytime, "off_peak") == time_of_use)


def check_time_of_use(day: Day, table: str, problems: Problems) -> None:
    """Reports the time-of-use classes in a table whose hours the settings do not define."""
    rows = day.table(table)
    if is_among(rows["time_of_use"], ["all"]).all():
        return
    rows = rows.drop_duplicates("time_of_use")
    rows, weekend_peak = rows[rows["time_of_use"] != "all"], day.setting("ftr.weekend_peak")
    remedy = (
        "Markets differ, so set the peak under [ftr] in day.toml. "
        "For example, ERCOT has peak_hours = [7, 22] and weekend_peak = true."
    )
    if day.setting("ftr.peak_hours") is None:
        problems.at(
            rows,
            "time_of_use",
            "ftr.peak_hours is not set, so settle does not know which hours are peak",
            remedy,
        )
    if weekend_peak is None and not _is_working_day(day):
        message = (
            "ftr.weekend_peak is not set, so settle does not know whether this weekend day or holiday has "
            "peak hours"
        )
        problems.at(rows[rows["time_of_use"] != "peak"], "time_of_use", message, remedy)
    elif weekend_peak is False:
        message = "this row covers no hours, because ftr.weekend_peak = false"
        problems.at(rows[rows["time_of_use"] == "weekend_peak"], "time_of_use", message, remedy)
