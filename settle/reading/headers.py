"""Finds a table's header row, and which of its cells is which column."""

import re
from dataclasses import dataclass, field

from settle.base.errors import InputError, Problem
from settle.base.words import bare_word, nearest_word, tidy
from settle.model.schema import Table
from settle.reading.hours import hour_number
from settle.reading.source import Source

TIME_WORDS = {
    "interval_start": (
        *("start", "start time", "time stamp", "datetime", "interval beginning", "interval begin"),
        *("datetime beginning", "interval start time", "period start", "hour start"),
    ),
    "interval_end": (
        "end",
        "end time",
        "interval ending",
        "datetime ending",
        "interval end time",
        "period end",
    ),
    "minutes": ("duration", "duration minutes", "interval minutes", "length", "mins"),
    "date": (
        "day",
        "operating day",
        "operating date",
        "delivery date",
        "trade date",
        "market date",
        "opr dt",
    ),
    "hour_ending": ("he", "hour end", "hr ending", "delivery hour", "opr hr", "trade hour"),
    "hour_beginning": ("hb", "hour begin", "hour starting"),
    "hour": ("hr",),
    "time": (),
    "interval": ("delivery interval", "opr interval", "interval number"),
    "time_zone": ("tz",),
    "repeated_hour": ("dst flag", "repeated hour flag"),
}
_ENERGY_WORDS = ("energy mwh", "quantity mwh", "volume mwh", "metered mwh", "meter mwh", "cleared mwh")
_CLOCKS = {"utc": True, "gmt": True, "local": False, "localtime": False}
_PLAIN_UNITS = {
    "",
    "usd",
    "mwh",
    "mwhr",
    "usdmwh",
    "permwh",
    "h",
    "hr",
    "hrs",
    "hours",
    "start",
    "min",
    "minutes",
}


@dataclass
class Header:
    """`columns` maps our names to positions; `hours` lists the positions of hours laid across."""

    row: int
    cells: list[str]
    columns: dict[str, int] = field(default_factory=dict)
    hours: list[int] = field(default_factory=list)
    in_utc: set[str] = field(default_factory=set)
    doubles: list[tuple[str, int]] = field(default_factory=list)

    @property
    def unused(self) -> list[str]:
        taken = {*self.columns.values(), *self.hours}
        return [cell for index, cell in enumerate(self.cells) if cell and index not in taken]


def value_column(table: Table) -> str | None:
    """The column whose values may be laid across the hours."""
    names = [column.name for column in table.columns if column.required and column.kind == "number"]
    return names[0] if table.has_intervals and len(names) == 1 else None


def _vocabulary(table: Table) -> dict[str, tuple[str, int]]:
    """Each spelling, with our name for it and its rank: our own name comes before any alias."""
    words = {column.name: column.aliases for column in table.columns}
    if table.has_intervals:
        words = TIME_WORDS | words
        if value_column(table) == "mw":
            words["mwh"] = _ENERGY_WORDS
    if table.timing in ("DA", "RT"):
        words["market"] = ()
    aliases = {bare_word(alias): (name, 1) for name, others in words.items() for alias in others}
    return aliases | {bare_word(name): (name, 0) for name in words}


def _identify(cell: str, table: Table, words: dict[str, tuple[str, int]]) -> tuple[str, int, bool] | None:
    """Our name for a header cell, its rank, and whether it says that its times are UTC."""
    whole = bare_word(cell)
    if whole in words:
        return (*words[whole], False)
    for suffix, utc in _CLOCKS.items():
        name, rank = words.get(whole.removesuffix(suffix), ("", 0))
        if name in table.times or (name in TIME_WORDS and table.has_intervals):
            return name, rank + (0 if utc else 2), utc
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[（]([^()\[\]]*)[)\]）]", cell):
        name, rank = words.get(bare_word(bracketed[1]), ("", 0))
        unit = bare_word(bracketed[2])
        if name == "mw" and unit == "mwh" and "mwh" in words:
            return "mwh", rank, False
        if name and (unit in _PLAIN_UNITS or (unit in ("mw", "mwperhour") and name != "mwh")):
            is_length = name == "minutes" or name.endswith("_hours")
            if not is_length or (unit in ("min", "minutes")) == (name == "minutes"):
                return name, rank, False
        if (
            not name
            and "mwh" in words
            and unit in ("mw", "mwh")
            and bare_word(bracketed[1]) in ("value", "load", "output")
        ):
            return unit, 2, False
    return None


