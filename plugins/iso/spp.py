"""SPP's LMP files. Stamps are interval ends, and the header's spelling drifts."""

import pandas as pd

from settle.plugin.arrays import HOUR
from settle.plugin.files import Reader, Reading, Source

from .shared import PRICES, file_name, first_of, price_rows, spacing, times

_TIMES = ("GMTIntervalEnd", "GMT Interval")
_LOCATIONS = ("Settlement Location", "Settlement Location Name", "Pnode", "PNODE Name")


def _header(source: Source) -> int | None:
    rows = (source.find_header(time, location, "LMP") for time in _TIMES for location in _LOCATIONS)
    return next((row for row in rows if row is not None), None)


def read(source: Source, reading: Reading) -> pd.DataFrame:
    row, name = _header(source) or 0, file_name(source)
    columns = {"time": first_of(source, row, *_TIMES), "location": first_of(source, row, *_LOCATIONS)}
    sheet = reading.sheet(source, row, columns | {"lmp": "LMP", "congestion": "MCC", "loss": "MLC"}, PRICES)
    ends = times(sheet, "time")
    seconds = 300 if "rtbm" in name else spacing(ends) or (HOUR if name.startswith("da") else None)
    market = "" if seconds is None else "DA" if seconds == HOUR else "RT"
    return price_rows(sheet, ends - seconds if seconds else None, ends, market)


READER = Reader("spp", "SPP day-ahead and RTBM LMPs", lambda source: _header(source) is not None, read)
