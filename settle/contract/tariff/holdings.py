"""What a quantity is made of: whose each series is, its MW, and the input rows behind it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, reduce
from typing import Any, cast

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Array,
    Ints,
    Mask,
    group_ids,
    is_among,
    positions_in,
    row_picker,
    subset,
    text_column,
)
from settle.base.steps import Placement, Steps
from settle.base.words import require_known
from settle.contract.explanation import Inquiry, Series, cited, joined_sources
from settle.model.day import Day
from settle.model.schema import SOURCE_COLUMNS
from settle.reading.day.link_names import columns_naming

_OWNER_COLUMNS = ("resource", "participant", "product", "zone", "description")


class Holders:
    """A row for each series. `owners` has the columns that go on its lines; `rows` has all that is known."""

    def __init__(self, rows: pd.DataFrame, owners: pd.DataFrame, are_participants: bool = False) -> None:
        self.rows = rows
        self.owners = owners
        self.are_participants = are_participants
        self._found: dict[tuple[str, ...], list[tuple[int, Any]]] = {}
        self._indexes: dict[str, tuple[pd.Index, Ints, Ints]] = {}

    def __len__(self) -> int:
        return len(self.rows)

    @classmethod
    def of_resources(cls, day: Day) -> "Holders":
        return day.kept(cls, lambda: cls(day.table("resources"), day.resources.owners), any_settings=True)

    @classmethod
    def of_participants(cls, day: Day) -> "Holders":
        """Everyone whom a table names, so that sums from different tables have the same holders."""

        def find() -> Holders:
            naming = columns_naming("participant", day.tables, day.registry.tables)
            firsts = (
                day.table(table)[[column, *SOURCE_COLUMNS]]
                .drop_duplicates(column)
                .rename(columns={column: "participant"})
                .astype({"participant": "str"})
                for table, column in naming
            )
            rows = pd.concat(firsts).drop_duplicates("participant").sort_values("participant")
            rows = rows[rows["participant"] != ""].reset_index(drop=True)
            rows["participant"] = text_column(rows["participant"])
            return cls(rows, rows[["participant"]], are_participants=True)

        return day.kept((cls, "participants"), find)

    @classmethod
    def of_rows(cls, rows: pd.DataFrame, participant: str, resource: str) -> "Holders":
        """A table's own rows, in order of the two columns that name their lines."""
        order = np.argsort(group_ids([rows[resource], rows[participant]], len(rows)), kind="stable")
        rows = subset(rows, order)
        return cls(rows, pd.DataFrame({"participant": rows[participant], "resource": rows[resource]}))

    @classmethod
    def of_series(cls, day: Day, table: str, keys: Sequence[str]) -> tuple["Holders", pd.DataFrame, Ints]:
        """A holder for each distinct value of `keys`; the table's rows; and the holder of each row.

        Without a resource, a holder is a participant, and its other keys describe its lines.
        """

        def find() -> tuple[Holders, pd.DataFrame, Ints]:
            rows = day.table(table)
            if day.registry.tables[table].timing == "market":
                rows = subset(rows, is_among(rows["market"], day.config.markets))
            lead = "resource" if "resource" in keys else "participant"
            others = [name for name in keys if name != lead]
            ids = group_ids([rows[name] for name in (lead, *others)], len(rows))
            _, firsts, series = np.unique(ids, return_index=True, return_inverse=True)
            heads = subset(rows, firsts)
            if lead == "resource":
                known = subset(day.table("resources"), day.resources.rows_of(heads["resource"]))
                shown = heads if not day.registry.tables[table].times else heads[[*keys, *SOURCE_COLUMNS]]
                heads = known.assign(**{name: shown[name] for name in shown.columns})
            named = [name for name in others if name in _OWNER_COLUMNS]
            owners = heads[list(dict.fromkeys(["participant", lead, *named]))]
            if rest := [heads[name].astype("str") for name in others if name not in named]:
                owners = owners.assign(description=text_column(reduce(lambda a, b: a + ", " + b, rest)))
            return cls(heads, owners), rows, series

        if not {"resource", "participant"} & set(keys):
            raise ValueError(f"the series of {table} must include resource or participant")
        return day.kept((cls, table, *keys), find, any_settings=True)

    def column(self, name: str) -> pd.Series:
        """What is known of each holder. A sum by participant has lost its resources' columns."""
        if name not in self.rows:
            known = ", ".join(str(each) for each in self.rows.columns if each not in SOURCE_COLUMNS)
            raise ValueError(
                f"these holders have no {name}, only {known}. Work with holders that have it, and call "
                "by_participant() on the result"
            )
        return self.rows[name]

    def having(self, day: Day, column: str, values: Sequence[str]) -> Mask:
        """Which holders have one of these values. A keyword that no table allows is a typing error."""
        declared = [
            each for table in day.registry.tables.values() for each in table.columns if each.name == column
        ]
        if declared and all(each.choices and not each.other_words for each in declared):
            require_known(column, filter(None, values), [word for each in declared for word in each.choices])
        return is_among(self.column(column), values)

    def places_with(self, column: str, text: str) -> Ints:
        """The holders that have this text, in order. The column is sorted once, for all such questions."""
        if column not in self._indexes:
            texts = text_column(self.owners[column] if column in self.owners else self.rows[column])
            order = np.argsort(texts.codes, kind="stable")
            edges = np.searchsorted(texts.codes[order], np.arange(len(texts.categories) + 1))
            self._indexes[column] = (texts.categories, order, edges)
        names, order, edges = self._indexes[column]
        if text not in names:
            return order[:0]
        code = cast(int, names.get_loc(text))
        return order[edges[code] : edges[code + 1]]

    def row_at(self, place: int) -> Any:
        return self._lookup[1](place)

    def name_of(self, place: int) -> str:
        names = {name: str(column[place]) for name, column in self._lookup[0].items()}
        return ", ".join(
            text for name, text in names.items() if name != "participant" or "resource" not in names
        )

    @cached_property
    def firsts(self) -> Ints:
        """The first series of each line. A right that changes size within the day has several."""
        ids = group_ids([self.owners[name] for name in _OWNER_COLUMNS if name in self.owners], len(self))
        return np.flatnonzero(np.diff(ids, prepend=-1))

    def line_of(self, series: int) -> int:
        return int(np.searchsorted(self.firsts, series, "right")) - 1

    @cached_property
    def _lookup(self) -> tuple[dict[str, pd.Categorical], Callable[[int], Any]]:
        return {name: text_column(self.owners[name]) for name in self.owners.columns}, row_picker(self.rows)

    def behind(self, line: Any) -> list[tuple[int, Any]]:
        """The place and row of each series that makes up a stored line."""
        columns, row_at = self._lookup
        key = tuple(getattr(line, name) for name in columns)
        if key not in self._found:
            fewest = min(map(self.places_with, columns, key), key=len)
            self._found[key] = [
                (place, row_at(place))
                for place in fewest.tolist()
                if tuple(column[place] for column in columns.values()) == key
            ]
        return self._found[key]