def _match(row: int, cells: list[str], table: Table, words: dict[str, tuple[str, int]]) -> Header:
    header = Header(row, [tidy(cell[:200]) for cell in cells])
    found = [
        (hit, index) for index, cell in enumerate(header.cells) if (hit := _identify(cell, table, words))
    ]
    ranks: dict[str, int] = {}
    for (name, rank, utc), index in sorted(found, key=lambda item: item[0][1]):
        if name not in ranks:
            ranks[name], header.columns[name] = rank, index
            header.in_utc |= {name} if utc else set()
        elif ranks[name] == rank and _same_clock(header, name, utc):
            header.doubles.append((name, index))
    value = value_column(table)
    if value and not {value, "mwh"} & set(header.columns):
        header.hours = [
            index
            for index, cell in enumerate(header.cells)
            if hour_number(cell) >= 0 or re.fullmatch(r"\d\d?:\d\d(:00)?", cell)
        ]
    return header


def _same_clock(header: Header, name: str, utc: bool) -> bool:
    return (name in header.in_utc) == utc


def _missing(header: Header, table: Table) -> list[str]:
    have = set(header.columns)
    have |= {"mw"} if "mwh" in have else set()
    have |= {"location"} if "location_id" in have else set()
    have |= {value_column(table) or "", "interval_start"} if header.hours else set()
    if have & {"interval_end", "hour_ending", "hour_beginning", "hour", "time", "date"}:
        have.add("interval_start")
    needed = [column.name for column in table.columns if column.required]
    needed += ["interval_start"] if table.needs_intervals else []
    return [name for name in needed if name not in have]


def find_header(source: Source, table: Table) -> Header:
    """The first row that names all the table's required columns. Raises if none does."""
    words = _vocabulary(table)
    best = Header(0, [])
    for row, cells in enumerate(source.head):
        header = _match(row, cells, table, words)
        if not _missing(header, table):
            best = header
            break
        best = max(best, header, key=lambda candidate: (len(candidate.columns), bool(candidate.cells)))
    problems = _problems(best, table, source.name)
    if problems:
        raise InputError(problems)
    return best


def has_header(source: Source, table: Table) -> bool:
    words = _vocabulary(table)
    return any(not _missing(_match(row, cells, table, words), table) for row, cells in enumerate(source.head))


def _problems(header: Header, table: Table, file: str) -> list[Problem]:
    row, missing = header.row + 1, _missing(header, table)
    seen = ", ".join(cell for cell in header.cells[:20] if cell)[:300]
    problems = []
    for name in missing if header.columns else missing[:1]:
        close = nearest_word(name, header.unused)
        needs = ", ".join(
            [column.name for column in table.held if column.required and column.name != "interval_end"]
        )
        remedy = f"If '{close}' is that column, rename it." if close else f"{table.name} needs: {needs}."
        problems.append(Problem(f"no such column; the header has: {seen}", remedy, file, row, name))
    for name, index in header.doubles:
        message = f"both this and '{header.cells[header.columns[name]]}' could be the column {name}"
        problems.append(Problem(message, "Remove or rename one of them.", file, row, header.cells[index]))
    absent = [column.name for column in table.columns if column.name not in (*header.columns, *missing)]
    absent += [
        name for name in ("minutes", "interval_start") if table.has_intervals and name not in header.columns
    ]
    for cell in header.unused:
        spelled = re.sub(r"\W+", "_", cell.partition("(")[0].strip().lower())
        if close := nearest_word(
            spelled, [name for name in absent if name not in missing and name != "location_id"], 0.8
        ):
            remedy = (
                f"Rename it to {close}, in that column's unit; or to something unlike it, to have it ignored."
            )
            problems.append(Problem(f"unknown column, close to {close}", remedy, file, row, cell))
    return problems
