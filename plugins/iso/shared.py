"""What the operators' formats have in common."""

import datetime as dt
import json
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import (
    HOUR,
    Mask,
    all_blank,
    drop_unused_texts,
    fill_blanks,
    group_ids,
    is_blank,
    repeated_text,
    sorted_text_from_codes,
    subset,
)
from settle.plugin.files import RowsSource, Sheet, Source, read_instants
from settle.plugin.wording import bare_word

EASTERN = ZoneInfo("America/New_York")
CENTRAL = ZoneInfo("America/Chicago")
PRICES = ("lmp", "congestion", "loss")
WEIGHTED = "_EW"
UNIT = "$/MWh"
_IN_NAMES = {
    "DA": r"(?<![a-z])(dam?|dalmp)(?![a-z])|day.?ahead|dam(asp|lbmp)",
    "RT": r"(?<![a-z])(rtm?|rtbm|rtlmp)(?![a-z])|real.?time|rt(asp|lbmp)",
}


def first_of(source: Source, row: int, *names: str) -> str:
    """The first of these headers that the row has; else the first."""
    present = {bare_word(cell) for cell in source.head[row]}
    return next((name for name in names if bare_word(name) in present), names[0])


def file_name(source: Source) -> str:
    return source.name.replace("\\", "/").rpartition("/")[2].lower()


def market_in_name(source: Source) -> str:
    """DA or RT where the file's name says one of them, else blank."""
    named = [market for market, words in _IN_NAMES.items() if re.search(words, file_name(source))]
    return named[0] if len(named) == 1 else ""


def first_header(source: Source, *forms: Sequence[str]) -> int | None:
    """The row that has all the names of one of these forms."""
    return next((row for form in forms if (row := source.find_header(*form)) is not None), None)


def has_header(find: Callable[[Source], object]) -> Callable[[Source], bool]:
    """A reader's test for its files: whether `find` finds the row of their header."""
    return lambda source: find(source) is not None


def require(sheet: Sheet, columns: Mapping[str, str | int], *names: str) -> None:
    """Refuses a report that lacks one of these columns."""
    for name in names:
        if name not in sheet:
            remedy = "Download the complete report."
            raise refusal(
                "the file has no such column", remedy, file=sheet.source.name, column=str(columns[name])
            )


def is_json_with(source: Source, *keys: str) -> bool:
    """Whether it is a JSON object that mentions one of these keys."""
    opening = "".join(source.head[0][:1]).lstrip() if source.head else ""
    return opening.startswith("{") and any(key in source.text() for key in keys)


def json_table(source: Source, operator: str, rows_of: Callable[[Any], list[list[Any]]]) -> Source:
    """The header and rows that `rows_of` finds in a web service's answer."""
    try:
        return RowsSource(source.name, rows_of(json.loads(source.text())))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        message = f"{operator}'s JSON is damaged or cut off ({error})"
        raise refusal(message, "Download it again.", file=source.name) from None


def newest(versions: Any, *keys: Any) -> Mask:
    """The rows that no other row with the same keys supersedes."""
    given = pd.Series(fill_blanks(versions))
    return np.asarray(given == given.groupby(group_ids(keys, len(given))).transform("max"))


def not_superseded(sheet: Sheet, *keys: Any) -> Mask:
    """ERCOT may correct a price twice. The column `corrected` has the time of each correction."""
    if "corrected" not in sheet:
        return np.ones(len(sheet), bool)
    (stamps,) = sheet.stamps("corrected", month_first=True)
    return newest(stamps.seconds[sheet.text("corrected").codes], *keys)


def times(
    sheet: Sheet,
    column: str,
    zone: dt.tzinfo = dt.UTC,
    series: Sequence[Any] | None = None,
    ending: bool = False,
) -> Any:
    """A column of instants, with dates month first, as these operators write them."""
    sheet.fault(sheet.blank(column), column, "the time is blank", "Download the file again.")
    return read_instants(sheet, column, sheet.stamps(column, month_first=True)[0], zone, series, ending)


def spacing(stamps: Any) -> int | None:
    """300 for five-minute stamps and 3600 for hourly ones; None for a lone stamp on the hour."""
    known = fill_blanks(stamps)[~is_blank(stamps)]
    if (known % HOUR).any():
        return 300
    return HOUR if len(known) and known.min() < known.max() else None


def placing(sheet: Sheet, starts: Any, ends: Any, market: str | pd.Categorical) -> dict[str, Any]:
    """The columns that give each row its interval, its market and its row in the file."""
    count = len(sheet)
    return {
        "interval_start": all_blank(count) if starts is None else starts,
        "interval_end": all_blank(count) if ends is None else ends,
        "market": repeated_text(market, count) if isinstance(market, str) else market,
        "source_row": sheet.rows,
    }


def price_rows(
    sheet: Sheet, starts: Any, ends: Any, market: str | pd.Categorical, **columns: Any
) -> pd.DataFrame:
    """The sheet's prices in settle's columns. A row with no price is left out, and is a gap where it
    is needed."""
    sheet.fault(sheet.blank("location"), "location", "the location is blank", "Download the file again.")
    values: dict[str, Any] = {"location": sheet.text("location")}
    values |= {"location_id": sheet.text("location_id")} if "location_id" in sheet else {}
    values |= {
        name: sheet.numbers(name, UNIT, required=False)
        for name in PRICES
        if name in sheet and name not in columns
    }
    values |= placing(sheet, starts, ends, market)
    return subset(pd.DataFrame(values | columns, copy=False), np.asarray(~sheet.blank("lmp")))


def with_weighted_names(sheet: Sheet, weighted: Mask) -> Sheet:
    """Adds _EW to the locations of these rows, which are ERCOT's energy-weighted load zones."""
    if not weighted.any():
        return sheet
    names = sheet.text("location")
    both = [*names.categories, *(name.removesuffix(WEIGHTED) + WEIGHTED for name in names.categories)]
    codes = names.codes + np.int64(len(names.categories)) * weighted
    return sheet.with_column(
        "location", drop_unused_texts(sorted_text_from_codes(codes, both)), sheet.titles["location"]
    )
