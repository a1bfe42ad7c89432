"""Local times to instants, through the hours that the clocks repeat or skip."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Array, Ints, Mask, OptionalInts, fill_blanks, group_ids, is_blank, with_blanks
from settle.reading.sources.datetime_text import DAY, Stamps, localize
from settle.reading.sources.sheet import Sheet

REPEATED = (
    "this local time comes twice on the day the clocks go back, and the order of the rows does not show "
    "which one is meant"
)
_SKIPPED = (
    "this local time does not exist, because the clocks go forward then",
    "Check the time, or add its UTC offset.",
)
REPEATED_REMEDY = "Add the UTC offset, such as 01:00-04:00 for the first time and 01:00-05:00 for the second."


def read_instants(
    sheet: Sheet,
    column: str,
    stamps: Stamps,
    zone: dt.tzinfo,
    series: Sequence[Any] | None = None,
    ending: bool = False,
    ranks: Array | None = None,
) -> OptionalInts:
    """Reads a column of times as seconds since 1970. `stamps` has the column's distinct texts, parsed.

    When the clocks go back, one hour occurs twice. The order of the rows within each of the `series` then
    decides which hour a row is in, and `ranks` orders rows that have the same time. Set `ending` if the times
    are the ends of their intervals.
    """
    codes = sheet.text(column).codes
    first, second = localize(stamps, zone)
    if ending:
        first, second = _ending_choices(sheet, codes, series, (first, second), _closing(stamps, zone))
    times = first[codes]
    if (first > second).any():
        sheet.fault((first > second)[codes], column, *_SKIPPED)
    if (first < second).any():
        twice = (first < second)[codes]
        later, undecided = np.zeros(len(sheet), bool), twice
        if series is not None:
            later, undecided = second_pass(sheet, column, group_ids(series, len(sheet)), times, twice, ranks)
        times = np.where(later, second[codes], times)
        sheet.fault(undecided, column, REPEATED, REPEATED_REMEDY)
    return with_blanks(times, None if stamps.good.all() else ~stamps.good[codes])


def flagged_instants(
    sheet: Sheet, column: str, stamps: Stamps, zone: dt.tzinfo, repeated: Mask, ending: bool
) -> OptionalInts:
    """As `read_instants`, where a flag marks the rows of the repeated hour's second pass."""
    codes = sheet.text(column).codes
    first, second = localize(stamps, zone)
    if ending:
        closing = _closing(stamps, zone)
        # A file that flags the end 01:00 writes the moment of the change so, and has 02:00 only once.
        opens_second_pass = (first < second) & (closing[0] >= closing[1])
        twice = (closing[0] < closing[1]) & ~(opens_second_pass[codes] & repeated).any()
        closes = twice | (first > second)
        first, second = np.where(closes, closing[0], first), np.where(closes, closing[1], second)
    sheet.fault((first > second)[codes], column, *_SKIPPED)
    return with_blanks(np.where(repeated, second[codes], first[codes]), ~stamps.good[codes])


def _closing(stamps: Stamps, zone: dt.tzinfo) -> tuple[Ints, Ints]:
    """The instants if each stamp is read on the clock that ran just before it."""
    first, second = localize(replace(stamps, seconds=stamps.seconds - 1), zone)
    return first + 1, second + 1


def _ending_choices(
    sheet: Sheet,
    codes: Array,
    series: Sequence[Any] | None,
    plain: tuple[Ints, Ints],
    closing: tuple[Ints, Ints],
) -> tuple[Ints, Ints]:
    """The moment of a clock change is written 02:00 by some, and 01:00 or 03:00 by others."""
    at_top = (closing[0] < closing[1]) & (plain[0] == plain[1])
    if series is not None and at_top.any():
        ids = group_ids([*series, codes], len(sheet))[at_top[codes]]
        if len(np.unique(ids)) < len(ids):
            real = closing[0] <= closing[1]
            plain = np.where(real, closing[0], plain[0]), np.where(real, closing[1], plain[1])
    skipped = plain[0] > plain[1]
    return np.where(skipped, closing[0], plain[0]), np.where(skipped, closing[1], plain[1])


def ends_after(
    sheet: Sheet, column: str, stamps: Stamps, zone: dt.tzinfo, starts: OptionalInts
) -> OptionalInts:
    """Each interval's end: the first instant after its start at which the clock shows that time."""
    codes = sheet.text(column).codes
    plain, closing = localize(stamps, zone), _closing(stamps, zone)
    choices = np.sort([*plain, *closing], axis=0)
    ends = choices[-1][codes]
    if not np.array_equal(choices[0], choices[-1]):
        for first, second in (plain, closing):
            for choice in (second, first):
                fits = (
                    (first <= second)[codes] & (choice[codes] > fill_blanks(starts)) & (choice[codes] < ends)
                )
                ends = np.where(fits, choice[codes], ends)
    return with_blanks(ends, ~stamps.good[codes] | is_blank(starts))


def second_pass(
    sheet: Sheet, column: str, series: Ints, times: Ints, twice: Mask, ranks: Array | None = None
) -> tuple[Mask, Mask]:
    """Which rows are in the second of the two repeated hours, and for which rows that is unknown."""
    nearby = np.isin(times // DAY, np.unique(times[twice] // DAY)[:, None] + [-1, 0, 1])
    rows = pd.DataFrame(
        {"series": series, "time": times, "twice": twice, "rank": 0 if ranks is None else ranks}
    )[nearby]
    steps = rows[~rows["twice"]].groupby("series")["time"].diff()
    falling, rising = (moves.groupby(rows["series"]).any() for moves in (steps < 0, steps > 0))
    sheet.fault(
        twice & np.isin(series, falling.index[falling & rising]),
        column,
        "this time comes twice because the clocks go back, and the rows are not in time order, so settle "
        "cannot tell which is the earlier one",
        "Put the rows in time order, or add a repeated_hour column, or give each time its UTC offset.",
        "unordered_repeated_hour",
        once=True,
    )
    rows = rows[rows["twice"]]
    backwards = rows["series"].isin(falling.index[falling & ~rising])
    rows = pd.concat([rows[~backwards], rows[backwards][::-1]])
    rows["night"] = group_ids(
        [rows["series"], (rows["time"] - rows["time"].min() + DAY // 2) // DAY], len(rows)
    )
    rows["place"] = group_ids([rows["time"], rows["rank"]], len(rows))
    same = rows.groupby(["night", "place"])["place"]
    paired = (same.transform("size") == 2).groupby(rows["night"]).transform("all")
    returns = (rows.groupby("night")["place"].diff() <= 0).groupby(rows["night"])
    later, undecided = np.zeros(len(times), bool), np.zeros(len(times), bool)
    later[rows.index] = np.where(paired, same.cumcount() == 1, returns.cumsum() == 1)
    undecided[rows.index] = ~paired & (returns.transform("sum") != 1)
    return later, undecided
