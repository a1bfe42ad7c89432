"""A charge that is worked out and rounded in each settlement interval."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, product
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from settle.base.arrays import Ints
from settle.base.clock import Clock
from settle.base.money import money_text, number_text, round_half_away
from settle.base.problems import Problems
from settle.base.ratios import Ratios
from settle.contract.explanation import Explanation, Inquiry, Term, joined_sources, total_of
from settle.contract.ledger import Books, Ledger, working_name
from settle.contract.posting import make_lines
from settle.contract.rules import Check, DeclaredCharge, Rule
from settle.contract.tariff.values import Frame, Value
from settle.model.day import Day


class _Checked(NamedTuple):
    """An amount, with its money and any MWh by holder and interval."""

    frame: Frame
    amount: Value
    money: Ratios
    mwh: Ratios | None


@dataclass(frozen=True, kw_only=True)
class IntervalCharge(DeclaredCharge):
    """A charge that is rounded to the cent in each settlement interval.

    An hour's line is the sum of its intervals. `amount(day, ledger)` returns a `Value` with the money paid to
    each holder in each interval. It may also return several values with different holders, or None. settle
    calls it again to check the day and to explain a line.
    """

    amount: Callable[[Day, Ledger], Value | Iterable[Value] | None]
    reads: Sequence[str] = ()
    check: Check | None = None

    def rule(self) -> Rule:
        """Returns the rule that makes this charge's lines."""
        return Rule(self._lines, [self], self.reads, check=self._check)

    def _check(self, day: Day, problems: Problems) -> None:
        if self.check:
            self.check(day, problems)
        if not self.reads and not any(map(day.awaits, day.registry.tables)):
            self._amounts(day, Ledger(day, Books({}), ()))

    def _amounts(self, day: Day, ledger: Ledger) -> list[_Checked]:
        given, found = self.amount(day, ledger), []
        for amount in [given] if isinstance(given, Value) else given or ():
            if not isinstance(amount, Value) or not (frame := amount._frame):
                raise TypeError(f"the amount of {self.code} must be a Value that comes from Intervals")
            if len(frame.holders):
                mwh = None if amount._mwh is None else amount._mwh._in_intervals(self.code)
                found.append(_Checked(frame, amount, amount._in_intervals(self.code), mwh))
        return found

    def _lines(self, day: Day, ledger: Ledger) -> Iterator[pd.DataFrame]:
        sums = []
        for frame, _, money, energy in self._amounts(day, ledger):
            edges = frame.edges
            hours = np.searchsorted(edges, day.clock.edges[:-1])
            cents: Ints = money.rounded(2).top.astype(np.int64)
            mwh = None if energy is None else np.add.reduceat(energy.floats(), hours, 1).round(9)
            sums.append(pd.DataFrame({"start": edges[:-1], "end": edges[1:], "amount_cents": cents.sum(0)}))
            yield make_lines(self.code, frame.holders.owners, np.add.reduceat(cents, hours, 1), mwh)
        if sums:  # for a share of them in each interval
            ledger.keep(working_name("intervals", self.code), pd.concat(sums))

    def _explained(self, inquiry: Inquiry) -> Explanation:
        amounts = inquiry.day.kept((Value, self.code), lambda: self._amounts(inquiry.day, inquiry.ledger))
        (first, last), worked = inquiry.span, _Worked(inquiry.day.clock)
        for frame, amount, *_ in amounts:
            edges = [edge for edge in frame.edges.tolist() if first <= edge <= last]
            for (place, _), (start, end) in product(frame.holders.behind(inquiry.line), pairwise(edges)):
                worked.add(amount, place, start, end)
        cents = [money_text(int(100 * term.amount)) for term in worked.terms]
        sums = f"{' + '.join(cents).replace('+ -', '- ')} = {money_text(int(100 * total_of(worked.terms)))}"
        return Explanation(
            f"each interval is rounded to two decimals: {sums}", worked.terms, tables=worked.tables()
        )


class _Worked:
    """One line's intervals: a term for each, the values that have names, and the parts of each mean."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self.terms = clock, list[Term]()
        self._figures: dict[str, dict[str, Any]] = {}  # by interval, and by name
        self._places: dict[str, int] = {}
        self._means: dict[str, dict[int, list[Any]]] = {}

    def add(self, amount: Value, place: int, start: int, end: int) -> None:
        cell, sources = (place, start), list[str]()
        figures = self._figures.setdefault(f"{self._clock.local(start):%H:%M}", {})
        for value, at, step in amount._walk(cell, set()):
            sources += step.sources
            is_steady = value._edges is None or not ((value._edges > start) & (value._edges < end)).any()
            whose = ""  # the holder, for a part of a sum by participant
            if value._frame and amount._frame and value._frame.holders is not amount._frame.holders:
                whose = f"{value._frame.holders.name_of(at[0])}: "
            if value._name and at[1] == start and is_steady:
                figures[whose + value._name] = value._at(at)
                self._places.setdefault(whose + value._name, value._place)
            for begin, seconds, *numbers in step.weighed:
                row = [self._clock.span(begin, begin + seconds), seconds, *numbers]
                self._means.setdefault(whose + (value._name or "A mean"), {})[begin] = row
        exact = cast(Fraction, amount._at(cell))
        figures["Amount"] = cents = round_half_away(exact)
        calculation = f"{amount._words(cell, opened=True)} = {number_text(exact)}"
        self.terms.append(
            Term(self._clock.span(start, end), Fraction(cents), calculation, joined_sources(sources))
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        names = [*sorted(self._places.keys() - {"Amount"}, key=self._places.__getitem__), "Amount"]
        columns = {start: [own.get(name) for name in names] for start, own in self._figures.items()}
        tables = (
            {"Each interval, by its start": pd.DataFrame({"figure": names} | columns)} if self._places else {}
        )
        return tables | {
            f"{name}: each value counts by its seconds x its weight": pd.DataFrame(
                list(rows.values()), columns=["time", "seconds", "value", "weight"]
            )
            for name, rows in self._means.items()
        }
