"""Signs quantities in their resource's own direction. Refuses rows that an unread column would reverse."""

import re

import numpy as np
import pandas as pd

from settle.base.arrays import Array, fill_blanks, map_texts, text_column
from settle.base.words import bare_word, numeric_twins
from settle.model.tables import BUYERS
from settle.reading.columns.quantities import FINE
from settle.reading.columns.read_columns import SIGN
from settle.reading.day.intake import Intake
from settle.reading.files.read_file import Rows

_INJECTS = re.compile(
    "(kwh|mwh|energy|net)?(surplus(generation)?|sell|sale|sales|sold|export(ed)?|inject(ion|ed)?|"
    "discharg(e|ing)|generat(ion|ed)|production|supply|reverse|feedin)(kwh|mwh|energy)?"
)
_WITHDRAWS = re.compile(
    "(kwh|mwh|energy|net)?(consum(ption|ed)|buy|bought|purchased?|import(ed)?|withdraw(al|n)?|"
    "charg(e|ing)|pump(ing)?)(kwh|mwh|energy)?"
)
_RECEIVED = re.compile("(kwh|mwh|energy)?rec(eived|v|d)(kwh|mwh|energy)?")
_FLOW_HEADER = re.compile("dir|flow|channel|register|delrec|buy|sell|side|^bs$|^dr$")
_PLACE_HEADER = re.compile("node|location|bus|zone|point")  # "Generation" is a type of node, too
_SHORT = {
    "r": 1,
    "s": 1,
    "gen": 1,
    "offer": 1,
    "inc": 1,
    "rec": 1,
    "load": -1,
    "demand": -1,
    "b": -1,
    "bid": -1,
    "dec": -1,
}


def _flow(text: str, title: str) -> int:
    """1 if a cell marks an injection, -1 a withdrawal. A vague word does only under a header that says so."""
    word = bare_word(text)
    if _FLOW_HEADER.search(bare_word(title)) and word in _SHORT:
        return _SHORT[word]
    return 1 if _INJECTS.fullmatch(word) or _RECEIVED.fullmatch(word) else -bool(_WITHDRAWS.fullmatch(word))


def _sides(frame: pd.DataFrame, resources: pd.DataFrame) -> Array:
    """-1 for a buyer's row, 1 for a seller's, and 0 if the resource is unknown."""
    sides = dict(zip(resources["resource"], np.where(resources["kind"].isin(BUYERS), -1, 1), strict=True))
    unknown = [name for name in text_column(frame["resource"]).categories if name not in sides]
    twins = numeric_twins(unknown, sides)
    return map_texts(frame["resource"], lambda name: sides.get(twins.get(name, name), 0), np.int8)


def in_own_direction(
    frame: pd.DataFrame, rows: Rows, intake: Intake, resources: pd.DataFrame
) -> pd.DataFrame:
    """`frame` holds the day's part of `rows`."""
    if SIGN not in frame:
        if "resource" in frame and any(
            column.name == "mw" and column.negative for column in intake.table.columns
        ):
            _refuse_marked_rows(frame, rows, intake, resources)
        return frame
    signs = _sides(frame, resources) * frame[SIGN].to_numpy()
    if not signs.all():
        unknown = frame[signs == 0].drop_duplicates("resource")
        remedy = (
            "Correct the name, or add it to resources first. "
            "To apply the layout's sign, settle needs to know the resource's kind."
        )
        intake.problems.at(unknown, "resource", "unknown resource", remedy)
    turned = {name: frame[name] * signs for name in ("mw", "mwh", FINE) if name in frame}
    frame = frame.drop(columns=SIGN).assign(**turned)
    return frame if signs.all() else frame[signs != 0].reset_index(drop=True)


def _refuse_marked_rows(frame: pd.DataFrame, rows: Rows, intake: Intake, resources: pd.DataFrame) -> None:
    if rows.sheet is None or rows.header is None or frame.empty:
        return
    header, first = rows.header, rows.sheet.source.head[rows.header.row + 2 :]
    # A column that begins with numbers or dates holds no such mark, and is slow to read as text.
    places = [
        index
        for index in header.spare
        if not _PLACE_HEADER.search(bare_word(header.cells[index]))
        and not any(re.fullmatch(r"[\d\W]*\d[\d\WTZ]*", row[index]) for row in first if index < len(row))
    ]
    if not places:
        return
    numbers = frame["source_row"].to_numpy()
    cells = rows.sheet.where(rows.sheet.rows.searchsorted(numbers)).beside(header.row, places)
    sides = _sides(frame, resources)
    quantity = fill_blanks(frame.get(FINE, frame.get("mw", frame.get("mwh"))))
    kind_of = dict(zip(resources["resource"], resources["kind"], strict=True))
    kinds = map_texts(frame["resource"], kind_of.get, object)
    sides = sides * (kinds != "demand_response")  # it is paid for load that it does not take
    for name, title in cells.titles.items():
        texts = cells.text(name)
        flows = np.array([_flow(text, title) for text in texts.categories], np.int8)[texts.codes]
        # A negative quantity has been turned already. To an import, "Import" is its own direction.
        against = np.flatnonzero((flows * sides < 0) & (quantity > 0))
        against = against[kinds[against] != map_texts(texts, bare_word, object)[against]]
        for at in against[: intake.problems.room(f"{rows.source}, {title}", len(against))]:
            pair = f'{{ "{title}" = "{texts[at]}" }}'
            intake.problems.record(
                "this column is not read, but it says that the row's flow is against "
                f"{frame['resource'].iloc[at]}'s direction",
                f"To reverse the sign of such rows, set negate = {pair} under "
                f"[layouts.{intake.table.name}]. To read only some rows, set where. If the column does not "
                f'matter, set ignore = ["{title}"].',
                file=rows.source,
                row=int(numbers[at]),
                column=title,
                value=str(texts[at]),
            )
