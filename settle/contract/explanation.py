"""How a charge explains one of its lines: terms that add up to it, each traced to input rows."""

import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Array, fill_blanks, named_rows, subset, text_column
from settle.base.money import HOUR, MICRO, MWH, decimal_text, money_text, number_text, split_cents
from settle.contract.ledger import Ledger
from settle.model.day import Day
from settle.model.lines import DAILY
from settle.model.schema import SOURCE_COLUMNS
from settle.model.tables import PRICE_TABLES


class Citation(str):
    """Some `rows` of a `file`. It reads as text, such as "rt_meter.csv rows 2-5, 9", after any `note`.

    Two patches of one table may have the same file name. `names` has the texts in the cited rows, such as
    their locations, which tell such rows apart.
    """

    file: str
    rows: Sequence[int]
    names: frozenset[str]

    def __new__(
        cls, file: str, rows: Sequence[int] = (), note: str = "", names: Iterable[str] = ()
    ) -> "Citation":
        runs = [
            [row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0])
        ]
        listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
        text = f"{file} row{'s' * (len(rows) > 1)} {listed}" if rows and rows[0] else str(file)
        citation = super().__new__(cls, f"{note} ({text})" if note else text)
        citation.file = file
        citation.rows = rows
        citation.names = frozenset(names)
        return citation


class Mention(str):
    """Text that names `charges` by their codes, so that a page can link each of them to its lines.

    `where` narrows those lines by their columns, as in {"zone": "COAST"}.
    """

    charges: Sequence[str]
    where: Mapping[str, str]

    def __new__(
        cls, text: str, charges: Sequence[str] = (), where: Mapping[str, str] | None = None
    ) -> "Mention":
        mention = super().__new__(cls, text)
        mention.charges, mention.where = charges, where or {}
        return mention


@dataclass(frozen=True)
class Term:
    """One term of an explanation: an exact amount in dollars, its calculation, and its input rows."""

    label: str
    amount: Fraction
    calculation: str = ""
    sources: Sequence[str] = ()


@dataclass(frozen=True)
class Explanation:
    """How a line was worked out.

    `formula` is the formula with the numbers filled in. The sum of the `terms`, rounded once, must equal the
    line's amount. `sources` lists the input rows behind the `tables`, in the form that `sources_of` returns.
    `market_facts` are facts about the whole market. They are left out of a letter to a participant.
    """

    formula: str
    terms: Sequence[Term]
    facts: dict[str, str] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sources: Sequence[str] = ()
    market_facts: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Explained:
    """One line and its explanation. Its `terms`, rounding included, add up to `amount_cents` exactly.

    `agrees` is false if part of the amount is unexplained, as when a plugin has changed since the run.
    """

    participant: str
    resource: str
    charge: str
    title: str
    hour_ending: str
    hour_start: dt.datetime | None
    detail: str
    amount_cents: int
    rule: str
    formula: str
    terms: list[Term]
    agrees: bool
    settings: dict[str, Any]
    facts: dict[str, str]
    tables: dict[str, pd.DataFrame]
    sources: Sequence[str] = ()
    market_wide: Sequence[str] = ()  # the facts that are not for a participant's letter
    is_share: bool = False

    def frame(self) -> pd.DataFrame:
        """The terms, with amounts in dollars."""
        rows = [
            (term.label, term.calculation, float(term.amount), "; ".join(term.sources)) for term in self.terms
        ]
        return pd.DataFrame(rows, columns=["term", "calculation", "amount", "source"])


