"""NYISO: prices by the hour (stamped at the beginning) or by dispatch interval (at the end, and uneven)."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import HOUR, fill_blanks, is_blank, repeated_text, stack_frames, with_blanks
from settle.plugin.files import Reader, Reading, Sheet, Source, join_texts
from settle.plugin.wording import bare_word, short_list

from .reserves import products_across, reserve_reader, reserve_rows
from .shared import (
    EASTERN,
    PRICES,
    UNIT,
    file_name,
    first_header,
    first_of,
    has_header,
    market_in_name,
    newest,
    price_rows,
    require,
    times,
)

_USUAL_SECONDS, _ADVISORY_SECONDS = 300, 900
_NAMES = {"damlbmp": "DA", "rtlbmp": "RT", "realtime": "RT"}
_CUSTOM_TIMES = ("Eastern Date Hour", "RTD End Time Stamp", "RTC End Time Stamp")
_CUSTOM_PRICE = re.compile("(dam|twi|rtd|rtc)(zonal|gen|generator)lbmp")
_CUSTOM_RESERVE = re.compile(
    r"(DAM|TWI|RTD|RTC) (\d0 Min [A-Za-z -]+|(?:NYCA )?Regulation(?: Capacity)?)", re.IGNORECASE
)
_PRODUCTS = (
    r".*(\d0min.*reserve|regulation|regulationcapacity)"  # not movement, which is no price for capacity
)


def _header(source: Source) -> int | None:
    return first_header(
        source, *(("Time Stamp", "Name", price) for price in ("LBMP ($/MWHr)", "LBMP ($/MWh)"))
    )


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
    report = next((word for word in _NAMES if word in file_name(source)), "")
    by_hour = report != "realtime" and _has_whole_hours(sheet)
    return _prices(
        *_timed(sheet, by_hour, "location", "location_id"), _NAMES.get(report, "") if by_hour else "RT"
    )


def _custom_prices(source: Source) -> tuple[int, list[re.Match[str]]]:
    """A custom report's header row, and its columns of prices, whose names begin with the market run."""
    row = first_header(source, *((time,) for time in _CUSTOM_TIMES))
    cells = [] if row is None else source.head[row]
    return row or 0, [found for cell in cells if (found := _CUSTOM_PRICE.fullmatch(bare_word(cell)))]


def _custom_times(source: Source, row: int, time: str, run: str) -> dict[str, str]:
    """The headers that give the times of one market run's prices. The run RTC is refused."""
    if run.upper() == "RTC":
        message = "RTC prices are advisory, and are not used for settlement"
        raise refusal(message, "Download DAM, TWI or RTD prices.", file=source.name)
    return {"time": time, "clock": first_of(source, row, f"{time} Time Zone", "Time Zone")}


def read_custom(source: Source, reading: Reading) -> pd.DataFrame:
    row, prices = _custom_prices(source)
    time, frames = first_of(source, row, *_CUSTOM_TIMES), []
    for run, place in (found.groups() for found in prices):
        columns = _custom_times(source, row, time, run) | {
            "location": first_of(
                source, row, *(("Zone Name",) if place == "zonal" else ("Generator Name", "Gen Name"))
            ),
            "location_id": first_of(
                source, row, *(("Zone PTID",) if place == "zonal" else ("Generator PTID", "Gen PTID"))
            ),
        }
        parts = {"lmp": "LBMP", "loss": "Losses", "congestion": "Congestion", "version": "Price Version"}
        sheet = reading.sheet(
            source, row, columns | {name: run + place + part for name, part in parts.items()}, parts
        )
        require(sheet, columns, "location")
        sheet, starts, ends = _timed(sheet, time == _CUSTOM_TIMES[0], "location", "location_id", "version")
        last = newest(
            sheet.numbers("version", required=False), sheet.text("location"), sheet.text("location_id"), ends
        )
        frames.append(_prices(sheet.where(last), starts[last], ends[last], "DA" if run == "dam" else "RT"))
    return stack_frames(frames)


def _prices(sheet: Sheet, starts: Any, ends: Any, market: str) -> pd.DataFrame:
    # NYISO subtracts congestion: LBMP = energy + losses - congestion.
    return price_rows(
        sheet, starts, ends, market, congestion=-sheet.numbers("congestion", UNIT, required=False)
    )


def _reserve_products(source: Source) -> tuple[int, Mapping[str, int]]:
    row = source.find_header("Time Stamp")
    products = {} if row is None else products_across(source, row, _PRODUCTS)
    return row or 0, {
        name: at for name, at in products.items() if "$/MW" in source.head[row or 0][at].upper()
    }


def read_reserves(source: Source, reading: Reading) -> pd.DataFrame:
    row, products = _reserve_products(source)
    columns = {"time": "Time Stamp", "clock": "Time Zone", "zone": "Name"}
    sheet = reading.sheet(source, row, {**columns, **products}, products)
    # Only day-ahead prices are published by the hour, and only real-time ones have movement.
    real_time = market_in_name(source) == "RT" or products_across(source, row, ".*movement")
    by_hour = not real_time and _has_whole_hours(sheet)
    rows = reserve_rows(*_timed(sheet, by_hour, "zone"), "DA" if by_hour else "RT", products)
    return _with_system_wide(rows, products)