class Owned:
    """Which participant each of some `holders` belongs to."""

    def __init__(self, day: Day, holders: Holders) -> None:
        self.holders = holders
        self.participants = Holders.of_participants(day)
        names = pd.Index(self.participants.rows["participant"].astype("str"))
        places = positions_in(holders.owners["participant"], names)
        if (places < 0).any():
            raise ValueError('by_participant() needs a column that has refers="participant"')
        self._order = np.argsort(places, kind="stable")
        self._edges = np.searchsorted(places[self._order], np.arange(len(names) + 1))

    def members(self, participant: int) -> list[int]:
        """The places of one participant's holders."""
        return list(map(int, self._order[self._edges[participant] : self._edges[participant + 1]]))

    def combined(self, values: Array, how: np.ufunc = np.add, empty: int = 0) -> Array:
        """From a row for each holder to a row for each participant. One with no holder gets `empty`."""
        result = np.full((len(self.participants), *values.shape[1:]), empty, values.dtype)
        has_any = np.diff(self._edges) > 0
        if has_any.any():
            result[has_any] = how.reduceat(values[self._order], self._edges[:-1][has_any], 0)
        return result

    def spread(self, values: Array) -> Array:
        """From a row for each participant to a row for each holder."""
        return np.asarray(values.repeat(np.diff(self._edges), 0)[np.argsort(self._order)])