@dataclass(frozen=True)
class Inquiry:
    """The line to explain, and the data needed to explain it.

    `day` is the day as it was settled. `given` is the same day before any price step ran.
    """

    line: Any
    day: Day
    given: Day
    ledger: Ledger

    @property
    def span(self) -> tuple[int, int]:
        """The start and end of the line's hour, or of the whole day for a daily line."""
        clock, hour = self.day.clock, self.line.hour
        return (
            (clock.start, clock.end)
            if hour == DAILY
            else (int(clock.edges[hour]), int(clock.edges[hour + 1]))
        )

    @property
    def resource_row(self) -> int:
        """The row of the line's resource in `day.resources`."""
        return self.day.resources.row_of(self.line.resource)

    def mention(self, text: str, *charges: str) -> Mention:
        """Marks text that contains these charge codes, so that a page can link to their lines.

        The links lead to the lines of the same resource.
        """
        return Mention(text, charges, {"participant": self.line.participant, "resource": self.line.resource})

    def rows(self, table: str, **keys: str) -> pd.DataFrame:
        """Returns the table's rows that have these values.

        If the table has times, only the rows that overlap the line's `span` are returned.
        """
        rows = _series(self.day, table, keys)
        times = self.day.registry.tables[table].times
        (start, end) = self.span
        if not times:
            return rows
        return subset(
            rows, (fill_blanks(rows[times[0]], start) < end) & (fill_blanks(rows[times[1]], end) > start)
        )

    def series(self, table: str, **keys: str) -> "Series":
        """Returns one series of a table with intervals, for use with `priced`."""

        def listed(day: Day) -> list[Any]:
            return day.kept(
                ("records", table, *keys.items()), lambda: list(named_rows(_series(day, table, keys)))
            )

        replaced = self.day.tables.get(table) is not self.given.tables.get(table)
        return Series(listed(self.day), Series(listed(self.given)) if replaced else None)

    def energy_prices(self, market: str, location: str) -> "Series":
        """Returns a location's prices in one market, for use with `priced`."""
        prices = self.day.prices(market)
        if location not in prices.locations:  # it may be an id
            row = self.day.kept(("site", market, location), lambda: prices.rows_of([location])[0])
            location = prices.locations[row] if row >= 0 else location
        return self.series(PRICE_TABLES[market], location=location)

    def priced(
        self, label: str, quantities: "Series", prices: "Series", column: str, sign: int = 1
    ) -> list[Term]:
        """Returns a term for each period in which a row of `quantities` overlaps a row of `prices`.

        The MW come from the column `mw`, and the price from `column`.
        """
        terms = []
        for held, start, end in quantities.during(*self.span):
            for row, first, last in prices.during(start, end) if held.mw else ():
                if (price := getattr(row, column)) is pd.NA:  # a component that this row does not give
                    continue
                price, mw = int(price), sign * held.mw
                terms.append(
                    Term(
                        f"{label} {self.day.clock.span(first, last)}",
                        Fraction(mw * price * (last - first), MICRO * MICRO * HOUR),
                        f"{decimal_text(mw)} MW x {decimal_text(price)} x {(last - first) / 60:g}/60 h",
                        [source_of(held), source_of(row), *prices.given_beside(row, column, first, last)],
                    )
                )
        return terms


def _series(day: Day, table: str, keys: dict[str, str]) -> pd.DataFrame:
    def select() -> pd.DataFrame:
        rows = day.table(table)
        if lead := next(iter(keys), None):
            rows = rows.iloc[_stretch(day, table, lead, keys[lead])].reset_index(drop=True)
        for name, value in keys.items():
            rows = subset(rows, text_column(rows[name]) == value)
        return rows

    return day.kept(("rows", table, *keys.items()), select)


def _stretch(day: Day, table: str, column: str, value: str) -> slice:
    """Rows that include all with this value: just those, if the table is in order of the column."""

    def in_order() -> pd.Categorical | None:
        texts = text_column(day.table(table)[column])
        return texts if (texts.codes[1:] >= texts.codes[:-1]).all() else None

    texts = day.kept(("in order", table, column), in_order)
    if texts is None or value not in texts.categories:
        return slice(None)
    code = np.array(texts.categories.get_loc(value), texts.codes.dtype)  # else all codes would be widened
    return slice(texts.codes.searchsorted(code), texts.codes.searchsorted(code, "right"))


