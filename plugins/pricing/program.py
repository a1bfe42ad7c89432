"""A linear program, built from whole arrays and solved by HiGHS."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from settle.plugin import refusal
from settle.plugin.arrays import Array, Ints

Term = tuple[Array, Array | float]
Terms = Sequence[Term]
_ACTIVE = 1e-7
_MOST_BRANCHES = 100
_PRIMAL_IF_FEASIBLE = 0
_ILL_SCALED = "Look for costs or limits of very different sizes."


class OutOfTimeError(Exception):
    pass


def require_time(deadline: float) -> None:
    if time.monotonic() >= deadline:
        raise OutOfTimeError


class Program:
    """Minimises cost. Variables and rows are arrays of their numbers, in the shape of the data."""

    def __init__(self, deadline: float) -> None:
        import highspy

        self._deadline, self._status = deadline, highspy.HighsModelStatus
        self._highs: Any = highspy.Highs()
        self._failed, self._is_whole = highspy.HighsStatus.kError, False
        self._call("setOptionValue", "output_flag", False)
        for option, value in {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-7}.items():
            self._call("setOptionValue", option, value)
        self.values, self.duals, self.objective = np.zeros(0), np.zeros(0), 0.0

    def _call(self, name: str, *arguments: Any) -> None:
        """HiGHS does not raise an error: it leaves out what it cannot take, and goes on."""
        require_time(self._deadline)
        if getattr(self._highs, name)(*arguments) == self._failed:
            raise refusal(f"The solver (HiGHS) could not load the pricing model ({name} failed)", _ILL_SCALED)

    def variables(self, lower: Any, upper: Any, cost: Any = 0.0) -> Ints:
        lower, upper, cost = np.broadcast_arrays(lower, upper, cost)
        first, none = self._highs.getNumCol(), np.zeros(0, np.int32)
        self._call("addCols", lower.size, *map(_flat, (cost, lower, upper)), 0, none, none, np.zeros(0))
        return np.arange(first, first + lower.size).reshape(lower.shape)

    def rows(self, lower: Any, terms: Terms, upper: Any, where: Array) -> Ints:
        """lower <= the sum of variables x coefficients <= upper, at each place `where` is true.

        A term with one more axis than `where` is summed over it. Other places get -1, and a variable
        of -1 is none.
        """
        count, first = int(where.sum()), self._highs.getNumRow()
        numbers = np.full(where.shape, -1)
        numbers[where] = first + np.arange(count)
        if count:
            parts = [
                [np.reshape(side[where], (count, -1)) for side in _spread(term, where)] for term in terms
            ]
            columns, values = (np.concatenate(side, 1) for side in zip(*parts, strict=True))
            limits = (_flat(np.broadcast_to(limit, where.shape)[where]) for limit in (lower, upper))
            self._call("addRows", count, *limits, *_sparse(columns, values))
        return numbers

    def columns(self, cost: Array, upper: float, rows: Array, values: Array) -> Ints:
        """New variables from 0 up, each with its `values` in existing `rows`; a row of -1 is none."""
        first, count = self._highs.getNumCol(), len(cost)
        entries = _sparse(rows, values)
        self._call("addCols", count, _flat(cost), np.zeros(count), np.full(count, upper), *entries)
        return np.arange(first, first + count)

    def set_costs(self, variables: Ints, costs: Array) -> None:
        self._call("changeColsCost", variables.size, _flat(variables, np.int32), _flat(costs))

    def solve_whole(self, switches: Ints) -> bool:
        """As `solve`, with each of `switches` at 0 or 1.

        A few branches from a warm start settle most units in a tenth of the time that HiGHS's search takes.
        """
        found: list[tuple[float, Array]] = []
        if self._branch(switches, found, iter(range(_MOST_BRANCHES))):
            if found:
                self.objective, self.values = found[-1]
            return bool(found)
        self._set_whole(switches, True)
        solved = self.solve()
        self._set_whole(switches, False)
        return solved

    def _branch(self, switches: Ints, found: list[tuple[float, Array]], budget: Iterator[int]) -> bool:
        """Adds ever better whole solutions to `found`. False if the budget ran out first."""
        if next(budget, None) is None:
            return False
        if not self.solve() or (found and self.objective >= found[-1][0] - _ACTIVE):
            return True
        values = self.values[switches]
        apart = np.abs(values - np.rint(values))
        if apart.max() <= _ACTIVE:
            found.append((self.objective, self.values))
            return True
        switch, nearest, finished = int(switches[apart.argmax()]), round(values[apart.argmax()]), True
        for value in (nearest, 1 - nearest):
            self._call("changeColBounds", switch, value, value)
            finished &= self._branch(switches, found, budget)
        self._call("changeColBounds", switch, 0, 1)
        return finished

    def _set_whole(self, variables: Ints, whole: bool) -> None:
        self._is_whole = whole
        self._call(
            "changeColsIntegrality",
            variables.size,
            _flat(variables, np.int32),
            np.full(variables.size, whole, np.uint8),
        )

    def solve(self) -> bool:
        """False if there is no solution."""
        # The simplex clock runs on from solve to solve, but that of the whole-number search restarts.
        used = 0 if self._is_whole else self._highs.getRunTime()
        self._call("setOptionValue", "time_limit", used + max(self._deadline - time.monotonic(), 0))
        self._call("run")
        # New columns or costs leave this solution feasible; from there the dual simplex can stall.
        self._call("setOptionValue", "simplex_strategy", _PRIMAL_IF_FEASIBLE)
        status = self._highs.getModelStatus()
        if status == self._status.kTimeLimit:
            raise OutOfTimeError
        if status in (self._status.kInfeasible, self._status.kUnboundedOrInfeasible, self._status.kUnbounded):
            return False
        if status != self._status.kOptimal:
            message = (
                "The solver (HiGHS) could not solve the pricing model "
                f"({self._highs.modelStatusToString(status)})"
            )
            raise refusal(message, _ILL_SCALED)
        solution = self._highs.getSolution()
        self.values, self.duals = np.array(solution.col_value), np.array(solution.row_dual)
        self.objective = self._highs.getObjectiveValue()
        return True

    def choose_duals(self, probes: Ints, weights: Array) -> None:
        """Keeps, of all optimal duals, those under which the `probes`' costs are missed by least, by weight.

        Probes are variables fixed at zero. The optimal duals are exactly the feasible duals of the
        program of directions from the solution; freeing each probe to move by its weight picks among them.
        """
        highs, kept = self._highs, (self.values, self.objective)
        model, activity = highs.getLp(), np.array(highs.getSolution().row_value)
        columns = (np.array(model.col_lower_), np.array(model.col_upper_))
        rows = (np.array(model.row_lower_), np.array(model.row_upper_))
        moves = _directions(self.values, *columns)
        moves[0][probes], moves[1][probes] = -weights, weights
        self._set_bounds(moves, _directions(activity, *rows))
        self.solve()  # if it fails, the first duals are kept
        self._set_bounds(columns, rows)
        self.values, self.objective = kept

    def _set_bounds(self, columns: Sequence[Array], rows: Sequence[Array]) -> None:
        self._call("changeColsBounds", len(columns[0]), np.arange(len(columns[0]), dtype=np.int32), *columns)
        self._call("changeRowsBounds", len(rows[0]), np.arange(len(rows[0]), dtype=np.int32), *rows)


def _directions(values: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Away from a bound that is reached, and either way elsewhere."""
    near = _ACTIVE * (1 + np.abs(values))
    return np.where(values - lower <= near, 0.0, -np.inf), np.where(upper - values <= near, 0.0, np.inf)


def _flat(values: Any, kind: Any = np.float64) -> Array:
    return np.ascontiguousarray(values, kind).ravel()


def _spread(term: Term, where: Array) -> list[Array]:
    variables, coefficients = np.broadcast_arrays(*term)
    shape = where.shape + variables.shape[where.ndim :]
    return [np.broadcast_to(side, shape) for side in (variables, coefficients)]


def _sparse(places: Array, values: Array) -> tuple[int, Array, Array, Array]:
    used = (values != 0) & (places >= 0)
    counts = used.sum(1)
    return (
        int(counts.sum()),
        _flat(np.cumsum(counts) - counts, np.int32),
        _flat(places[used], np.int32),
        _flat(values[used]),
    )
