"""SPP's LMP and MCP files. Stamps are interval ends, and the header's spelling drifts."""

import pandas as pd

from settle.plugin.arrays import HOUR
from settle.plugin.files import Reader, Reading, Source

from .reserves import named_market, products_across, reserve_reader, reserve_rows
from .shared import (
    PRICES,
    file_name,
    first_header,
    first_of,
    has_header,
    market_in_name,
    price_rows,
    spacing,
    times,
)

_TIMES = ("GMTIntervalEnd", "GMT Interval")
_LOCATIONS = ("Settlement Location", "Settlement Location Name", "Pnode", "PNODE Name")
_PRODUCTS = r"(reg|ramp|unc)(up|dn)(service)?|spin|supp"  # not mileage, which is no price for capacity


def _header(source: Source) -> int | None:
    return first_header(source, *((time, location, "LMP") for time in _TIMES for location in _LOCATIONS))


def read(source: Source, reading: Reading) -> pd.DataFrame:
    row, name = _header(source) or 0, file_name(source)
    columns = {"time": first_of(source, row, *_TIMES), "location": first_of(source, row, *_LOCATIONS)}
    sheet = reading.sheet(source, row, columns | {"lmp": "LMP", "congestion": "MCC", "loss": "MLC"}, PRICES)
    ends = times(sheet, "time")
    seconds = 300 if "rtbm" in name else spacing(ends) or (HOUR if name.startswith("da") else None)
    market = "" if seconds is None else "DA" if seconds == HOUR else "RT"
    return price_rows(sheet, ends - seconds if seconds else None, ends, market)


def _reserve_header(source: Source) -> int | None:
    row = first_header(source, *((time, "Reserve Zone") for time in _TIMES))
    return row if row is not None and products_across(source, row, _PRODUCTS) else None


def read_reserves(source: Source, reading: Reading) -> pd.DataFrame:
    row = _reserve_header(source) or 0
    products = products_across(source, row, _PRODUCTS)
    # Real time's RegUPService is day-ahead's RegUP, and a day-ahead award needs its price by that name.
    services = {name[:5]: products[name] for name in products_across(source, row, "reg..service")}
    products = services | products
    columns = {"time": first_of(source, row, *_TIMES), "zone": "Reserve Zone"}
    sheet = reading.sheet(source, row, {**columns, **products}, products)
    ends = times(sheet, "time")
    if services or spacing(ends) == 300:
        market = "RT"
    else:
        market = "DA" if spacing(ends) and not market_in_name(source) else named_market(source, reading)
    return reserve_rows(sheet, ends - (HOUR if market == "DA" else 300), ends, market, products)


READERS = [
    Reader("spp", "SPP day-ahead and RTBM LMPs", has_header(_header), read),
    reserve_reader("SPP", has_header(_reserve_header), read_reserves),
]
