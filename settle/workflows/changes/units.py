"""Guards against reading a patch in the unit or sign of the day's own files, when it has another."""

from collections.abc import Sequence

import pandas as pd

from settle.base.errors import refusal
from settle.base.messages import advice
from settle.base.words import bare_word
from settle.model.layouts import FileLayout
from settle.model.rows import lead_column
from settle.model.schema import Table
from settle.reading.day.intake import Intake
from settle.reading.files.read_file import Rows
from settle.reading.headers.header import Header, places_of

_PLAIN_UNITS = {"mw": "MW", "mwh": "MWh"}


def refuse_unclear_unit(
    rows: Rows, table: str, layouts: Sequence[FileLayout], given: Sequence[FileLayout]
) -> None:
    """`layouts` are the day's. Those `given` with the patch say what its author means."""
    header = rows.header
    if header is None or header.layout in given:
        return
    if header.layout not in layouts and not header.has_other_layouts:
        return  # the caller asked for settle's own units, as the console does for a typed value
    for at in (header.columns[name] for name in _PLAIN_UNITS if name in header.columns):
        plain = _PLAIN_UNITS.get(bare_word(header.cells[at]))
        others = [unit for layout in layouts if (unit := _unit_under(layout, header, at)) not in ("", plain)]
        if plain and others:
            raise refusal(
                f"this column could be in {plain}, as its header says, or in {others[0]}, as the day's "
                f"layout for {table} says",
                advice("Say which with {layouts}.")
                + f' For {plain}, give a file with unit = "{plain}" under [layouts.{table}]. '
                f"For {others[0]}, give the file that has the day's layout.",
                file=rows.source,
                column=header.cells[at],
                code="unclear_unit",
            )


def check_converted(found: Sequence[Rows], new: pd.DataFrame, patch: Intake, stored: pd.DataFrame) -> None:
    """A layout that names no header or file also converts a file that was not written for it.

    `new` has the rows that were `found`, once converted. They should be like those that are `stored`.
    """
    converted = [rows for rows in found if rows.header and _converts_any_file(rows.header.layout)]
    for rows in converted:
        if rows.header and _seems_another_files(rows.header):
            raise refusal(
                "this file has settle's own headers and none of those under the layout's ignore, so the "
                "layout's unit and sign may not be meant for it",
                f'Name its files, with files = "PATTERN" under [layouts.{patch.table.name}].',
                file=rows.source,
                code="layout_nearly_fits",
            )
    if converted and (ratio := _odd_ratio(new, stored, patch.table)):
        patch.problems.alert(
            f"with the unit and sign of the layout for {patch.table.name}, this file's values are about "
            f"{ratio:.2g} times the stored ones",
            advice("If the file has another unit or sign, say so with {layouts}."),
            code="unlike_stored",
            subject=patch.table.name,
            figures=f"{ratio:.2g}",
            file=converted[0].source,
        )


def _converts_any_file(layout: FileLayout) -> bool:
    return layout.converts and not layout.headers and not layout.files


def _seems_another_files(header: Header) -> bool:
    """Whether the layout ignores columns, but the file has only columns that are read by their own names."""
    return bool(header.layout.ignore) and set(filter(None, header.cells)) <= header.columns.keys()


def _odd_ratio(new: pd.DataFrame, stored: pd.DataFrame, table: Table) -> float | None:
    """New over stored, for a resource or location whose values change sign or are 100 times off."""
    lead = lead_column(table)
    value = next((column.name for column in table.held if column.kind == "number"), None)
    if value not in new or lead not in new:
        return None
    before, after = (
        rows[value].astype(float).groupby(rows[lead].astype(str)).mean() for rows in (stored, new)
    )
    ratios = (after[after != 0] / before[before != 0]).dropna()
    odd = ratios[~ratios.between(0.01, 100)]
    # A battery may change its sign in a true correction, but a wrong layout changes many.
    return float(odd.iloc[0]) if 4 * len(odd) > len(ratios) else None


def converts_plain_files(layout: FileLayout, table: Table) -> bool:
    """Whether the layout would change the numbers of a file that has only settle's own headers."""
    own_headers = {"mw", "mwh", *(bare_word(column.name) for column in table.columns)}
    if layout.files or not own_headers.issuperset(map(bare_word, layout.headers)):
        return False
    return layout.converts


def _unit_under(layout: FileLayout, header: Header, at: int) -> str:
    """The unit that a layout gives this column, whatever the file is called. Blank if it gives none."""
    places = places_of(layout.places, header.cells)
    if layout.across or len(places) < len(layout.places):
        return ""
    unit: str = layout.unit or ""
    for name, plain in _PLAIN_UNITS.items():
        if name in layout.columns:
            if not any(at in places[term] for term in layout.terms(name)):
                return ""
            unit = unit or plain
    if isinstance(layout.multiply, float) and abs(layout.multiply) != 1:
        return f"units of {layout.multiply:g} {unit or header.cells[at]}"
    return unit
