"""Refuses a patch whose plain header `mw` or `mwh` means another unit in the day's own files."""

from collections.abc import Sequence

from settle.base.errors import refusal
from settle.base.messages import advice
from settle.base.words import bare_word
from settle.model.layouts import FileLayout
from settle.model.schema import Table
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


def converts_plain_files(layout: FileLayout, table: Table) -> bool:
    """Whether the layout would change the numbers of a file that has only settle's own headers."""
    own_headers = {"mw", "mwh", *(bare_word(column.name) for column in table.columns)}
    if layout.files or not own_headers.issuperset(map(bare_word, layout.headers)):
        return False
    return bool(layout.unit or layout.multiply or layout.sign != "own")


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
