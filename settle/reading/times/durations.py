"""How long each row lasts, from a column of lengths or from an end that stops just short."""

import re

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, OptionalInts, fill_blanks, is_blank, rename_texts, with_blanks
from settle.base.money import HOUR, MICRO
from settle.reading.sources.datetime_text import DAY, Stamps
from settle.reading.sources.sheet import Sheet

_GRID = 300  # seconds; every regular interval is a multiple of it
_WORDS = re.compile(
    r"(?:pt)?(?P<count>\d{1,6}(?:\.\d+)?|[a-z]+?)??[ _-]?"
    r"(?P<unit>s|sec(?:ond)?s?|m|min(?:ute)?s?|h|hrs?|hours?|hourly)\.?",
    re.ASCII,
)
_COUNTS = {"an": 1, "one": 1, "half": 0.5, "quarter": 0.25, "five": 5, "ten": 10, "fifteen": 15, "thirty": 30}
_SECONDS = {"s": 1, "m": 60, "h": HOUR}


def seconds_in(text: str) -> float | None:
    """The length in seconds of a text such as Hour, 15 min, PT15M or 00:15:00."""
    if clock := re.fullmatch(r"(?:0 days )?(\d\d?):([0-5]\d)(?::([0-5]\d))?", text, re.ASCII):
        return int(clock[1]) * HOUR + int(clock[2]) * 60 + int(clock[3] or 0)
    found = _WORDS.fullmatch(text.lower())
    if not found or not (found["count"] or found["unit"].startswith("hour")):
        return None
    count = found["count"] or "one"
    number = float(count) if count[0].isdigit() else _COUNTS.get(count)
    return number and number * _SECONDS[found["unit"][0]]


def read_lengths(sheet: Sheet, starts: OptionalInts, ends: OptionalInts) -> OptionalInts:
    """The column minutes, in seconds. Bare numbers are minutes unless the header or times deny it."""
    worded = None
    if isinstance(texts := sheet.cells["minutes"], pd.Categorical):
        found = [seconds_in(text) for text in texts.categories]
        if any(found):
            worded = with_blanks(
                np.rint([n or 0 for n in found])[texts.codes], np.array([not n for n in found])[texts.codes]
            )
            bare = rename_texts(texts, lambda text: "" if seconds_in(text) else text)
            sheet = sheet.with_column("minutes", bare, sheet.titles["minutes"])
    numbers = sheet.numbers("minutes", "min", required=False)
    unit = _stated_unit(sheet.titles["minutes"]) or _likely_unit(sheet, numbers, starts, ends)
    seconds = with_blanks(np.rint(fill_blanks(numbers) * (unit / MICRO)), is_blank(numbers))
    wrong = ~is_blank(seconds) & ((fill_blanks(seconds) < 1) | (fill_blanks(seconds) > 366 * DAY))
    sheet.fault(
        wrong,
        "minutes",
        "this is not the length of an interval",
        "Give a length between one second and one year.",
    )
    return seconds if worded is None else seconds.fillna(worded)


def _stated_unit(title: str) -> int | None:
    for pattern, unit in (("min", 60), (r"sec|[(\[_]s\b", 1), (r"hours|hrs|[(\[_]hr?\b", HOUR)):
        if re.search(pattern, title.lower()):
            return unit
    return None


def _likely_unit(sheet: Sheet, numbers: OptionalInts, starts: OptionalInts, ends: OptionalInts) -> int:
    """Under a header such as Duration, seconds show in the distance between rows."""
    given = ~is_blank(numbers)
    values, title = fill_blanks(numbers) / MICRO, sheet.titles["minutes"]
    spans = fill_blanks(ends - starts)
    if spans.any():
        fits = np.array_equal(values[given & (spans > 0)], spans[given & (spans > 0)])
        return 1 if fits and (given & (spans > 0)).any() else 60
    times = starts.fillna(ends)
    steps = np.diff(np.sort(pd.unique(fill_blanks(times)[~is_blank(times)])))
    if not given.any():
        return 60
    least = values[given].min()
    if len(steps) and least == steps.min() >= _GRID:
        sheet.warn(
            f"{title} was read as seconds, because the rows are {least:g} seconds apart.", "read_as_seconds"
        )
        return 1
    remedy = (
        "If the lengths are in minutes, name the column minutes. "
        "Otherwise write the unit, as in 3600 s or 1 h."
    )
    in_hours = least <= 1 and not (steps == least * 60).any()
    doubtful = given & (np.isin(values, (900, 1800, HOUR)) | in_hours)
    sheet.fault(doubtful, "minutes", "the length may be in seconds, minutes or hours", remedy)
    return 60


def shortfalls(stamps: Stamps) -> Ints:
    """By how many seconds each end, such as 00:59 or 00:14:59, stops short of a regular one."""
    short = -stamps.seconds % _GRID
    is_short = stamps.good & ((short == 1) | (short == 60))
    # Among regular ends, 00:14 is meant as it stands, but 23:59 is still the usual way to write midnight.
    usual = is_short[stamps.good].all() | (short == 1) | (stamps.seconds % HOUR == HOUR - 60)
    return np.where(is_short & usual, short, 0)


def whole_ends(
    starts: OptionalInts, ends: OptionalInts, short: Ints, lengths: OptionalInts | None
) -> OptionalInts:
    """Moves ends on by what they are `short`, unless a row starts then or the row's length says not to."""
    firsts, lasts = fill_blanks(starts), fill_blanks(ends)
    moves = (short > 0) & (firsts % _GRID == 0) & ~np.isin(lasts, pd.unique(firsts))
    if is_blank(starts).all():  # each row starts at another's end, so irregular ends are meant
        moves &= not ((lasts + short) % _GRID).any()
    if lengths is not None:
        moves &= fill_blanks(lengths) % _GRID == 0
    return ends + np.where(moves, short, 0)
