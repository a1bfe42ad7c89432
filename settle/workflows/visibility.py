"""What one participant may see: of a day's rows, of a notice, and of an explanation."""

import re
from bisect import bisect
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, Mask, drop_unused_texts, frame_of, map_texts, rename_texts, text_column
from settle.base.errors import DamageError
from settle.contract.explanation import Explained, Term, total_of
from settle.model.day import Day
from settle.model.portfolio import GIVEN_LINES, POOL_TOTALS
from settle.model.schema import SOURCE_COLUMNS, Table
from settle.model.tables import PRICE_TABLES
from settle.reading.day.link_names import names_in, without_unused
from settle.store.names import market_stamp, names_ever
from settle.store.run import Run

_Owners = dict[str, set[str]]  # for the plain words of a name, the participants that it belongs to
_FILE = re.compile(r"\w\.(csv|tsv|txt|xlsx?|xlsm|parquet|json|xml|toml|zip|gz)\b|\brows? \d", re.IGNORECASE)


def is_personal(table: Table) -> bool:
    """Whether each row is for those whom it names. Other tables are public, or shown to nobody."""
    naming = any(column.refers in ("participant", "resource") for column in table.columns)
    return naming and table.shown_to != "nobody"


def viewers(rows: pd.DataFrame, table: Table, day: Day) -> list[pd.Categorical]:
    """Who may see each row of a personal table: those whom it names, and the owners of its resources."""
    owners = dict(zip(day.resources.names, day.resources["participant"], strict=True))
    return [
        rename_texts(rows[column.name], lambda name: owners.get(name, ""))
        if column.refers == "resource"
        else text_column(rows[column.name])
        for column in table.columns
        if column.refers in ("participant", "resource")
    ]


def tables_seen_by(participant: str, day: Day, described: set[str]) -> dict[str, pd.DataFrame]:
    """A participant's own rows, and the public rows that they need. Its lines are `described` so."""
    specs = {
        name: table
        for name, table in day.registry.tables.items()
        if name in day.tables and table.shown_to != "nobody" and table not in (GIVEN_LINES, POOL_TOTALS)
    }
    resources = {"", *day.resources.names[np.asarray(day.resources["participant"] == participant)]}
    tables = {
        name: _own_rows(day, table, participant, resources, described)
        for name, table in specs.items()
        if is_personal(table)
    }
    places = {kind: {"", *names_in(kind, tables, specs)} for kind in ("location", "zone")}
    return tables | {
        name: _at_places(day, table, places) for name, table in specs.items() if name not in tables
    }


def _own_rows(
    day: Day, table: Table, participant: str, resources: set[str], described: set[str]
) -> pd.DataFrame:
    rows = day.table(table.name)
    everyone = day.kept(("viewers", table.name), lambda: viewers(rows, table, day))
    own: Mask = np.any([who == participant for who in everyone], 0)
    if table.shown_to == "payers":
        own = own | np.asarray(rows[table.key[0]].isin(described - {""}))
    rows = few_rows(rows, np.flatnonzero(own))
    for column in table.columns:
        if column.refers == "resource":  # a day cannot be settled with rows of a resource that it lacks
            rows = _rows_naming(rows, column.name, resources)
    return rows


def _at_places(day: Day, table: Table, places: dict[str, set[str]]) -> pd.DataFrame:
    """Only the participant's own locations and zones of a public table. Others may be named after a plant."""
    rows = day.table(table.name)
    for prices in (day.prices(market) for market, name in PRICE_TABLES.items() if name == table.name):
        # A blank is no location, and looking for one would search every published id.
        series = prices.rows_of(sorted(places["location"] - {""}))
        rows = few_rows(rows, _price_rows(day, table, np.unique(series[series >= 0])))
    for column in table.columns:
        if column.refers in places:
            rows = _rows_naming(rows, column.name, places[column.refers])
    return without_unused(rows)


def _price_rows(day: Day, table: Table, series: Ints) -> Ints:
    """The positions of these series' rows. The table is searched once, for all participants."""

    def by_series() -> list[Ints]:
        locations = text_column(day.table(table.name)["location"])
        counts = np.bincount(locations.codes, minlength=len(locations.categories))
        return np.split(np.argsort(locations.codes, kind="stable"), np.cumsum(counts)[:-1])

    positions = day.kept(("rows by series", table.name), by_series)
    return np.sort(np.concatenate([np.zeros(0, np.int64), *(positions[each] for each in series)]))


def _rows_naming(rows: pd.DataFrame, column: str, names: set[str]) -> pd.DataFrame:
    wanted = map_texts(rows[column], names.__contains__)
    if wanted.all():
        return rows
    return few_rows(rows, np.flatnonzero(wanted))


def few_rows(rows: pd.DataFrame, positions: Ints) -> pd.DataFrame:
    """These rows of a large table, with no trace of the names in its other rows."""
    columns = {}
    for name in rows.columns:
        values: Any = rows[name].values
        values = values.take(positions)
        if isinstance(values, pd.Categorical):
            values = drop_unused_texts(text_column(values))
        columns[name] = values
    return frame_of(columns)


