"""What the operators' formats have in common."""

import datetime as dt
from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from settle.plugin.arrays import (
    HOUR,
    Mask,
    all_blank,
    drop_unused_texts,
    fill_blanks,
    is_blank,
    repeated_text,
    sorted_text_from_codes,
    subset,
)
from settle.plugin.files import Sheet, Source, read_instants
from settle.plugin.wording import bare_word

EASTERN = ZoneInfo("America/New_York")
CENTRAL = ZoneInfo("America/Chicago")
PRICES = ("lmp", "congestion", "loss")
WEIGHTED = "_EW"
UNIT = "$/MWh"


def first_of(source: Source, row: int, *names: str) -> str:
    """The first of these headers that the row has; else the first."""
    present = {bare_word(cell) for cell in source.head[row]}
    return next((name for name in names if bare_word(name) in present), names[0])


def file_name(source: Source) -> str:
    return source.name.replace("\\", "/").rpartition("/")[2].lower()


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


def price_rows(
    sheet: Sheet, starts: Any, ends: Any, market: str | pd.Categorical, **columns: Any
) -> pd.DataFrame:
    """The sheet's prices in settle's columns. A row with no price is left out, and is a gap where it
    is needed."""
    count = len(sheet)
    sheet.fault(sheet.blank("location"), "location", "the location is blank", "Download the file again.")
    values: dict[str, Any] = {"location": sheet.text("location")}
    values |= {"location_id": sheet.text("location_id")} if "location_id" in sheet else {}
    values |= {
        name: sheet.numbers(name, UNIT, required=False)
        for name in PRICES
        if name in sheet and name not in columns
    }
    values |= {"interval_start": all_blank(count) if starts is None else starts}
    values |= {"interval_end": all_blank(count) if ends is None else ends}
    values |= {
        "market": repeated_text(market, count) if isinstance(market, str) else market,
        "source_row": sheet.rows,
    }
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