@dataclass(frozen=True, eq=False)
class Held:
    """MW with a series for each holder. `steps` is not called to explain a line, which needs only `rows`.

    `sign` is 1, -1, or 0 for a holder that is left out. `hours`, by holder and hour, says which count.
    With `floored`, an hour whose energy is negative counts as nothing. `scale` multiplies the MW.

    A sum by participant has no rows of its own. `netted` then has what was added up, and whose it is.
    """

    label: str
    steps: Callable[[], Steps]
    rows: Callable[[Inquiry, Any], Series]
    sign: Ints
    hours: Mask | None = None
    floored: bool = False
    scale: Fraction = Fraction(1)
    netted: "tuple[Held, Owned] | None" = None

    def by_participant(self, owned: Owned) -> "Held":
        """A floor applies to the net, so that one load's negative hour offsets the participant's others."""
        inner = replace(self, floored=False, scale=Fraction(1))
        sign = np.sign(owned.combined(np.abs(self.sign)))
        if self.floored:  # the floor comes before the sign, which is the same for all who count
            inner = replace(inner, sign=np.abs(self.sign))
            sign = np.sign(owned.combined(self.sign))

        @cache
        def steps() -> Steps:
            own = inner.steps()
            factors = inner.factors()
            counted = own.values * (factors[:, own.hour_of] if factors.shape[1] > 1 else factors)
            return own.with_values(owned.combined(counted.astype(np.int64)))

        return replace(self, steps=steps, sign=sign, hours=None, netted=(inner, owned))

    def sources(self, inquiry: Inquiry, place: int, holder: Any, span: tuple[int, int]) -> list[str]:
        """The input rows behind one holder's MW during a span of time."""
        if not self.sign[place]:
            return []
        if not self.netted:
            return cited(row for row, _, _ in self.rows(inquiry, holder).during(*span))
        inner, owned = self.netted
        members = ((each, owned.holders.row_at(each)) for each in owned.members(place))
        return joined_sources(source for each in members for source in inner.sources(inquiry, *each, span))

    def counted_series(self, inquiry: Inquiry, place: int, holder: Any) -> Iterator[tuple[str, Series, int]]:
        """The label, the rows that count and the sign of each series behind one holder."""
        if not self.netted:
            yield self.label, self._counted_rows(inquiry, place, holder), int(self.sign[place])
            return
        inner, owned = self.netted
        factors = inquiry.day.kept((self, "factors"), self.factors)
        hours = np.broadcast_to(factors[place] != 0, (len(owned.holders), inquiry.day.clock.hours))
        inner = replace(inner, hours=hours if inner.hours is None else hours & inner.hours)
        for member in owned.members(place):
            for label, rows, sign in inner.counted_series(inquiry, member, owned.holders.row_at(member)):
                yield f"{label} of {owned.holders.name_of(member)}", rows, sign * int(self.sign[place])

    def times(self, factor: Any) -> "Held":
        return replace(self, sign=self.sign * factor)

    def factors(self) -> Ints:
        """What each holder's hours are multiplied by."""
        factors = self.sign[:, None] if self.hours is None else self.sign[:, None] * self.hours
        return factors * (self.steps().hourly > 0) if self.floored else factors

    def energy(self, edges: Ints | None = None) -> Ints:
        """By holder and hour, or by the intervals between `edges`."""
        energy = self.steps().hourly * self.factors() if edges is None else self.areas(edges)
        return energy if self.scale == 1 else np.rint(energy * float(self.scale)).astype(np.int64)

    def areas(self, edges: Ints) -> Ints:
        """Not yet scaled. With `floored`, it is each of these intervals that cannot be negative."""
        areas = self.steps().areas(edges)
        hours = np.searchsorted(self.steps().clock.edges, edges[:-1], "right") - 1
        counted = True if self.hours is None else self.hours[:, hours]
        return np.asarray((np.maximum(areas, 0) if self.floored else areas) * self.sign[:, None] * counted)

    def needed(self) -> Steps:
        """Not zero where a price is needed."""
        steps, counts = self.steps(), self.factors() != 0
        if counts.all():
            return steps
        return steps.with_values(
            (steps.values != 0) & (counts[:, steps.hour_of] if counts.shape[1] > 1 else counts)
        )

    def _counted_rows(self, inquiry: Inquiry, place: int, holder: Any) -> Series:
        """One holder's input rows, cut to the hours that count."""
        if not self.sign[place]:
            return Series([])
        series, edges = self.rows(inquiry, holder), inquiry.day.clock.edges.tolist()
        if self.hours is None and not self.floored:
            return series
        rows = []
        for hour in range(len(edges) - 1) if inquiry.line.hour < 0 else [inquiry.line.hour]:
            parts = list(series.during(edges[hour], edges[hour + 1]))
            is_negative = self.floored and sum(row.mw * (end - start) for row, start, end in parts) < 0
            if not is_negative and (self.hours is None or self.hours[place, hour]):
                rows += [row._replace(interval_start=start, interval_end=end) for row, start, end in parts]
        return Series(rows)


