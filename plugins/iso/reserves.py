"""What the operators' reserve prices have in common."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import (
    fill_blanks,
    group_ids,
    rename_texts,
    repeated_text,
    stack_frames,
    subset,
    text_column,
)
from settle.plugin.files import Reader, Reading, Sheet, Source
from settle.plugin.wording import bare_word

from ..shared.caiso_regions import AROUND, SYSTEM
from .shared import market_in_name, placing

UNIT = "$/MW per hour"
_SYSTEM_WIDE = {"pjmrto", "pjmrtoreservezone", "rto", "spp", "nyca", "ercot", "ascaisoexp"}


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
    if rows["zone"].isin(list(AROUND)).any():
        return _with_regions_added(sheet, rows)
    return rows


def with_capped_prices(sheet: Sheet) -> Sheet:
    """PJM gives each price before and after its cap, and pays the capped one."""
    if "capped" not in sheet:
        return sheet
    prices = np.where(sheet.blank("capped"), sheet.text("price"), sheet.text("capped"))
    return sheet.with_column("price", text_column(prices), sheet.titles["capped"])


def _zones(sheet: Sheet) -> pd.Categorical:
    return rename_texts(sheet.text("zone"), lambda zone: "" if bare_word(zone) in _SYSTEM_WIDE else zone)


def _with_regions_added(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    """CAISO pays the sum of the regions that contain a resource, so each region gets that sum as its price.

    With 5 in AS_CAISO_EXP and 2 in AS_SP26, the price of AS_SP26 is 7. A region that the file has only
    for other products adds nothing. One that the file does not have at all gets no price.
    """
    series = [text_column(rows["market"]), text_column(rows["product"])]
    products = group_ids(series, len(rows))
    intervals = group_ids([*series, fill_blanks(rows["interval_start"])], len(rows))
    prices = pd.Series(fill_blanks(rows["price"]))

    def part(region: str) -> Any:
        """For each row, the region's own price in that row's interval."""
        is_own = pd.Series(np.asarray(rows["zone"] == region))
        is_needed = is_own.groupby(products).transform("any") | (region == "")
        lacking = np.asarray(is_needed & ~is_own.groupby(intervals).transform("any"))
        sheet.fault(
            np.isin(sheet.rows, rows["source_row"][lacking]),
            "zone",
            f"CAISO adds up its regions' prices, but this interval has none for {region or SYSTEM}",
            "Download all regions in one file.",
        )
        return prices.where(is_own).groupby(intervals).transform("first").fillna(0).to_numpy(np.int64)

    parts = {region: part(region) for region in ("", *AROUND)}
    frames = [subset(rows, np.asarray(~rows["zone"].isin(list(AROUND))))]
    for region, around in AROUND.items():
        outer = sum(parts[other] for other in around)
        is_own = np.asarray(rows["zone"] == region)
        frames.append(subset(rows.assign(price=rows["price"] + parts[""] + outer), is_own))
        if is_own.any():
            is_implied = np.asarray(rows["zone"] == "") & ~np.isin(products, products[is_own])
            implied = rows.assign(price=rows["price"] + outer, zone=repeated_text(region, len(rows)))
            frames.append(subset(implied, is_implied))
    return stack_frames(frames)