def named_in(notice: str, version: Run) -> list[str]:
    """The participants whose name, address or resource is in a text about this version.

    Every run of the market counts. A resource that has been sold belongs to its owner on the version's day.
    """
    runs = [version]
    with suppress(DamageError):
        runs += filter(None, [version.previous])
    owners = _owners_ever(version.root, version.key.market)
    text = _plain(notice)
    held = set[tuple[str, str]]()
    for run in runs:
        # The sums also have the names of rights and contracts.
        for rows in (run.day.table("resources"), run.sums("participant", "resource")):
            held.update(zip(rows["participant"].tolist(), rows["resource"].tolist(), strict=True))
    mentioned = {words: now for words, now in _owners(held).items() if words in text}
    for words, now in mentioned.items():
        # A plant may be called after another participant, whom the text then names as well.
        now.update(who for who in owners.get(words, ()) if _plain(who) == words)
    return _found_in(notice, owners | mentioned)


def named_in_market(notice: str, root: Path, market: str) -> list[str]:
    """As `named_in`, where no one version is at hand."""
    return _found_in(notice, _owners_ever(root, market))


def _owners_ever(root: Path, market: str) -> _Owners:
    return _owners_while_unchanged(root.resolve(), market, market_stamp(root, market))


@lru_cache(maxsize=4)
def _owners_while_unchanged(root: Path, market: str, stamp: Hashable) -> _Owners:
    return _owners(names_ever(root, market))


def _owners(pairs: Iterable[tuple[str, str]]) -> _Owners:
    """From pairs of a participant and a text of its own. An address is also known by its street."""
    owners: _Owners = {}
    for who, text in pairs:
        street = re.split(r"[,\n]", text)[0]
        for words in {text, street if len(street) > 5 else text}:
            owners.setdefault(_plain(words), set()).add(who)
    return owners


def _found_in(notice: str, owners: _Owners) -> list[str]:
    text = _plain(notice)
    named = set[str]()
    # Longest first, so that Birch is not found in Birch Hydro.
    for words in sorted((words for words in owners if words and words in text), key=len, reverse=True):
        if words in text:
            named |= owners[words]
            text = text.replace(words, " | ")
    return sorted(named)


@lru_cache(maxsize=2**16)  # a billing asks about the same resources for each adjusted day
def _plain(text: str) -> str:
    """Its words, with a space on each side of each. Case is kept in very short ones, such as the name A."""
    return "".join(f" {word if len(word) < 3 else word.casefold()} " for word in re.findall(r"[^\W_]+", text))


def notice_for(
    participant: str,
    notice: str,
    named: Collection[str],
    instead: str = "Another participant's data was corrected.",
) -> str:
    """A notice that names somebody is for that participant only."""
    return notice if set(named) <= {participant} else instead


class Discretion:
    """Takes other participants and their resources out of an explanation, where a plugin may put anything."""

    def __init__(self, runs: Sequence[Run], participant: str) -> None:
        own, everyone = {participant}, set[str]()
        for run in runs:
            for table, columns in (
                (run.participants, ["participant", "name"]),
                (run.day.table("resources"), ["participant", "resource"]),
                (run.stored_lines, ["resource"]),
            ):
                for column in columns:
                    everyone.update(table[column].dropna().unique())
                    own.update(table.loc[table["participant"] == participant, column].dropna().unique())
        self._others = everyone - own - {""}
        # A number is a name only by itself.
        self._words = {name for name in everyone if re.search(r"[^\W\d]", name)}
        self._longest = max(map(len, self._words), default=0)

    def _names_in(self, text: str) -> Iterator[str]:
        """The names that stand as whole words. One pattern of all names would take a second to compile."""
        ends = [found.start() for found in re.finditer(r"(?!\w)", text)]
        position = 0
        for start in (found.start() for found in re.finditer(r"(?<!\w)", text)):
            if start < position:
                continue
            # Longest first, so that Birch is not found in Birch Hydro.
            for end in reversed(ends[bisect(ends, start) : bisect(ends, start + self._longest)]):
                if text[start:end] in self._words:
                    yield text[start:end]
                    position = end
                    break

    def hides(self, *values: Any) -> bool:
        """Whether any of these names another participant, its resource, or a file."""
        return any(
            text in self._others or _FILE.search(text) or self._others.intersection(self._names_in(text))
            for text in (str(value) for value in values if not isinstance(value, Number))
        )

    def shown(self, line: Explained) -> Explained:
        """With no sources, and no more of a pool than its total and weights, which the statement has too.

        Terms that name others become one, so that the rest still add up.
        """
        facts = {name: text for name, text in line.facts.items() if name not in line.market_wide}
        line = replace(line, facts=facts, tables={} if line.is_share else line.tables)
        hidden = [term for term in line.terms if self.hides(term.label, term.calculation)]
        terms = [replace(term, sources=()) for term in line.terms if term not in hidden]
        tables = {title: self._rows(table) for title, table in line.tables.items() if not self.hides(title)}
        return replace(
            line,
            sources=(),
            formula="" if hidden or self.hides(line.formula) else line.formula,
            terms=[Term("Items not shown one by one", total_of(hidden)), *terms] if hidden else terms,
            facts={name: text for name, text in line.facts.items() if not self.hides(name, text)},
            settings={name: value for name, value in line.settings.items() if not self.hides(value)},
            tables={title: table for title, table in tables.items() if table.size},
        )

    def _rows(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table[
            [name for name in table if name not in (*SOURCE_COLUMNS, "source") and not self.hides(name)]
        ]
        return table.loc[[not self.hides(*row) for row in table.astype(object).to_numpy()]]
