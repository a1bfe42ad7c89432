"""ERCOT's CRR auction results, as rights."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin.arrays import HOUR, group_ids, map_texts, rename_texts, text_column
from settle.plugin.files import Reader, Reading, Sheet, Source, join_texts, read_instants
from settle.plugin.wording import bare_word

from .shared import CENTRAL, has_header, require

_DAY = 24 * HOUR
_COLUMNS = {
    "ftr": "CRR_ID",
    "participant": "AccountHolder",
    "source": "Source",
    "sink": "Sink",
    "mw": "MW",
    "type": "HedgeType",
    "side": "BidType",
    "time_of_use": "TimeOfUse",
    "start": "StartDate",
    "end": "EndDate",
}
_WORDS = {
    "type": {"OBL": "obligation", "OPT": "option"},
    "side": {"BUY": "buy", "SELL": "sell"},
    "time_of_use": {
        "PeakWD": "peak",
        "PeakWE": "weekend_peak",
        "Off-peak": "off_peak",
        "24-Hours": "all",
        "24H": "all",
    },
}


def _header(source: Source) -> int | None:
    return source.find_header("CRR_ID", "AccountHolder", "BidType", "TimeOfUse")


def _ours(sheet: Sheet, column: str) -> pd.Categorical:
    words = {bare_word(word): ours for theirs, ours in _WORDS[column].items() for word in (theirs, ours)}
    unknown = map_texts(sheet.text(column), lambda text: bool(text) and bare_word(text) not in words)
    sheet.fault(
        unknown, column, f"unknown {column}", f"The values that ERCOT uses are {', '.join(_WORDS[column])}."
    )
    return rename_texts(sheet.text(column), lambda text: words.get(bare_word(text), ""))


def _midnights(sheet: Sheet, column: str, days_later: int) -> Any:
    (stamps,) = sheet.stamps(column, month_first=True)
    days = replace(
        stamps, seconds=(stamps.seconds // _DAY + days_later) * _DAY, absolute=np.zeros_like(stamps.absolute)
    )
    return read_instants(sheet, column, days, CENTRAL)


def _names(sheet: Sheet) -> pd.Categorical:
    """An award for all hours has one id and a row for each time of use, which then joins the name."""
    ids, blocks = sheet.text("ftr"), sheet.text("time_of_use")
    several = pd.Series(blocks.codes).groupby(group_ids([ids], len(sheet))).transform("nunique") > 1
    return text_column(np.where(several, join_texts(ids, blocks), ids))


def read(source: Source, reading: Reading) -> pd.DataFrame:
    sheet = reading.sheet(source, _header(source) or 0, _COLUMNS, ["mw"])
    require(sheet, _COLUMNS, *_COLUMNS)
    for column in _COLUMNS:
        sheet.fault(sheet.blank(column), column, "the cell is blank", "Download the file again.")
    columns: dict[str, Any] = {name: sheet.text(name) for name in ("participant", "source", "sink")}
    columns |= {name: _ours(sheet, name) for name in _WORDS}
    columns |= {
        "start": _midnights(sheet, "start", 0),
        "end": _midnights(sheet, "end", 1),
    }  # the last day counts
    columns |= {
        "ftr": _names(sheet),
        "mw": sheet.numbers("mw", "MW", required=False),
        "source_row": sheet.rows,
    }
    return pd.DataFrame(columns, copy=False)


READERS = [Reader("ercot-auction", "ERCOT CRR auction results", has_header(_header), read, ("ftrs",))]
