"""Suggests a layout for a file whose columns were not all found. Where several fit, the user chooses."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from settle.base.errors import Problem
from settle.base.messages import Message, advice, joined
from settle.base.words import bare_word, short_list
from settle.model.layouts import Place
from settle.model.schema import Table
from settle.reading.headers.header import Header, missing_columns
from settle.reading.headers.spellings import value_column
from settle.reading.headers.statements import not_usage, spaced
from settle.reading.headers.units import PER_MEGA, column_for, unit_of_header
from settle.reading.sources.datetime_text import read_stamps

UNKNOWN = "?"
_HINTS = {
    "resource": r"esi ?id|meter|account|resource|unit|asset|point|node|site|name|mpan|\bid\b",
    "location": "node|point|location|bus|zone|name|region|area|hub",
    "mw": r"usage|energy|quantity|qty|volume|value|load|output|consum|generat|demand|power|wh\b|[km]w\b",
    "lmp": r"lb?mp|price|spp|rrp|/ ?[km]wh",
    "date": "date|day",
    "interval_start": r"start|begin|from|\bmtu\b",
    "interval_end": r"\bend|\bto\b|until",
    "hour": r"\bhour\b|\bhe\b|\bhr\b",
    "interval": "period|interval",
}
_RECORD_KEEPING = r"version|revis|updat|creat|publish|time zone"
# Such a column may be read later, and `ignore` would hide the unit or the currency that it gives.
_MAY_BE_A_UNIT = r"curr(ency\w*)?|ccy|(price|rate)?(units?|uom)"
_TIMES_OF_DAY = {
    "interval_start",
    "interval_end",
    "hour_ending",
    "hour_beginning",
    "hour",
    "time",
    "interval",
}
_NUMBER = r"[-+($€£ ]*\d[\d.,' ]*(e[-+]?\d+)?[-)$€£ ]*"


class Suggestion(Problem):
    """A layout to paste, which keeps its lines."""

    @property
    def text(self) -> str:
        return joined("\n", (Message(line).printable() for line in [self.message, *self.remedy.split("\n")]))


@dataclass(frozen=True)
class _Column:
    """One of the file's unread columns. `kind` is blank if no value of it was seen."""

    place: Place
    title: str
    values: list[str]
    kind: str

    def says(self, pattern: str) -> bool:
        return bool(re.search(pattern, spaced(self.title).lower()))


@dataclass
class _Draft:
    """The keys to add to a layout, the comments on them, and the columns that are still unread."""

    free: list[_Column]
    columns: dict[str, Place] = field(default_factory=dict)
    fill: dict[str, str] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)

    def of_kind(self, *kinds: str) -> list[_Column]:
        fitting = [column for column in self.free if column.kind in (*kinds, "")]
        return [column for column in fitting if not column.says(_RECORD_KEEPING)]

    def choose(self, name: str, candidates: list[_Column]) -> None:
        if len(candidates) == 1:
            self.columns[name] = candidates[0].place
            self.free.remove(candidates[0])
            return
        self.columns[name] = UNKNOWN
        if candidates:
            self.comments.append(f"{name} could be: {_listed(candidates)}")


def suggest_layout(header: Header, table: Table, file: str) -> Suggestion:
    draft = _Draft([_column(header, at) for at in header.spare])
    taken = {*header.columns.values(), *header.named.values()}
    untitled = [_column(header, at) for at, cell in enumerate(header.cells) if not cell and at not in taken]
    draft.free += [column for column in untitled if column.kind in ("date", "stamp", "clock")]
    missing = missing_columns(header, table)
    if table.has_intervals and not header.hours and not header.given & _TIMES_OF_DAY:
        _add_times(draft, header, is_needed=table.needs_intervals)
    kinds = {column.name: column.kind for column in table.columns}
    for name in missing:
        if name == "mw":
            _add_quantity(draft, header, table)
        elif kinds.get(name) == "number":
            numbers = draft.of_kind("number")
            draft.choose(name, _hinted(name, numbers) or numbers)
        elif name != "interval_start" and kinds.get(name) == "time":
            times = draft.of_kind("date", "stamp")
            draft.choose(name, _hinted(name, times) or times)
        elif name != "interval_start":
            _add_text(draft, name)
    lines = _lines(draft, header, table)
    if header.layout.model_fields_set:
        action = f"put these lines in your layout for {table.name}, in place of any with the same key:"
    else:
        action = advice("put them in day.toml, or in a file that you give as {layouts}:")
        lines.insert(
            0, f"[[layouts.{table.name}]]" if header.has_other_layouts else f"[layouts.{table.name}]"
        )
    if header.has_other_layouts:
        lines.append(f"# Begin the table's other layouts with [[layouts.{table.name}]] too.")
    message = f'To read {file} as it is, check these guesses, replace any "{UNKNOWN}", and ' + action
    return Suggestion(message, "\n".join(lines), code="suggested_layout")


def _column(header: Header, at: int) -> _Column:
    title = header.cells[at]
    rows = [row for row in header.first_rows if re.search(r"\d", "".join(row))] or header.first_rows
    values = [row[at].strip()[:100] for row in rows if at < len(row) and row[at].strip()]
    kinds = [_kind(value) for value in values]
    kind = max(kinds, key=kinds.count, default="")
    if header.first_rows and not values:
        kind = "empty"
    return _Column(header.place_of(at), title, values, kind)


def _kind(value: str) -> str:
    if re.match(r"\d\d?:\d\d|\d\d - \d\d$", value):
        return "clock"
    if re.fullmatch(_NUMBER, value) and not re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", value):
        return "number"
    first = value.split(" - ")[0]
    if read_stamps([first]).good[0] or read_stamps([first], True).good[0]:
        return "stamp" if ":" in value else "date"
    return "text"


