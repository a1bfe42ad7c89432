"""NYISO: damlbmp and rtlbmp (hour beginning) and realtime (interval ending, of uneven length)."""

from typing import Any

import numpy as np
import pandas as pd

from settle.plugin.arrays import HOUR, fill_blanks, is_blank, with_blanks
from settle.plugin.files import Reader, Reading, Sheet, Source, join_texts
from settle.plugin.wording import bare_word

from .shared import EASTERN, PRICES, UNIT, file_name, price_rows, times

_USUAL_SECONDS, _ADVISORY_SECONDS = 300, 900
_NAMES = {"damlbmp": "DA", "rtlbmp": "RT", "realtime": "RT"}


def _header(source: Source) -> int | None:
    found = (source.find_header("Time Stamp", "Name", price) for price in ("LBMP ($/MWHr)", "LBMP ($/MWh)"))
    return next((row for row in found if row is not None), None)


def read(source: Source, reading: Reading) -> pd.DataFrame:
    row = _header(source) or 0
    columns: dict[str, str | int] = {
        "time": "Time Stamp",
        "clock": "Time Zone",
        "location": "Name",
        "location_id": "PTID",
    }
    # Older files cut the last header short, so these go by how they begin.
    beginnings = {"lmp": "lbmp", "loss": "marginalcostloss", "congestion": "marginalcostcongestion"}
    cells = list(enumerate(map(bare_word, source.head[row])))
    columns |= {
        name: at for name, start in beginnings.items() for at, cell in cells if cell.startswith(start)
    }
    sheet = reading.sheet(source, row, columns, PRICES)
    if "clock" in sheet:
        sheet = sheet.with_column("time", join_texts(sheet.text("time"), sheet.text("clock")), "Time Stamp")
    report = next((word for word in _NAMES if word in file_name(source)), "")
    by_hour = report != "realtime" and all(_is_whole_hour(text) for text in sheet.text("time").categories)
    stamps = times(
        sheet, "time", EASTERN, [sheet.text("location"), sheet.text("location_id")], ending=not by_hour
    )
    # NYISO subtracts congestion: LBMP = energy + losses - congestion.
    congestion = -sheet.numbers("congestion", UNIT, required=False)
    if by_hour:
        return price_rows(sheet, stamps, stamps + HOUR, _NAMES.get(report, ""), congestion=congestion)
    starts, advisory = _dispatch_intervals(sheet, stamps)
    return price_rows(
        sheet.where(~advisory), starts[~advisory], stamps[~advisory], "RT", congestion=congestion[~advisory]
    )


def _is_whole_hour(stamp: str) -> bool:
    return not any(part[:2].strip("0") for part in stamp.split(":")[1:])


def _dispatch_intervals(sheet: Sheet, stamps: Any) -> tuple[Any, Any]:
    """Each interval runs from the file's stamp before it. Also which rows are advisory."""
    ends = np.unique(fill_blanks(stamps)[~is_blank(stamps)])
    if not len(ends):
        return stamps, np.zeros(len(sheet), bool)
    steps = np.diff(ends, prepend=ends[0] - _USUAL_SECONDS)
    since_hour = (ends - 1) % HOUR + 1
    opens_day = pd.to_datetime(ends - 1, unit="s", utc=True).tz_convert(EASTERN).hour == 0
    fresh = (np.arange(len(ends)) == 0) | (steps > _ADVISORY_SECONDS)
    # A longer step is missing data, which must show as a gap and not as one long interval.
    lengths = np.where(
        fresh, np.where(opens_day & (since_hour <= 2 * _USUAL_SECONDS), since_hour, _USUAL_SECONDS), steps
    )
    # The current day's file ends in quarter-hour look-ahead prices.
    quarter = (ends % _ADVISORY_SECONDS == 0) & (steps > _USUAL_SECONDS) & (steps <= 2 * _ADVISORY_SECONDS)
    next_too = np.append(quarter[1:] & (steps[1:] == _ADVISORY_SECONDS), True)
    advisory = quarter & (next_too | np.append(False, (quarter & next_too)[:-1]))
    if advisory.any():
        first = pd.Timestamp(ends[advisory][0], unit="s", tz="UTC").tz_convert(EASTERN)
        sheet.warn(
            f"the quarter-hour rows from {first:%Y-%m-%d %H:%M} on are advisory, "
            "not settlement prices, and were "
            "left out. Download the file again once the day is over."
        )
    if ((lengths >= 2 * _USUAL_SECONDS) & ~advisory).any():
        sheet.warn(
            "an interval of ten minutes or more was taken to run from "
            "the stamp before it; rows may be missing."
        )
    place = np.searchsorted(ends, fill_blanks(stamps))
    return with_blanks((ends - lengths)[place], is_blank(stamps)), advisory[place]


READER = Reader(
    "nyiso",
    "NYISO damlbmp, rtlbmp and realtime, zones or generators",
    lambda source: _header(source) is not None,
    read,
)
