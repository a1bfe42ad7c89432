"""Dates and times as people type them. Each distinct text is read once."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, Mask

DAY = 86_400
_EPOCH = dt.datetime(1970, 1, 1)
# 9999-12-31 often means "never". Python has no day after it, so a clock is read on the day before.
LAST_DAY = (dt.datetime(9999, 12, 30) - _EPOCH).days * DAY
_EXCEL_EPOCH_DAYS = 25_569
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "edt": -4, "est": -5, "cdt": -5, "cst": -6}
ZONE_HOURS |= {"mdt": -6, "mst": -7, "pdt": -7, "pst": -8, "cet": 1, "cest": 2}
ZONE_HOURS |= {"bst": 1, "wet": 0, "west": 1, "eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11}
ZONE_HOURS |= {"nzst": 12, "nzdt": 13}
_NO_OFFSET = 2**20  # of a stamp that is a count of seconds
_MONTH = rf"(?P<name>{'|'.join(MONTHS)})[a-z]*\.?"
_TIME = (
    r"(?:(?:t|,? +|_)(?P<hour>\d\d?)(?=:| ?[ap])(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?:(?:utc|gmt)?(?P<sign>[+-])(?P<east>\d\d?)(?::?(?P<east_minutes>\d\d))?"
    r"|\(?(?P<zone>z|[a-z]{3,4})\)?)?)?"
)
_FORMS = [
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?{date}{_TIME}", re.ASCII)
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<one>\d\d?)[-/](?P<two>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4}|\d\d)",
        rf"(?P<day>\d\d?)[- ]?{_MONTH}[-, ]*(?P<year>\d{{4}}|\d\d)",
        rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    )
]


@dataclass(frozen=True)
class Stamps:
    """For each text: the seconds its clock shows since 1970, or its instant if it is `absolute`."""

    seconds: Ints
    absolute: Mask
    blank: Mask
    bad: Mask
    east: Ints  # the offset that an absolute text gives

    @property
    def good(self) -> Mask:
        return ~self.blank & ~self.bad

    def dates(self) -> list[dt.date]:
        """The date that each text names. A midnight with an offset counts for the nearest date."""
        seconds = np.minimum(self.seconds + self.absolute * DAY // 2, LAST_DAY)
        return [date_of(second) for second in seconds.tolist()]

    def at(self, places: Ints) -> "Stamps":
        """Those of some of the texts."""
        return Stamps(*(getattr(self, field.name)[places] for field in fields(self)))

    def on_another_clock(self, zone: dt.tzinfo) -> Mask:
        """The texts whose offset is not that of this zone."""
        given = self.absolute & (self.east != _NO_OFFSET)
        moments = pd.to_datetime(np.where(given, self.seconds, 0).clip(0, 2**33), unit="s", utc=True)
        shown = moments.tz_convert(zone).tz_localize(None) - moments.tz_localize(None)
        return np.asarray(given & (shown.total_seconds().to_numpy() != self.east))


@cache
def abbreviations(zone: dt.tzinfo | None) -> dict[str, int]:
    """A zone's own names for its winter and summer time, in small letters, with their seconds east."""
    times = [dt.datetime(2025, month, 15, tzinfo=zone) for month in (1, 7)] if zone else []
    offsets = {(time.tzname() or "").lower(): time.utcoffset() or dt.timedelta() for time in times}
    return {name: int(offset.total_seconds()) for name, offset in offsets.items() if name.isalpha()}


def offset_named(name: str, home: dt.tzinfo | None) -> int | None:
    """The seconds east of an abbreviation: in the day's zone if that uses it, so PST may be Manila's."""
    return abbreviations(home).get(name, ZONE_HOURS[name] * 3600 if name in ZONE_HOURS else None)


