"""Exact numbers that vary by holder and time, and that remember how they were worked out.

Members with an underscore are shared within this package, and are no part of the plugin API.
"""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import count, pairwise
from typing import Any, cast

import numpy as np

from settle.base.arrays import Array, Ints, Mask
from settle.base.errors import Problem
from settle.base.money import MWH, exact_number, number_text
from settle.base.problems import Problems, worded
from settle.base.ratios import Ratios, over_one_bottom, with_room
from settle.contract.explanation import Inquiry, joined_sources
from settle.contract.tariff.holdings import Holders, Owned
from settle.contract.tariff.weights import Weights
from settle.model.day import Day

Cell = tuple[int, int]
"""A holder's place, and an instant."""
_NAMED = count()
_MOST_SHOWN = 12  # of the parts of a sum, in a formula
_NOWHERE = np.zeros((1, 1), bool)
_SUM, _PRODUCT, _WHOLE = range(3)  # how tightly a formula's text holds together


@dataclass(frozen=True)
class Frame:
    """Whose values they are, and the length of the intervals in which they are settled."""

    day: Day
    holders: Holders
    seconds: int

    @property
    def edges(self) -> Ints:
        return self.day.clock.edges_every(self.seconds)


@dataclass(frozen=True)
class Step:
    """How one cell of a value came about: a `form` with {} for each of `shown`, and its other inputs."""

    form: str = ""
    shown: Sequence["Value"] = ()
    grip: int = _WHOLE
    behind: Sequence[tuple["Value", Cell]] = ()
    sources: Sequence[str] = ()
    fault: Problem | None = None
    weighed: Sequence[tuple[int, int, Any, Any]] = ()  # the parts of a mean: start, seconds, value and weight