def _with_system_wide(rows: pd.DataFrame, products: Mapping[str, int]) -> pd.DataFrame:
    """A price of the whole control area is repeated for each zone."""
    shared = rows[
        rows["product"].isin([name for name in products if name.startswith("NYCA")]) & (rows["zone"] != "")
    ]
    keys = ["product", "interval_end"]
    shared = shared.drop_duplicates([*keys, "price"]).drop_duplicates(keys, keep=False)
    return stack_frames([rows, shared.assign(zone=repeated_text("", len(shared)))])


def _custom_reserves(source: Source) -> tuple[int, list[tuple[int, re.Match[str]]]]:
    """A custom report's header row, and its columns of reserve prices, named for run and product."""
    row = first_header(source, *((time, "Zone Name") for time in _CUSTOM_TIMES))
    cells = [] if row is None else source.head[row]
    return row or 0, [
        (at, found) for at, cell in enumerate(cells) if (found := _CUSTOM_RESERVE.fullmatch(cell.strip()))
    ]


def read_custom_reserves(source: Source, reading: Reading) -> pd.DataFrame:
    row, prices = _custom_reserves(source)
    time, frames = first_of(source, row, *_CUSTOM_TIMES), []
    for run in dict.fromkeys(found[1].upper() for _, found in prices):
        products = {found[2]: at for at, found in prices if found[1].upper() == run}
        columns = _custom_times(source, row, time, run) | {
            "zone": "Zone Name",
            "version": first_of(source, row, f"{run} AS Price Version", f"{run} Price Version"),
        }
        sheet = reading.sheet(source, row, {**columns, **products}, [*products, "version"])
        sheet, starts, ends = _timed(sheet, time == _CUSTOM_TIMES[0], "zone", "version")
        last = newest(sheet.numbers("version", required=False), sheet.text("zone"), ends)
        frames.append(
            _with_system_wide(
                reserve_rows(
                    sheet.where(last), starts[last], ends[last], "DA" if run == "DAM" else "RT", products
                ),
                products,
            )
        )
    return stack_frames(frames)


def _timed(sheet: Sheet, by_hour: bool, *series: str) -> tuple[Sheet, Any, Any]:
    """The rows that are not advisory, with their starts and ends."""
    if "clock" in sheet:
        sheet = sheet.with_column(
            "time", join_texts(sheet.text("time"), sheet.text("clock")), sheet.titles["time"]
        )
    stamps = times(sheet, "time", EASTERN, [sheet.text(name) for name in series], ending=not by_hour)
    if by_hour:
        return sheet, stamps, stamps + HOUR
    starts, advisory = _dispatch_intervals(sheet, stamps)
    return sheet.where(~advisory), starts[~advisory], stamps[~advisory]


def _has_whole_hours(sheet: Sheet) -> bool:
    return not any(
        part[:2].strip("0") for stamp in sheet.text("time").categories for part in stamp.split(":")[1:]
    )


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
            "left out. Download the file again once the day is over.",
            "advisory_prices",
        )
    _alert_of_long_intervals(sheet, ends[(lengths >= 2 * _USUAL_SECONDS) & ~advisory])
    place = np.searchsorted(ends, fill_blanks(stamps))
    return with_blanks((ends - lengths)[place], is_blank(stamps)), advisory[place]


def _alert_of_long_intervals(sheet: Sheet, ends: Any) -> None:
    """A long dispatch looks the same as a lost row, whose time would be settled at the next row's price."""
    reading = sheet.reading
    stamps = pd.to_datetime(ends, unit="s", utc=True).tz_convert(reading.zone)
    if len(stamps) and reading.day:
        reading.depends_on_day = True
        stamps = stamps[(stamps - pd.Timedelta(seconds=1)).date == reading.day]
    if len(stamps):
        listed = stamps.tz_convert(EASTERN).strftime("%Y-%m-%d %H:%M:%S")
        sheet.alert(
            f"these time stamps are ten minutes or more after the one before: {short_list(listed)}. "
            "Rows may be missing, and each stamp's price would be used for the whole time",
            "Download the file again, and compare it.",
            code="long_interval",
            figures=", ".join(listed),
        )


READERS = [
    Reader("nyiso", "NYISO damlbmp, rtlbmp and realtime, zones or generators", has_header(_header), read),
    Reader(
        "nyiso-custom",
        "NYISO custom reports of LBMPs",
        lambda source: bool(_custom_prices(source)[1]),
        read_custom,
    ),
    reserve_reader("NYISO", lambda source: bool(_reserve_products(source)[1]), read_reserves),
    reserve_reader("NYISO custom", lambda source: bool(_custom_reserves(source)[1]), read_custom_reserves),
]
