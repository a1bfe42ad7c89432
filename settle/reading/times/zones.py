"""What a column of time zones, or of flags for the repeated hour, says about each row's clock."""

import datetime as dt
import re
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, Mask, map_texts
from settle.base.clock import local_time, midnight
from settle.base.errors import refusal
from settle.base.money import HOUR
from settle.base.words import bare_word
from settle.reading.sources.datetime_text import DAY, offset_named
from settle.reading.sources.sheet import Reading, Sheet

_YES, _NO = ("y", "yes", "true", "1"), ("n", "no", "false", "0", "")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.ASCII)
_REGIONS = {
    "eastern": "America/New_York",
    "central": "America/Chicago",
    "mountain": "America/Denver",
    "pacific": "America/Los_Angeles",
}
_SEASONS = {
    ("cet", "cest"): "Europe/Berlin",
    ("eet", "eest"): "Europe/Athens",
    ("wet", "west"): "Europe/Lisbon",
    ("gmt", "bst"): "Europe/London",
    ("aest", "aedt"): "Australia/Sydney",
    ("nzst", "nzdt"): "Pacific/Auckland",
}


def read_flags(sheet: Sheet, column: str) -> Mask:
    """Reads a column of Y and N, or of true and false."""
    texts = sheet.text(column)
    sheet.fault(
        ~map_texts(texts, lambda text: bare_word(text) in _YES + _NO),
        column,
        "this is not a yes or no flag",
        "Write Y or N.",
    )
    return map_texts(texts, lambda text: bare_word(text) in _YES)


def _pairs(winter: str, summer: str) -> tuple[str, str]:
    return f"{winter}/{summer}", f"{summer}/{winter}"


@cache
def _zone_names() -> dict[str, str]:
    # Without a slash, a name such as EET may mean the winter's offset or the whole year's clock.
    names = {name.lower(): name for name in available_timezones() if "/" in name}
    for word, name in _REGIONS.items():
        spellings = (word, f"{word} time", f"{word} prevailing time", f"{word[0]}t", f"{word[0]}pt")
        names |= dict.fromkeys([*spellings, *_pairs(f"{word[0]}st", f"{word[0]}dt")], name)
    for (winter, summer), name in _SEASONS.items():
        names |= dict.fromkeys(_pairs(winter, summer), name)
    return names


def zone_named(text: str, local: dt.tzinfo, prevailing: bool = False) -> dt.tzinfo | None:
    """The time zone that a cell such as EST, UTC-5, EPT or America/Chicago names, or `local` if it is blank.

    With `prevailing`, as in a header or a title, CET, EET and WET include summer time.
    """
    text = re.sub(r"^([ecmp])[a-z]+ ([sd])[a-z]+ time$", r"\1\2t", text.lower())
    if prevailing and text in ("cet", "eet", "wet"):
        text = f"{text}/{text[:2]}st"
    if text in ("", "local"):
        return local
    if (seconds := offset_named(text, local)) is not None:
        return dt.timezone(dt.timedelta(seconds=seconds))
    if found := _OFFSET.fullmatch(text):
        east = dt.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return dt.timezone(east if found[1] == "+" else -east)
    return ZoneInfo(_zone_names()[text]) if text in _zone_names() else None


def rows_by_zone(sheet: Sheet) -> dict[dt.tzinfo, Mask]:
    """The rows on each clock that the column time_zone names."""
    texts, local = sheet.text("time_zone"), sheet.reading.zone
    groups: dict[dt.tzinfo, Mask] = {}
    for code, text in enumerate(texts.categories):
        rows, zone = (
            texts.codes == code,
            local if text.lower() in ("", "local") else zone_named(text, sheet.reading.home or local),
        )
        if zone and sheet.reading.stated_zone and not _ever_agree(zone, local):
            message = f"this time zone is not {local}, which the file's header gives"
            sheet.fault(rows, "time_zone", message, "Correct the cell, or the header.", once=True)
        if zone is None:
            remedy = "Write a name such as EST or America/New_York, or an offset such as -05:00."
            sheet.fault(rows, "time_zone", "this is not a time zone", remedy)
        if rows.any():
            groups[zone or local] = groups.get(zone or local, False) | rows
    return groups


def _ever_agree(one: dt.tzinfo, other: dt.tzinfo) -> bool:
    """In winter or in summer, as CEST does with a title's CET."""
    return any(
        one.utcoffset(time) == other.utcoffset(time)
        for time in (dt.datetime(2025, 1, 15), dt.datetime(2025, 7, 15))
    )


def same_clock(one: dt.tzinfo, other: dt.tzinfo, reading: Reading) -> bool:
    """Whether two zones show the same times on the day that is being read, or all year if there is none."""
    if one == other:
        return True
    reading.depends_on_day = True
    if reading.day is None:
        return shows_same_times(one, other, midnight(dt.date(2025, 1, 1), other) + DAY * np.arange(365))
    return shows_same_times(one, other, midnight(reading.day, other) + HOUR * np.arange(24))


def refuse_title_zones(reading: Reading, clock: dt.tzinfo, file: str, by_row: bool = False) -> None:
    """Refuses a title that names another clock. A clock given `by_row` may be one season's, such as CEST."""
    for name, title in reading.title_zones.items():
        zone = zone_named(name, reading.home or clock, prevailing=True)
        if zone and (_ever_agree(zone, clock) if by_row else same_clock(zone, clock, reading)):
            continue
        raise refusal(
            f"the title '{title}' names the time zone {name}, but the times would be read in {clock}",
            f'If the title is right, set `timezone = "{_layout_name(zone)}"` under '
            f"[layouts.{reading.table}]. "
            f'If it is not about the rows, set `timezone = "{_layout_name(reading.zone)}"`.',
            file=file,
            code="zone_in_title",
        )


def _layout_name(zone: dt.tzinfo | None) -> str:
    """The zone as a layout names it, or a question mark for the user to replace."""
    if isinstance(zone, ZoneInfo):
        return zone.key
    offset = zone.utcoffset(None) if zone else None
    if offset is None or offset.total_seconds() % HOUR:
        return "?"
    # The names under Etc count hours west.
    return f"Etc/GMT{-offset.total_seconds() / HOUR:+.0f}" if offset else "UTC"


def shows_same_times(one: dt.tzinfo, other: dt.tzinfo, times: Ints) -> bool:
    """Whether two clocks agree at all these instants."""
    moments = pd.to_datetime(pd.unique(times), unit="s", utc=True)
    return bool(
        (moments.tz_convert(one).tz_localize(None) == moments.tz_convert(other).tz_localize(None)).all()
    )


def check_flags(sheet: Sheet, flagged: Mask, times: Ints, zone: dt.tzinfo, ending: bool) -> None:
    """Refuses flagged rows that lie outside the second pass of the repeated hour."""
    # A "DST flag" that is set all summer means daylight time, which matters only when the clocks go back.
    may_mean_summer = "dst" in bare_word(sheet.titles["repeated_hour"])

    def is_stray(time: int) -> bool:
        local = local_time(time, zone)
        if local.fold or (ending and local_time(time - 1, zone).fold):
            return False
        length = midnight(local.date() + dt.timedelta(1), zone) - midnight(local.date(), zone)
        return length > DAY or not may_mean_summer

    strays = [time for time in pd.unique(times[flagged]).tolist() if is_stray(time)]
    message = "the row is flagged, but its time is not in the repeated hour"
    remedy = (
        "When the clocks go back and an hour comes twice, flag only the second one. "
        "Or list the column in a layout's ignore."
    )
    sheet.fault(flagged & np.isin(times, strays), "repeated_hour", message, remedy)
