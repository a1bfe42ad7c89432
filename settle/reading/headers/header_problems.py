"""Finds what is wrong with a header or a layout."""

import re
from collections.abc import Sequence

from settle.base.errors import Problem, refusal
from settle.base.words import did_you_mean, nearest_word, short_list
from settle.model.layouts import FileLayout
from settle.model.schema import Table
from settle.reading.headers.header import (
    Header,
    is_for_file,
    is_value,
    missing_columns,
    places_of,
    rows_fitting,
)
from settle.reading.headers.spellings import vocabulary
from settle.reading.headers.suggestion import UNKNOWN, suggest_layout
from settle.reading.headers.units import quantity_column
from settle.reading.sources.source import Source


def check_layout(layout: FileLayout, table: Table) -> None:
    """Refuses a layout that names a column that the table lacks, or asks what the table cannot do."""
    ours = list(dict.fromkeys(name for name, _ in vocabulary(table).values()))
    ours += ["date", "valid_from", "valid_to"] if table.timing is None else []
    place, quantity = f"layouts.{table.name}", quantity_column(table)
    given = [*layout.columns, *layout.fill, *layout.across, *(["minutes"] if layout.minutes else [])]
    for name in (*given, *layout.values):
        if name not in ours:
            raise refusal(
                f"{table.name} has no such column", did_you_mean(name, ours), file=place, value=name
            )
        if given.count(name) > 1 or (layout.across and name in (quantity, "mwh") and name in given):
            raise refusal(
                "the layout gives this column in two ways", "Keep only one of them.", file=place, value=name
            )
    numbers = {"mwh", *(column.name for column in table.columns if column.kind == "number")}
    answers = {name: [*layout.terms(name), layout.fill.get(name)] for name in given}
    answers["ignore"] = [*layout.ignore]
    for name, answer in answers.items():
        if UNKNOWN in answer:
            message = f'the layout still has "{UNKNOWN}" here'
            raise refusal(message, "Replace it.", file=place, value=name, code="unfinished_layout")
        if len(layout.terms(name)) > 1 and name not in numbers:
            message = "only columns of numbers can be added up"
            raise refusal(message, "Name one column.", file=place, value=name, code="not_a_sum")
    signed = any(column.name == "mw" and column.negative for column in table.columns)
    unfit = {
        "unit": layout.unit and quantity != "mw",
        "sign": layout.sign != "own" and not (signed and "resource" in table.series),
        "add": layout.add and (quantity is None or quantity in table.series),
        "negate": layout.negate and quantity is None,
        "subtract": layout.subtract is not None and quantity is None,
        "multiply": layout.multiply is not None and quantity is None,
        "widths": layout.widths and table.name != "offers",
        "across": layout.across and quantity is None,
    }
    for key in filter(unfit.get, unfit):
        raise refusal(f"{key} does not apply to {table.name}", "Remove it from the layout.", file=place)


def header_problems(header: Header, table: Table, file: str, is_shipped: bool = False) -> list[Problem]:
    row, missing = header.row + 1, missing_columns(header, table)
    seen = ", ".join(cell for cell in header.cells[:20] if cell)[:300]
    needs = ", ".join(
        column.name for column in table.held if column.required and column.name != "interval_end"
    )
    problems = []
    for name in missing if header.columns else missing[:1]:
        remedy = f"{table.name} needs these columns: {needs}."
        if close := nearest_word(name, header.unused):
            remedy = f"If '{close}' is that column, rename it."
        message = f"the file has no such column. Its header has: {seen}"
        problems.append(Problem(message, remedy, file, row, name, code="missing_column"))
    for name, index in header.doubles:
        message = f"both this and '{header.cells[header.columns[name]]}' could be the column {name}"
        remedy = (
            "Remove one of them, or give the right one's header or number in a layout's columns. "
            f"They are columns {header.columns[name] + 1} and {index + 1}."
        )
        problems.append(Problem(message, remedy, file, row, header.cells[index]))
    problems += _unclear_places(header, file)
    absent = [column.name for column in table.columns if column.name != "location_id"]
    absent += ["minutes", "interval_start"] if table.has_intervals else []
    absent = [name for name in absent if name not in (*header.given, *missing)]
    for cell in () if is_shipped else header.unused:
        spelled = re.sub(r"\W+", "_", cell.partition("(")[0].strip().lower())
        if close := nearest_word(spelled, absent, 0.8):
            remedy = (
                f"If it is that column, rename it to {close} and use that column's unit. "
                "If not, list it in a layout's ignore."
            )
            problems.append(
                Problem(f"this column is unknown, but its name is close to {close}", remedy, file, row, cell)
            )
    for name in sorted(header.layout.values.keys() - {*header.given, "date", "valid_from", "valid_to"}):
        remedy = "Give the file's header for this column in the layout's columns."
        message = "the layout has values for this column, but the file has no such column"
        problems.append(Problem(message, remedy, file, row, name))
    if missing and header.cells:
        problems.append(suggest_layout(header, table, file))
    return problems


def _unclear_places(header: Header, file: str) -> list[Problem]:
    """A header that the layout names must be one column's, and numbered columns need a header row too."""
    problems = []
    row = header.row + 1
    for place, found in header.repeated.items():
        numbers = short_list(str(at + 1) for at in found)
        message = f"several columns have this header: columns {numbers}"
        remedy = "In the layout, write the right column's number in place of its header."
        problems.append(Problem(message, remedy, file, row, str(place), code="repeated_header"))
    is_only_numbered = not header.layout.headers and header.columns.keys() <= header.layout.columns.keys()
    cells = [header.cells[header.named[place]] for place in header.layout.places]
    values = list(filter(is_value, cells))
    if is_only_numbered and values:
        message = "this row has values, so the file seems to have no header"
        remedy = "Add a row of headers above the values. A column that is read by its number needs one too."
        problems.append(Problem(message, remedy, file, row, value=values[0], code="no_header"))
    return problems


def converts_same_column(layout: FileLayout, cells: Sequence[str], table: Table) -> bool:
    """Whether the layout would change this file's quantity, if the file had the layout's other columns."""
    named = [*layout.terms(quantity_column(table) or ""), *layout.terms("mwh")]
    is_same_column = not layout.across and len(places_of(named, cells)) == len(named)
    return layout.converts and layout.unit not in ("MW", "MWh") and is_same_column


def misfits(source: Source, table: Table, layouts: Sequence[FileLayout]) -> list[tuple[Problem, bool]]:
    """Why each layout did not apply to the file, and whether it nearly did."""
    found = []
    for layout in layouts:
        cells = max(source.head, key=lambda row: len(places_of(layout.headers, row)), default=[])
        lacking = [name for name in layout.headers if not places_of([name], cells)]
        remedy = ""
        if not is_for_file(layout, source):
            reason = f"is only for files named {layout.files}"
            is_near = False
        elif lacking:
            reason = f"names a column that the file does not have: {short_list(lacking)}"
            remedy = did_you_mean(lacking[0], cells, "Correct the layout, if it is for this file.")
            has_some = len(lacking) < len(layout.headers) or bool(nearest_word("".join(lacking), cells, 0.8))
            is_near = has_some and 2 * len(lacking) <= len(layout.headers) + 1
            is_near |= converts_same_column(layout, cells, table)
        elif not rows_fitting(layout, source):
            reason = "has the number of a column that the file does not have, or that has no header"
            is_near = True
        else:
            continue
        found.append((Problem(f"the layout for {table.name} {reason}", remedy, source.name), is_near))
    return found