@dataclass(frozen=True)
class Series:
    """Rows in order of time. If a price step replaced them, `given` has the original rows."""

    rows: Sequence[Any]
    given: "Series | None" = None

    def during(self, start: int, end: int) -> Iterator[tuple[Any, int, int]]:
        """Yields each row that overlaps this time, with the start and end of the overlap."""
        for row in self.rows[bisect_right(self.rows, start, key=lambda row: row.interval_end) :]:
            if row.interval_start >= end:
                return
            yield row, max(row.interval_start, start), min(row.interval_end, end)

    def given_beside(self, row: Any, column: str, start: int, end: int) -> list[str]:
        """Returns the sources of the given prices that a price step replaced with this row."""
        before = (given for given, _, _ in self.given.during(start, end)) if self.given else ()
        return [
            Citation(
                given.source_file,
                [given.source_row],
                f"given price {decimal_text(getattr(given, column))}",
                _names_in(given),
            )
            for given in before
            if source_of(given) != source_of(row) and not pd.isna(getattr(given, column))
        ]


def source_of(row: Any) -> str:
    """Returns the file and row number that a table's row came from, or the step that made it."""
    return Citation(row.source_file, [int(row.source_row)], names=_names_in(row))


def _names_in(row: Any) -> list[str]:
    return [value for value in row if isinstance(value, str)] if isinstance(row, tuple) else []


def sources_of(rows: pd.DataFrame) -> list[str]:
    """Returns the files and row numbers of several rows. Consecutive rows are shown as a range."""
    texts = rows.select_dtypes("category").columns
    return cited(named_rows(rows[list(dict.fromkeys([*SOURCE_COLUMNS, *texts]))]))


def cited(rows: Iterable[Any]) -> list[str]:
    """As `sources_of`, for named rows."""
    rows = list(rows)
    places = {(row.source_file, int(row.source_row)) for row in rows}
    return _by_file(places, {name for row in rows for name in _names_in(row)})


def joined_sources(sources: Iterable[str]) -> list[str]:
    """Citations, with one for each file."""
    citations = [each for each in sources if isinstance(each, Citation)]
    places = {(each.file, row) for each in citations for row in each.rows}
    return _by_file(places, {name for each in citations for name in each.names})


def _by_file(places: set[tuple[str, int]], names: set[str]) -> list[str]:
    by_file = groupby(sorted(places), lambda place: place[0])
    return [Citation(file, [row for _, row in own], names=names) for file, own in by_file]


def cents_term(label: str, cents: int, calculation: str = "", sources: Sequence[str] = ()) -> Term:
    """Returns a `Term` for an amount in whole cents."""
    return Term(label, Fraction(int(cents), 100), calculation, sources)


def total_of(terms: Sequence[Term]) -> Fraction:
    """Returns the exact sum of the terms, in dollars."""
    ratios = [term.amount.as_integer_ratio() for term in terms]
    common = math.lcm(*(bottom for _, bottom in ratios))
    return Fraction(sum(int(top) * (common // int(bottom)) for top, bottom in ratios), common)


def mwh_text(energy: int) -> str:
    """Formats an energy from an array (MWh x `MWH`) as a number of MWh."""
    return number_text(Fraction(int(energy), MWH))


def explain_share(
    total_cents: int, weights: Array, index: int, unit: str, scale: Fraction, sources: Sequence[str] = ()
) -> Explanation:
    """Explains the part at `index` of `split_cents(total_cents, weights)`.

    The weights are multiplied by `scale` and shown in `unit`.
    """
    weight, whole = int(weights[index]), sum(weights[weights != 0].tolist())
    exact = Fraction(total_cents * weight, whole)
    odd = int(split_cents(total_cents, weights)[index]) - int(exact)
    own, everyone = number_text(weight * scale), number_text(whole * scale)
    share = f"{money_text(total_cents)} x {own} / {everyone}"
    terms = [
        cents_term("Whole cents of the exact share", int(exact), share, sources),
        cents_term("Odd cent", odd, f"the remainder is {'' if odd else 'not '}among the largest"),
    ]
    facts = {
        "Pool to split": money_text(total_cents),
        "This payer's weight": f"{own} {unit}",
        "Total weight": f"{everyone} {unit}, over {np.count_nonzero(weights):,}",
    }
    return Explanation(f"{share} = {number_text(exact / 100)}", terms, facts)
