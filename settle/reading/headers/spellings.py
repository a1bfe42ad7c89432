"""The spellings by which a header cell is known for one of our columns."""

import re

from settle.base.words import bare_word
from settle.model.schema import Table
from settle.reading.headers.statements import money_in, zones_in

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
    "year": (),
    "month": (),
    "time_zone": ("tz",),
    "repeated_hour": ("dst flag", "repeated hour flag"),
}
SPAN_WORDS = {
    "valid_from": ("effective from", "delivery from", "date from", "from date", "first day"),
    "valid_to": (
        "effective to",
        "delivery to",
        "date to",
        "to date",
        "last day",
        "valid until",
        "expiry date",
    ),
    "date": ("operating day", "operating date", "delivery date", "flow date"),
    "hour_ending": TIME_WORDS["hour_ending"],
    "hour_beginning": TIME_WORDS["hour_beginning"],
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


def value_column(table: Table) -> str | None:
    """The column whose values may be laid across the hours."""
    names = [column.name for column in table.columns if column.required and column.kind == "number"]
    return names[0] if table.has_intervals and len(names) == 1 else None


def has_open_span(table: Table) -> bool:
    """Whether its rows may have a start and an end, as rights do, and so may be dated otherwise."""
    own = {column.name: column for column in table.columns}
    return (
        table.timing == "span"
        and not any(own[name].required for name in table.times)
        and own.keys().isdisjoint(SPAN_WORDS)
    )


def vocabulary(table: Table) -> dict[str, tuple[str, int]]:
    """Each spelling, with our name for it and its rank: our own name comes before any alias."""
    words = {column.name: column.aliases for column in table.columns}
    if table.has_intervals:
        own = {alias for aliases in words.values() for alias in aliases}
        words = {
            name: aliases for name, aliases in TIME_WORDS.items() if name not in own & {"year", "month"}
        } | words
        if value_column(table) == "mw":
            words["mwh"] = _ENERGY_WORDS
    if has_open_span(table):
        words = SPAN_WORDS | words
    if table.timing in ("DA", "RT"):
        words["market"] = ()
    aliases = {bare_word(alias): (name, 1) for name, others in words.items() for alias in others}
    return aliases | {bare_word(name): (name, 0) for name in words}


def identify(cell: str, table: Table, words: dict[str, tuple[str, int]]) -> tuple[str, int, bool] | None:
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
    return _with_statement(cell, table, words)


def _with_statement(
    cell: str, table: Table, words: dict[str, tuple[str, int]]
) -> tuple[str, int, bool] | None:
    """A header of ours with a time zone, a currency or a price's unit. A plain one comes before it."""
    name, rank = words.get(bare_word(zones_in(cell)[1]), ("", 0))
    if name in table.times or (name in TIME_WORDS and table.has_intervals):
        return name, rank + 2, False
    name, rank = words.get(re.sub("(in|per)$", "", bare_word(money_in(cell).rest)), ("", 0))
    return (name, rank + 2, False) if any(c.name == name and "$" in c.unit for c in table.columns) else None
