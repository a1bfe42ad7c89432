"""Writes the sample day, or a few days made from it."""

import csv
import datetime as dt
import io
import re
from decimal import Decimal
from importlib import resources
from pathlib import Path

from settle.base.errors import refusal
from settle.engine.loading import PathLike

_FIRST_DAY = dt.date(2026, 7, 15)
_PRICE_LEVELS = ("1", "0.94", "1.08", "0.87", "0.9", "1.03", "1.12")
_PRICED = ("lmp", "congestion", "loss", "price")


def init(folder: PathLike, days: int = 1) -> Path:
    """Writes the sample day into a folder. No existing file is overwritten.

    If `days` is more than 1, each day gets a subfolder. The later days repeat the first, with all offers and
    prices a little higher or lower, and slightly different readings.
    """
    if not 1 <= days <= 31:
        raise refusal(
            "this is not a valid number of days",
            "Give a number from 1 to 31.",
            option="days",
            value=str(days),
        )
    target = Path(folder)
    sample = [
        file for file in resources.files("settle_demo").iterdir() if file.name.endswith((".csv", ".toml"))
    ]
    files = {
        target.joinpath(*[str(_FIRST_DAY + dt.timedelta(later))] * (days > 1), file.name): _moved(
            file.name, file.read_bytes(), later
        )
        for later in range(days)
        for file in sample
    }
    if taken := sorted(filter(Path.exists, files)) or list(filter(Path.is_file, [target])):
        raise refusal("this file already exists", "Give a new or empty folder.", file=str(taken[0]))
    for path, data in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    return target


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