@dataclass(frozen=True, eq=False, repr=False)
class Value:
    """An exact number for each holder and time. Use `Intervals` to read values from a day's tables.

    Values and plain numbers combine with `+ - * /` and `abs()`. A comparison produces a condition, which is 1
    or 0. Conditions combine with `&`, `|` and `~`, and are used in `choose`.

    A value is missing where its input is missing, or where it divides by 0. That is an error only if a charge
    needs the value there. A missing value multiplied by 0 is 0.
    """

    _frame: Frame | None
    _edges: Ints | None  # None if it is the same all day
    _numbers: Ratios
    _missing: Mask
    _step: Callable[[Cell], Step]
    _name: str = ""
    _place: int = 0  # explanations list values in the order in which they were named
    _mwh: "Value | None" = None

    def __neg__(self) -> "Value":
        return _derived([self], operator.neg, Step("-{}", [self], _WHOLE))

    def __abs__(self) -> "Value":
        return _derived([self], lambda own: Ratios(abs(own.top), own.bottom), Step("abs({})", [self]))

    def __add__(self, other: "Number") -> "Value":
        return _binary(self, "+", other, operator.add, _SUM)

    def __radd__(self, other: "Number") -> "Value":
        return self if not isinstance(other, Value) and other == 0 else as_value(other) + self  # as in sum()

    def __sub__(self, other: "Number") -> "Value":
        return _binary(self, "-", other, lambda left, right: left + -right, _SUM)

    def __rsub__(self, other: "Number") -> "Value":
        return as_value(other) - self

    def __mul__(self, other: "Number") -> "Value":
        product = _binary(self, "x", other := as_value(other), operator.mul, _PRODUCT)
        left, right = aligned([self, other])
        is_zero = ((left._numbers.top == 0) & ~left._missing) | ((right._numbers.top == 0) & ~right._missing)
        return replace(product, _missing=product._missing & ~is_zero) if product._missing.any() else product

    def __rmul__(self, other: "Number") -> "Value":
        return as_value(other) * self

    def __truediv__(self, other: "Number") -> "Value":
        quotient = _binary(self, "/", other, lambda left, right: left * right.inverse(), _PRODUCT)
        divisor = aligned([self, as_value(other)])[1]
        return quotient._failing(
            divisor._numbers.top == 0, "the tariff's formula divides by 0", "Check the inputs of the formula."
        )

    def __rtruediv__(self, other: "Number") -> "Value":
        return as_value(other) / self

    def _compared(self, sign: str, other: Any, test: Callable[[Any, Any], Any]) -> "Value":
        return _binary(self, sign, other, lambda *both: Ratios.whole(test(*over_one_bottom(both)[0])), _SUM)

    def __lt__(self, other: "Number") -> "Value":
        return self._compared("<", other, operator.lt)

    def __le__(self, other: "Number") -> "Value":
        return self._compared("<=", other, operator.le)

    def __gt__(self, other: "Number") -> "Value":
        return self._compared(">", other, operator.gt)

    def __ge__(self, other: "Number") -> "Value":
        return self._compared(">=", other, operator.ge)

    def __eq__(self, other: object) -> "Value":  # type: ignore[override]
        return self._compared("=", other, operator.eq)

    def __ne__(self, other: object) -> "Value":  # type: ignore[override]
        return self._compared("<>", other, operator.ne)

    def __invert__(self) -> "Value":
        return self == 0

    def __and__(self, other: "Value") -> "Value":
        return (self != 0) * (other != 0)

    def __or__(self, other: "Value") -> "Value":
        return ~(~self * ~other)

    def __bool__(self) -> bool:
        raise TypeError(
            "a Value differs by holder and time, so Python's `if`, `min` and `and` cannot use it. "
            "Use choose, lesser, greater, & and | instead"
        )

    def named(self, name: str) -> "Value":
        """Gives the value a name to show in explanations. Include the unit, as in "Deviation, MWh"."""
        return replace(self, _name=name, _place=next(_NAMED))

    def sign(self) -> "Value":
        """Returns the sign of the value: 1, 0 or -1."""
        return _derived([self], lambda own: Ratios.whole(np.sign(own.top)), Step("sign({})", [self]))

    def rounded(self, places: int = 2) -> "Value":
        """Rounds to `places` decimals. A half is rounded away from zero."""
        return _derived([self], lambda own: own.rounded(places), Step("round({})", [self]))

    def otherwise(self, other: "Number") -> "Value":
        """Returns this value, or `other` where this value is missing."""
        is_given = replace(
            self, _numbers=Ratios.whole(~self._missing), _missing=_NOWHERE, _step=lambda _: Step(), _name=""
        )
        return choose((is_given, self), otherwise=other)

    def bands(self, *limits: "Number") -> list["Value"]:
        """Splits the value into bands: from 0 to the first limit, between limits, and above the last."""
        reached: list[Number] = [0]
        for limit in limits:
            reached.append(greater(reached[-1], lesser(self, limit)))
        reached.append(greater(reached[-1], self))
        return [as_value(high) - low for low, high in pairwise(reached)]

    def by_participant(self) -> "Value":
        """Adds up each participant's holders, exactly. Its lines have no resource.

        Values from different tables can then be combined, if their intervals are equally long.
        """
        if not self._frame:
            return self
        owned = Owned(self._frame.day, self._frame.holders)
        top, bottom, missing = (
            np.broadcast_to(each, (len(owned.holders), each.shape[1]))
            for each in (self._numbers.top, self._numbers.bottom, self._missing)
        )
        common = self._numbers.bottom
        if len(common) > 1:  # a quotient has a denominator for each holder
            common = owned.combined(bottom.astype(object), np.lcm, empty=1)
            top = top * (owned.spread(common) // bottom)

        def step(cell: Cell) -> Step:
            behind = [(self, (member, cell[1])) for member in owned.members(cell[0])]
            parts = [as_value(number) for _, at in behind if (number := self._at(at))]
            if not 1 < len(parts) <= _MOST_SHOWN:
                return Step(behind=behind)
            return Step(" + ".join(["{}"] * len(parts)), parts, _SUM, behind)

        return Value(
            replace(self._frame, holders=owned.participants),
            self._edges,
            Ratios(owned.combined(with_room(top, len(top))), common),
            owned.combined(missing, np.logical_or),
            step,
            _mwh=None if self._mwh is None else self._mwh.by_participant(),
        )

    def weights(self, unit: str = "") -> Weights:
        """Returns weights equal to the sum of the value's intervals. The `unit` is its name by default.

        A negative weight is an error, so use `abs` or `greater` first if there can be one.
        """
        if not (frame := self._frame):
            raise TypeError("weights must be a Value that comes from Intervals")
        numbers = self._in_intervals("a weight") * Ratios.of(Fraction(MWH))  # which keeps any MWh exact
        whole = Ratios(numbers.rounded(0).top, np.ones((1, 1), np.int64))

        def sums(edges: Ints) -> Ints:
            if not np.isin(edges, frame.edges).all():
                raise ValueError("the intervals of the weights are longer than those of the share")
            return whole.summed(np.searchsorted(frame.edges, edges[:-1])).top

        def sources(inquiry: Inquiry, place: int, holder: Any) -> list[str]:
            first, last = inquiry.span
            seen: set[tuple[int, Cell]] = set()
            starts = [start for start in frame.edges.tolist() if first <= start < last]
            steps = (step for start in starts for _, _, step in self._walk((place, start), seen))
            return joined_sources(source for step in steps for source in step.sources)

        hourly = sums(frame.day.clock.edges)
        unit = unit or self._name or "weight"
        return Weights(frame.holders, hourly, unit, Fraction(1, MWH), sources, _by_interval=sums)

    def _in_intervals(self, what: str) -> Ratios:
        """A number for each holder and settlement interval. Refuses the day if one is missing."""
        frame = cast(Frame, self._frame)
        if self._edges is not None and not np.isin(self._edges, frame.edges).all():
            raise ValueError(f"{what} changes within an interval. Use mean() on the value that changes")
        numbers = aligned([self.required()], frame.edges)[0]._numbers
        return Ratios(
            np.broadcast_to(numbers.top, (len(frame.holders), len(frame.edges) - 1)), numbers.bottom
        )

    def on_quantity_of(self, mwh: "Value") -> "Value":
        """Returns this amount, with these MWh shown on its lines.

        Call it last, on the value that you return to an `IntervalCharge`.
        """
        return replace(self, _mwh=mwh)

    def required(self) -> "Value":
        """Returns the same value, but refuses the day if the value is missing anywhere.

        This applies even where no money depends on the value.
        """
        if self._frame and self._missing.any():
            problems, edges = Problems(), self._frame.edges if self._edges is None else self._edges
            missing = np.broadcast_to(self._missing, (len(self._frame.holders), self._missing.shape[1]))
            places = np.flatnonzero(missing.any(1))
            for place in places[: problems.room("holders whose input is missing", len(places))].tolist():
                problems.found += self._faults((place, int(edges[missing[place].argmax()])))[:1]
            problems.raise_any()
        return self

    def _failing(self, where: Mask, message: str | Callable[[Cell], str], remedy: str) -> "Value":
        """Missing in these cells too, for this reason."""

        def step(cell: Cell) -> Step:
            if self._at(cell) is None or failing._at(cell) is not None or not self._frame:
                return self._step(cell)
            return replace(self._step(cell), fault=fault_at(self._frame, cell, worded(message, cell), remedy))

        failing = replace(self, _missing=self._missing | where, _step=step)
        return failing

    def _faults(self, cell: Cell) -> list[Problem]:
        """Why it is missing in this cell."""
        step = self._step(cell)
        inputs = [*((value, cell) for value in step.shown), *step.behind]
        causes = [fault for value, at in inputs if value._at(at) is None for fault in value._faults(at)]
        return [step.fault] if step.fault else causes

    def _at(self, cell: Cell) -> Fraction | None:
        column = 0 if self._edges is None else int(np.searchsorted(self._edges, cell[1], "right")) - 1

        def pick(values: Array) -> int:
            return int(values[min(cell[0], len(values) - 1), min(column, values.shape[1] - 1)])

        return None if pick(self._missing) else Fraction(pick(self._numbers.top), pick(self._numbers.bottom))

    def _walk(self, cell: Cell, seen: set[tuple[int, Cell]]) -> Iterator[tuple["Value", Cell, Step]]:
        """Every value that this cell depends on, inputs first."""
        if (id(self._step), cell) not in seen or self._name:
            seen.add((id(self._step), cell))
            step = self._step(cell)
            for value, at in [*step.behind, *((value, cell) for value in step.shown)]:
                yield from value._walk(at, seen)
            yield self, cell, step

    def _words(self, cell: Cell, grip: int = _SUM, opened: bool = False) -> str:
        """Its formula with the numbers filled in. A value that has a name is shown as its number."""
        step, number = self._step(cell), self._at(cell)
        if not step.form or (self._name and not opened):
            return "none" if number is None else number_text(number)
        if step.form == "{}":
            return step.shown[0]._words(cell, grip)
        inner = step.grip if "(" not in step.form else _SUM
        parts = [
            value._words(cell, min(inner + bool(n and step.form[3] in "-/"), _WHOLE))
            for n, value in enumerate(step.shown)
        ]
        return f"({step.form.format(*parts)})" if step.grip < grip else step.form.format(*parts)


Number = Value | float | Decimal


def fault_at(frame: Frame, cell: Cell, message: str, remedy: str, code: str = "invalid") -> Problem:
    """A problem with one holder's interval, placed at the holder's own row."""
    row, start = frame.holders.row_at(cell[0]), cell[1] - (cell[1] - frame.day.clock.start) % frame.seconds
    text = f"for {frame.holders.name_of(cell[0])} at {frame.day.clock.text(start)}, {message}"
    return Problem(text, remedy, row.source_file, int(row.source_row), code=code)


def as_value(number: Number | Fraction) -> Value:
    if isinstance(number, Value):
        return number
    return Value(None, None, Ratios.of(exact_number(number)), _NOWHERE, lambda cell: Step())


def aligned(values: Sequence[Value], edges: Ints | None = None) -> list[Value]:
    """The values on one grid of times, which has these `edges` too."""
    frames = {value._frame for value in values if value._frame}
    if len({(frame.holders, frame.seconds) for frame in frames}) > 1:
        raise ValueError("values of different Intervals cannot be combined. Call by_participant() on both")
    grids = {id(grid): grid for grid in (edges, *(value._edges for value in values)) if grid is not None}
    grid = reduce(_merged, grids.values()) if grids else None

    def on_grid(value: Value) -> Value:
        if grid is None or value._edges is None or len(value._edges) == len(grid):
            return replace(value, _edges=grid, _frame=next(iter(frames), None))
        columns = np.searchsorted(value._edges, grid[:-1], "right") - 1

        def pick(cells: Array) -> Array:
            return cells[:, columns] if cells.shape[1] > 1 else cells

        return replace(
            value, _edges=grid, _numbers=value._numbers.picked(pick), _missing=pick(value._missing)
        )

    return list(map(on_grid, values))


def _merged(one: Ints, other: Ints) -> Ints:
    return one if np.array_equal(one, other) else np.union1d(one, other)


def _derived(inputs: Sequence[Value], compute: Callable[..., Ratios], step: Step) -> Value:
    first, *_ = inputs = aligned(inputs)
    missing = reduce(operator.or_, (value._missing for value in inputs))
    numbers = compute(*(value._numbers for value in inputs))
    return Value(first._frame, first._edges, numbers, missing, lambda cell: step)


def _binary(left: Value, sign: str, right: Number, compute: Callable[..., Ratios], grip: int) -> Value:
    both = [left, as_value(right)]
    return _derived(both, compute, Step(f"{{}} {sign} {{}}", both, grip))


def _extreme(word: str, pick: Any, numbers: Sequence[Number]) -> Value:
    def compute(*many: Ratios) -> Ratios:
        tops, bottom = over_one_bottom(many)
        return Ratios(reduce(pick, tops), bottom)

    values = list(map(as_value, numbers))
    return _derived(values, compute, Step(f"{word}({', '.join(['{}'] * len(values))})", values))


def lesser(*numbers: Number) -> Value:
    """Returns the smallest of several values or plain numbers, for each holder and time."""
    return _extreme("min", np.minimum, numbers)


def greater(*numbers: Number) -> Value:
    """Returns the largest of several values or plain numbers, for each holder and time."""
    return _extreme("max", np.maximum, numbers)


def choose(*cases: tuple[Value, Number], otherwise: Number) -> Value:
    """Returns the value of the first `(condition, value)` pair whose condition is true, or `otherwise`."""
    tests, results = (
        [test for test, _ in cases],
        [*(as_value(result) for _, result in cases), as_value(otherwise)],
    )
    first, *_ = both = aligned([*tests, *results])
    tops, bottom = over_one_bottom([value._numbers for value in both[len(tests) :]])
    top, missing = tops[-1], both[-1]._missing
    for test, result, own in reversed(list(zip(both, both[len(tests) : -1], tops, strict=False))):
        holds = test._numbers.top != 0
        top, missing = np.where(holds, own, top), np.where(holds, result._missing, missing) | test._missing

    def step(cell: Cell) -> Step:
        chosen = next((place for place, test in enumerate(tests) if test._at(cell) != 0), len(tests))
        behind = [(test, cell) for test in tests[: chosen + 1]]
        is_told = all(test._at(cell) is not None for test, _ in behind)
        return Step("{}", [results[chosen]], behind=behind) if is_told else Step(behind=behind)

    return Value(first._frame, first._edges, Ratios(top, bottom), missing, step)


def look_up(key: Value, table: Mapping[Any, Sequence[Number]]) -> list[Value]:
    """Finds the first row of `table` that matches `key`, and returns a value for each column.

    A row's key is one number, or a range `(low, high)`. A range includes both ends, and None means an open
    end. A row's cells are plain numbers or values. Where no row matches, the values are missing.
    """

    def fits(row: Any) -> Value:
        low, high = row if isinstance(row, tuple) else (row, row)
        above, below = (1 if low is None else key >= low), (1 if high is None else key <= high)
        return as_value(above) * below

    def message(cell: Cell) -> str:
        return f"the tariff has no rate where {key._name or 'the key'} is {number_text(key._at(cell) or 0)}"

    tests, no_row = (
        list(map(fits, table)),
        key._failing(~_NOWHERE, message, "Check the input that this number comes from."),
    )
    columns = zip(*table.values(), strict=True)
    return [choose(*zip(tests, column, strict=True), otherwise=no_row) for column in columns]
