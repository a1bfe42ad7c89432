"""Writes the sample day, a few days made from it, or a blank day."""

import csv
import datetime as dt
import io
import re
from decimal import Decimal
from importlib import resources
from pathlib import Path

from settle.base.errors import refusal
from settle.engine.loading import PathLike
from settle.model.tables import CORE_TABLES

_FIRST_DAY = dt.date(2026, 7, 15)
_PRICE_LEVELS = ("1", "0.94", "1.08", "0.87", "0.9", "1.03", "1.12")
_PRICED = ("lmp", "congestion", "loss", "price")
_BLANK_TABLES = ("resources", "da_prices", "da_awards", "rt_prices", "rt_meter")
_BLANK_SETTINGS = """\
# Change these three lines, fill in the tables, and then run: settle check FOLDER
market = "mymarket"            # any name; runs are stored under it
operating_day = 2026-07-15     # the tables may have rows for other days too
timezone = "America/New_York"  # for times such as 2026-07-15 13:00

# The length of a row, unless its file has a column minutes or interval_end.
da_minutes = 60
rt_minutes = 5

# Remove the # from any line that you need.
# scope = "portfolio"  # the tables have only your own resources, not a whole market
# markets = ["DA"]     # there is no real-time data
# currency = "EUR"

# To read a file under its own name, delete the table's empty file and give the path here.
# [files]
# rt_meter = "meter/{day}-{stage}.csv"

# To read a file that has other headers:
# [layouts.rt_meter]
# columns = { resource = "Site", interval_start = "From", mwh = "Energy" }

# `settle plugins` lists the other tables and settings.
"""


def init(folder: PathLike, days: int = 1, *, blank: bool = False) -> Path:
    """Writes the sample day into a folder. No existing file is overwritten.

    If `days` is more than 1, each day gets a subfolder. The later days repeat the first, with all offers and
    prices a little higher or lower, and slightly different readings.

    With `blank`, it writes a commented `day.toml` and the main tables with only their headers.
    """
    if blank and days != 1:
        remedy = "Leave out the number of days. The tables of one folder may have rows for many days."
        raise refusal("a blank day is a single folder", remedy, option="days", code="blank_days")
    if not 1 <= days <= 31:
        raise refusal(
            "this is not a valid number of days",
            "Give a number from 1 to 31.",
            option="days",
            value=str(days),
        )
    target = Path(folder)
    contents = _blank_files() if blank else _sample_files(days)
    files = {target / name: data for name, data in contents.items()}
    if taken := sorted(filter(Path.exists, files)) or list(filter(Path.is_file, [target])):
        raise refusal("this file already exists", "Give a new or empty folder.", file=str(taken[0]))
    for path, data in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    return target


def _blank_files() -> dict[str, bytes]:
    files = {"day.toml": _BLANK_SETTINGS.encode()}
    for table in CORE_TABLES:
        if table.name in _BLANK_TABLES:
            header = [column.name for column in table.columns if column.required]
            header[1:1] = table.times[:1]
            files[f"{table.name}.csv"] = f"{','.join(header)}\n".encode()
    return files


def _sample_files(days: int) -> dict[str, bytes]:
    sample = [
        file for file in resources.files("settle_demo").iterdir() if file.name.endswith((".csv", ".toml"))
    ]
    files: dict[str, bytes] = {}
    for later in range(days):
        subfolder = f"{_FIRST_DAY + dt.timedelta(later)}/" if days > 1 else ""
        files |= {subfolder + file.name: _moved(file.name, file.read_bytes(), later) for file in sample}
    return files


def _shift_load(readings: list[list[str]], later: int) -> None:
    """Moves a little load between the first two quarter hours, as no real day repeats the one before."""
    first, second, *_ = (row for row in readings if row[0] == "HARBOR_CITY")
    mw = Decimal(later) / 10
    first[-1] = str(Decimal(first[-1]) - mw)
    second[-1] = str(Decimal(second[-1]) + mw)


def _moved(name: str, data: bytes, later: int) -> bytes:
    """A sample file so many days later, at that day's level of prices."""
    if not later:
        return data
    text = re.sub(
        r"\d{4}-\d\d-\d\d",
        lambda date: str(dt.date.fromisoformat(date[0]) + dt.timedelta(later)),
        data.decode(),
    )
    header, *rows = csv.reader(io.StringIO(text))
    if name == "rt_meter.csv":
        _shift_load(rows, later)
    elif not set(header) & set(_PRICED):
        return text.encode()
    level, output = Decimal(_PRICE_LEVELS[later % len(_PRICE_LEVELS)]), io.StringIO()
    scaled = [
        [
            f"{Decimal(cell) * level:.2f}" if column in _PRICED else cell
            for column, cell in zip(header, row, strict=True)
        ]
        for row in rows
    ]
    csv.writer(output, lineterminator="\n").writerows([header, *scaled])
    return output.getvalue().encode()