class RowFinder:
    """Matches holders with the series of a table's `rows`, by the columns `keys` that both have."""

    def __init__(self, day: Day, table: str, rows: pd.DataFrame, fixed: Mapping[str, str]) -> None:
        self._table = table
        declared = day.registry.tables[table]
        for name, value in fixed.items():
            require_known(
                name, [value], next(c.choices or [value] for c in declared.columns if c.name == name)
            )
            rows = subset(rows, is_among(rows[name], [value]))
        self.rows = (
            rows
            if declared.times
            else rows.assign(interval_start=day.clock.start, interval_end=day.clock.end)
        )
        self.keys = [name for name in declared.series if name not in fixed]
        self._optional = {column.name for column in declared.columns if not column.required}
        self.series, keys = self._distinct(self.rows)
        self._known = {key: place for place, key in enumerate(keys)}
        # A last, empty series is for the holders that have no row.
        self.placement = Placement(day.clock, self.rows, self.series, len(keys) + 1)

    def _distinct(self, rows: pd.DataFrame) -> tuple[Ints, list[tuple[Any, ...]]]:
        """Each row's place among the distinct keys, and those keys."""
        columns = [rows[name].array for name in self.keys]
        _, firsts, each = np.unique(group_ids(columns, len(rows)), return_index=True, return_inverse=True)
        keys = list(zip(*(list(column[firsts]) for column in columns), strict=True))
        return each, keys or [()] * len(firsts)

    def places(self, holders: pd.DataFrame) -> Ints:
        """Each holder's series. One with none of its own gets that whose optional keys are blank."""

        def place(key: tuple[Any, ...]) -> int:
            general = (
                "" if name in self._optional else part for name, part in zip(self.keys, key, strict=True)
            )
            return self._known.get(key, self._known.get(tuple(general), len(self._known)))

        for name in self.keys:
            if name not in holders:
                raise ValueError(
                    f"{self._table} has rows for each {name}, which these holders do not have. Choose one "
                    f'with {name}="...", or read the table with its own holders and call by_participant()'
                )
        each, keys = self._distinct(holders)
        return np.array(list(map(place, keys)), np.int64)[each]
