"""Finds what is wrong with a header or a layout, and suggests a layout that may fix it."""

import json
import re
from collections.abc import Sequence

from settle.base.errors import Problem, refusal
from settle.base.messages import Message, advice, joined
from settle.base.words import bare_word, did_you_mean, nearest_word, short_list
from settle.model.layouts import FileLayout
from settle.model.schema import Table
from settle.reading.headers.header import Header, is_for_file, missing_columns, places_of
from settle.reading.headers.spellings import value_column, vocabulary
from settle.reading.headers.statements import not_usage, spaced
from settle.reading.headers.units import (
    PER_MEGA,
    column_for,
    names_a_quantity,
    quantity_column,
    unit_of_header,
)
from settle.reading.sources.source import Source

_HINTS = {
    "resource": r"esi ?id|meter|account|resource|unit|asset|point|node|site|name|\bid\b",
    "location": "node|point|location|bus|zone|name",
    "date": "date|day",
    "interval_start": r"start|begin|from|stamp|\bmtu\b",
    "interval_end": r"\bend|\bto\b",
    "hour_ending": r"\bhour\b|\bhe\b",
    "lmp": "lmp|price",
}
_NEVER = r"version|updat|creat|time zone"
_AGAINST = {
    "interval_start": r"\bend|\bto\b",
    "interval_end": "start|begin",
    "hour_ending": "start|begin",
    "date": r"\bend",
}


class Suggestion(Problem):
    """A layout to paste, which keeps its lines."""

    @property
    def text(self) -> str:
        return joined("\n", (Message(line).printable() for line in [self.message, *self.remedy.split("\n")]))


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
    signed = any(column.name == "mw" and column.negative for column in table.columns)
    unfit = {
        "unit": layout.unit and quantity != "mw",
        "sign": layout.sign != "own" and not (signed and "resource" in table.series),
        "add": layout.add and (quantity is None or quantity in table.series),
        "negate": layout.negate and quantity is None,
        "subtract": layout.subtract is not None and quantity is None,
        "multiply": layout.multiply is not None and quantity is None,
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
        close = nearest_word(name, header.unused)
        remedy = (
            f"If '{close}' is that column, rename it."
            if close
            else f"{table.name} needs these columns: {needs}."
        )
        problems.append(
            Problem(
                f"the file has no such column. Its header has: {seen}",
                remedy,
                file,
                row,
                name,
                code="missing_column",
            )
        )
    for name, index in header.doubles:
        message = f"both this and '{header.cells[header.columns[name]]}' could be the column {name}"
        remedy = "Remove or rename one of them, or name the right one in a layout's columns."
        problems.append(Problem(message, remedy, file, row, header.cells[index]))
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
        problems.append(
            Problem(
                "the layout has values for this column, but the file has no such column",
                remedy,
                file,
                row,
                name,
            )
        )
    return [*problems, _suggestion(header, table, file)] if missing and header.cells else problems


def misfits(source: Source, table: Table, layouts: Sequence[FileLayout]) -> list[tuple[Problem, bool]]:
    """Why each layout did not apply to the file, and whether it nearly did."""
    found = []
    for layout in layouts:
        cells = max(source.head, key=lambda row: len(places_of(layout.headers, row)), default=[])
        lacking = [name for name in layout.headers if not places_of([name], cells)]
        if not is_for_file(layout, source):
            reason, remedy = f"is only for files named {layout.files}", ""
        elif lacking:
            reason = f"names a column that the file does not have: {short_list(lacking)}"
            remedy = did_you_mean(lacking[0], cells, "Correct the layout, if it is for this file.")
        else:
            continue
        is_near = bool(remedy) and 2 * len(lacking) <= len(layout.headers) + 1
        is_near &= len(lacking) < len(layout.headers) or bool(nearest_word("".join(lacking), cells, 0.8))
        found.append((Problem(f"the layout for {table.name} {reason}", remedy, source.name), is_near))
    return found


def _suggestion(header: Header, table: Table, file: str) -> Suggestion:
    missing, free = missing_columns(header, table), header.unused
    columns, unit, doubts = dict(header.layout.columns), "", []
    free = [cell for cell in free if not re.search(_NEVER, spaced(cell).lower()) and not not_usage(cell)]
    for name in {"mw", "mwh"} & header.columns.keys():
        cell = header.cells[header.columns[name]]
        if bare_word(cell) != name and unit_of_header(cell) in PER_MEGA:
            columns[name], unit = cell, unit_of_header(cell)
    if "mw" in missing:
        with_unit = [cell for cell in free if unit_of_header(cell) in PER_MEGA]
        fitting = with_unit or list(filter(names_a_quantity, free))
        doubts += [("the quantity", fitting)]
        for cell in fitting[:1]:
            unit = unit_of_header(cell)
            columns[column_for(unit) if value_column(table) else "mw"] = cell
            missing.remove("mw")
    times = ["date", "interval_start", "interval_end", "hour_ending"] if "interval_start" in missing else []
    for name in dict.fromkeys([*(name for name in missing if name not in times), *times]):
        free = [cell for cell in free if cell not in columns.values()]
        hint = _HINTS.get(name, bare_word(name))
        hinted = [cell for cell in free if re.search(hint, spaced(cell).lower())]
        hinted = [cell for cell in hinted if not re.search(_AGAINST.get(name, "$^"), spaced(cell).lower())]
        doubts.append((name, hinted))
        if guess := next(iter(hinted), None) or (name not in times and nearest_word(name, free)):
            columns[name] = guess
    if times and not set(times) & set(columns):
        columns["interval_start"] = "?"
    columns |= {name: "?" for name in missing if name not in (*columns, *times)}
    pairs = ", ".join(f"{name} = {json.dumps(cell, ensure_ascii=False)}" for name, cell in columns.items())
    lines = [f"[layouts.{table.name}]", f"columns = {{ {pairs} }}", *([f'unit = "{unit}"'] if unit else [])]
    lines += [f"# {name} could be: {short_list(cells)}" for name, cells in doubts if len(cells) > 1]
    where = advice("put them in day.toml, or in a file that you give as {layouts}:")
    message = f"To read {file} as it is, check these guesses and " + where
    return Suggestion(message, "\n".join(lines), code="suggested_layout")