def is_order_dependent(texts: Sequence[str]) -> bool:
    """Whether some text, such as 03/04/2026, needs to be told which of day and month comes first."""
    return any(re.match(r"(?i)([a-z]+,? +)?\d\d?[-/]\d\d?[-/]\d\d", text) for text in texts)


def read_stamps(texts: Sequence[str], day_first: bool = False, home: dt.tzinfo | None = None) -> Stamps:
    found = [_read(text, day_first, home) for text in texts]
    blank = np.array([not text for text in texts], bool)
    return Stamps(
        np.array([stamp[0] if stamp else 0 for stamp in found], np.int64),
        np.array([bool(stamp and stamp[1] is not None) for stamp in found], bool),
        blank,
        np.array([stamp is None for stamp in found], bool) & ~blank,
        np.array([(stamp and stamp[1]) or 0 for stamp in found], np.int64),
    )


def _read(text: str, day_first: bool, home: dt.tzinfo | None) -> tuple[int, int | None] | None:
    text = unicodedata.normalize("NFKC", text).lower()
    for form in _FORMS:
        if match := form.fullmatch(text):
            try:
                return _from_parts(match.groupdict(), day_first, home)
            except ValueError:
                return None
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text, re.ASCII):
        return _from_serial(text.replace(",", ".")), None
    if re.fullmatch(r"[1-3]\d{9}(000)?", text, re.ASCII):
        return int(text[:10]), _NO_OFFSET
    return None


def _from_serial(text: str) -> int:
    """Excel's days since 1899. A serial shown with few decimals is taken to the whole minute."""
    seconds = (float(text) - _EXCEL_EPOCH_DAYS) * DAY
    minute = 60 * round(seconds / 60)
    precision = DAY / 2 / 10 ** len(text.partition(".")[2])
    return minute if abs(minute - seconds) <= precision else round(seconds)


def _from_parts(
    parts: dict[str, str | None], day_first: bool, home: dt.tzinfo | None
) -> tuple[int, int | None]:
    def number(name: str) -> int:
        return int(parts.get(name) or 0)

    if "one" in parts:
        day, month = (number("one"), number("two")) if day_first else (number("two"), number("one"))
    else:
        day, month = number("day"), number("month") or MONTHS.index(parts.get("name") or "") + 1
    year, hour = number("year") + (2000 if number("year") < 100 else 0), number("hour")
    if parts["half"]:
        if hour > 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    second = round(float((parts["second"] or "0").replace(",", ".")))
    time = hour * 3600 + number("minute") * 60 + second
    if time > DAY or number("minute") > 59 or second > 60 or number("east") > 14 or year < 1900:
        raise ValueError(time)
    seconds = (dt.datetime(year, month, day) - _EPOCH).days * DAY + time
    if parts["sign"]:
        east = (number("east") * 3600 + number("east_minutes") * 60) * (1 if parts["sign"] == "+" else -1)
        return seconds - east, east
    if parts["zone"]:
        if (named := offset_named(parts["zone"], home)) is None:
            raise ValueError(parts["zone"])
        return seconds - named, named
    return seconds, None


def date_of(clock_seconds: int) -> dt.date:
    return _EPOCH.date() + dt.timedelta(days=int(clock_seconds) // DAY)


def localize(stamps: Stamps, zone: dt.tzinfo) -> tuple[Ints, Ints]:
    """Each stamp's instant under the offset before a clock change, and under the one after.

    They are equal on ordinary days. The first is earlier in the repeated autumn hour, and later in
    the hour that spring skips.
    """
    first, second = stamps.seconds.copy(), stamps.seconds.copy()
    for index in np.flatnonzero(stamps.good & ~stamps.absolute).tolist():
        time = _EPOCH + dt.timedelta(seconds=min(int(stamps.seconds[index]), LAST_DAY))
        for instants, fold in ((first, 0), (second, 1)):
            offset = zone.utcoffset(time.replace(fold=fold)) or dt.timedelta()
            instants[index] -= int(offset.total_seconds())
    return first, second
