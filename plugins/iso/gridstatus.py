"""Exports of the gridstatus.io service, and DataFrames of the gridstatus library."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin.arrays import MICRO, fill_blanks, map_texts, rename_texts
from settle.plugin.files import Reader, Reading, Sheet, Source, market_of
from settle.plugin.wording import bare_word

from .shared import PRICES, UNIT, first_of, price_rows, times, with_weighted_names

_MARKS = {"locationtype", "energy", "time", "intervalstartlocal"}  # a table of one's own has none of these
_ROUNDING = MICRO // 20


def _header(source: Source) -> int | None:
    for clock in ("_utc", "", "_local"):
        row = source.find_header(f"interval_start{clock}", f"interval_end{clock}")
        names = set() if row is None else {bare_word(cell) for cell in source.head[row]}
        if names & _MARKS and names & {"lmp", "spp"} and names & {"location", "locationname"}:
            return row
    return None


def read(source: Source, reading: Reading) -> pd.DataFrame:
    row = _header(source) or 0
    columns = {
        edge: first_of(source, row, *(f"interval_{edge}{clock}" for clock in ("_utc", "", "_local")))
        for edge in ("start", "end")
    }
    columns |= {
        "location": first_of(source, row, "location", "location_name"),
        "lmp": first_of(source, row, "lmp", "spp"),
    }
    columns |= {
        name: name for name in ("location_id", "location_type", "market", "energy", "congestion", "loss")
    }
    sheet = reading.sheet(source, row, columns, (*PRICES, "energy"))
    sheet = with_weighted_names(
        sheet, map_texts(sheet.text("location_type"), lambda kind: "energyweighted" in bare_word(kind))
    )
    zone = dt.UTC if columns["start"].endswith("_utc") else reading.zone
    series = [sheet.text("location"), sheet.text("location_id"), sheet.text("market")]
    starts, ends = times(sheet, "start", zone, series), times(sheet, "end", zone, series, ending=True)
    return price_rows(
        sheet, starts, ends, rename_texts(sheet.text("market"), market_of), congestion=_congestion(sheet)
    )


def _congestion(sheet: Sheet) -> Any:
    """Frames of NYISO prices exist with either sign; the energy column tells which this one has."""
    congestion = sheet.numbers("congestion", UNIT, required=False)
    if "energy" not in sheet or "congestion" not in sheet:
        return congestion
    lmp, energy, loss = (
        fill_blanks(sheet.numbers(name, UNIT, required=False)) for name in ("lmp", "energy", "loss")
    )
    adds, subtracts = (
        np.abs(lmp - energy - loss - sign * fill_blanks(congestion)) <= _ROUNDING for sign in (1, -1)
    )
    flipped = subtracts & ~adds
    if not flipped.any() or not (adds | subtracts).all():
        return congestion
    sheet.warn("its congestion is subtracted from the price, as NYISO publishes it, so the sign was turned.")
    return congestion * (np.where(flipped, -1, 1) if (adds & ~subtracts).any() else -1)


READER = Reader(
    "gridstatus", "gridstatus exports and DataFrames", lambda source: _header(source) is not None, read
)
