"""What the operators' reserve prices have in common."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import rename_texts, repeated_text, stack_frames, subset, text_column
from settle.plugin.files import Reader, Reading, Sheet, Source
from settle.plugin.wording import bare_word

from .shared import market_in_name, placing

UNIT = "$/MW per hour"
_SYSTEM_WIDE = {"pjmrto", "pjmrtoreservezone", "rto", "spp", "nyca", "ercot", "ascaisoexp"}
_CAISO_ALONE, _CAISO_WITH_TIES = "AS_CAISO", "AS_CAISO_EXP"


def reserve_reader(
    operator: str, recognises: Callable[[Source], bool], read: Callable[[Source, Reading], pd.DataFrame]
) -> Reader:
    """The reader of one operator's reserve prices."""
    name = f"{bare_word(operator)}-reserves"
    return Reader(name, f"{operator} reserve prices", recognises, read, ("reserve_prices",))


def products_across(source: Source, row: int, pattern: str) -> dict[str, int]:
    """The place of each header whose letters and digits fit the pattern, by its name without a unit."""
    cells = {cell.partition("(")[0].strip(): at for at, cell in enumerate(source.head[row])}
    return {name: at for name, at in cells.items() if re.fullmatch(pattern, bare_word(name))}


def named_market(source: Source, reading: Reading) -> str:
    """For a file whose content does not show its market."""
    if market := market_in_name(source) or reading.market:
        return market
    raise refusal(
        "neither the file's content nor its name says whether these prices are day-ahead or real-time",
        'Begin the file\'s name with da_ or rt_, or put fill = { market = "DA" } under '
        "[layouts.reserve_prices].",
        file=source.name,
    )


def reserve_rows(
    sheet: Sheet,
    starts: Any,
    ends: Any,
    market: str | pd.Categorical,
    across: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """The prices in the columns `product` and `price`, or in one column for each product `across`.

    A row with no price is left out, and is a gap where it is needed.
    """
    count = len(sheet)
    common = placing(sheet, starts, ends, market) | {"zone": _zones(sheet)}
    if not across:
        sheet.fault(sheet.blank("product"), "product", "the product is blank", "Download the file again.")
    products = {name: repeated_text(name, count) for name in across or ()} or {"price": sheet.text("product")}
    frames = []
    for column, product in products.items():
        prices = {"product": product, "price": sheet.numbers(column, UNIT, required=False)}
        frames.append(subset(pd.DataFrame(common | prices, copy=False), np.asarray(~sheet.blank(column))))
    rows = stack_frames(frames)
    _warn_of_nested_regions(sheet, rows)
    return rows


def with_capped_prices(sheet: Sheet) -> Sheet:
    """PJM gives each price before and after its cap, and pays the capped one."""
    if "capped" not in sheet:
        return sheet
    prices = np.where(sheet.blank("capped"), sheet.text("price"), sheet.text("capped"))
    return sheet.with_column("price", text_column(prices), sheet.titles["capped"])


def _zones(sheet: Sheet) -> pd.Categorical:
    zones = sheet.text("zone")
    widest = _SYSTEM_WIDE | (set() if _CAISO_WITH_TIES in zones.categories else {bare_word(_CAISO_ALONE)})
    return rename_texts(zones, lambda zone: "" if bare_word(zone) in widest else zone)


def _warn_of_nested_regions(sheet: Sheet, rows: pd.DataFrame) -> None:
    regions = [zone for zone in sheet.text("zone").categories if zone.startswith("AS_")]
    if (rows["zone"].isin(regions) & (rows["price"] != 0)).any() or regions == [_CAISO_ALONE]:
        sheet.warn(
            "CAISO pays the sum of the prices of all the regions that contain a resource, but settle reads "
            "each region's price without adding them up. If more than one region applies, give the sums in "
            "a table of your own.",
            "nested_regions",
        )