def _hinted(name: str, columns: list[_Column]) -> list[_Column]:
    pattern = _HINTS.get(name, re.escape(name.replace("_", " ")))
    return [column for column in columns if column.says(pattern)]


def _add_times(draft: _Draft, header: Header, is_needed: bool) -> None:
    clocks = [column for column in draft.of_kind("clock") if column.kind]
    hours = _hinted("hour", draft.of_kind("number"))
    periods = _hinted("interval", draft.of_kind("number"))
    periods = [column for column in periods if column.values and all(map(str.isdigit, column.values))]
    stamps = draft.of_kind("stamp")
    dates = draft.of_kind("date")
    if clocks or hours or periods:  # a spreadsheet gives a date as its midnight
        midnights = [each for each in stamps if all(re.search("[ T]00:00", value) for value in each.values)]
        dates += [column for column in _hinted("date", midnights) if column not in dates]
        stamps = [column for column in stamps if column not in dates]
    if clocks and (dates or "date" in header.given):
        stamps = _hinted("interval_start", stamps)
    if not stamps and dates and "date" not in header.given:
        draft.choose("date", _hinted("date", dates) or dates)
    if hours and not stamps:
        is_from_zero = any("0" in hour.values or hour.says(_HINTS["interval_start"]) for hour in hours)
        draft.choose("hour_beginning" if is_from_zero else "hour_ending", hours)
        if parts := [column for column in periods if column not in hours]:
            draft.choose("interval", parts)
    elif stamps or clocks:
        _add_start_and_end(draft, stamps or clocks)
    elif periods:
        draft.choose("interval", periods)
        if not header.layout.minutes:
            draft.settings["minutes"] = UNKNOWN
    elif is_needed and "date" not in (*header.given, *draft.columns):
        draft.choose("interval_start", [])


def _add_start_and_end(draft: _Draft, times: list[_Column]) -> None:
    ends = _hinted("interval_end", times)
    others = [column for column in times if column not in ends]
    starts = _hinted("interval_start", others)
    if starts or others:
        draft.choose("interval_start", starts or others)
    if len(ends) == 1 or not others:
        draft.choose("interval_end", ends)
    if not starts and not ends:
        draft.comments.append("If these times are the ends of the intervals, write interval_end.")


def _add_quantity(draft: _Draft, header: Header, table: Table) -> None:
    numbers = [column for column in draft.of_kind("number") if not not_usage(column.title)]
    candidates = _hinted("mw", numbers) or numbers
    units = [header.layout.unit or unit_of_header(column.title) for column in candidates]
    stated = [unit for unit in units if unit in PER_MEGA]
    name = "mw"
    if stated and value_column(table):
        name = column_for(stated[0])
    elif table.name == "rt_meter":
        name = "mwh"
    draft.choose(name, candidates)
    if len(stated) < len(units) and header.unit_column is None:
        draft.settings["unit"] = UNKNOWN
        draft.comments.append("unit could be: Wh, kWh or MWh with mwh, or W, kW or MW with mw")
    if len(candidates) > 1:
        draft.comments.append("A list of columns is added up. If each is for another resource, use across.")


def _add_text(draft: _Draft, name: str) -> None:
    """A download for one meter or one location often has no column for its name."""
    texts = draft.of_kind("text")
    ids = [column for column in draft.of_kind("number") if all(map(str.isdigit, column.values))]
    hinted = _hinted(name, texts) or _hinted(
        name, [column for column in ids if not column.says(_HINTS["mw"])]
    )
    if hinted or any(len(set(column.values)) > 1 for column in texts):
        draft.choose(name, hinted or texts)
        if not hinted:
            draft.comments.append(f'If no column has the {name}, use fill = {{ {name} = "NAME" }}.')
        return
    draft.fill[name] = UNKNOWN
    draft.comments.append(f"fill gives every row the same {name}.")
    if texts:
        draft.comments.append(f"If a column has the {name}, put it in columns: {_listed(texts)}")


def _lines(draft: _Draft, header: Header, table: Table) -> list[str]:
    """A line for each key that changes, with what the layout has for that key already."""
    layout = header.layout
    keys: dict[str, Any] = {}
    if draft.columns:
        keys["columns"] = {**layout.columns, **draft.columns}
    if draft.fill:
        keys["fill"] = layout.fill | draft.fill
    keys |= draft.settings
    unread = [column for column in draft.free if not re.fullmatch(_MAY_BE_A_UNIT, bare_word(column.title))]
    unread = [column for column in unread if column.kind != "empty"]  # later rows may have anything
    if table.timing is None:  # these may give the days on which a row is valid
        unread = [column for column in unread if column.kind not in ("date", "stamp", "")]
    numbers = [column for column in unread if column.kind in ("number", "")]
    ignored = [column.place for column in unread if column not in numbers]
    comments = list(draft.comments)
    if ignored:
        comments.append("Check that no column under ignore changes the amounts, as a status may.")
    if numbers:  # any of them may be a multiplier, so only the user can ignore it
        ignored.append(UNKNOWN)
        comments.append(f"Add these to ignore if none is a multiplier or an export: {_listed(numbers)}")
    if ignored:
        keys["ignore"] = [*layout.ignore, *ignored]
    lines = [f"{key} = {_toml(value)}" for key, value in keys.items()]
    return [*lines, *(f"# {comment}" for comment in comments)]


def _listed(columns: list[_Column]) -> str:
    return short_list((_toml(column.place) for column in columns), 100)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{name} = {_toml(each)}" for name, each in value.items())
        return f"{{ {pairs} }}"
    return json.dumps(value, ensure_ascii=False)
