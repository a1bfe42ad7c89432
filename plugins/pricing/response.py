"""Each resource's best schedule at given prices, within all its own limits."""

from dataclasses import dataclass

import numpy as np

from settle.plugin import Day
from settle.plugin.arrays import Floats, Mask

from .fleet import Fleet
from .market import infeasible_unit
from .program import Program, require_time
from .runs import best_runs
from .units import Schedule, add_units

_MOST_CELLS = 2_000_000  # `best_runs` holds a number for each resource, first period and last period


@dataclass(frozen=True)
class Response:
    mw: Floats
    on: Mask
    profit: Floats


class Responder:
    """A unit whose ramp binds within a run gets a program, kept so that new prices start from the last."""

    def __init__(self, day: Day, fleet: Fleet, deadline: float) -> None:
        self._day, self._fleet, self._deadline = day, fleet, deadline
        self._programs: dict[int, tuple[Program, Schedule]] = {}

    def at(self, prices: Floats) -> Response:
        """`prices` has a row for each resource."""
        fleet, values = self._fleet, self._fleet.side[:, None] * prices
        mw = np.zeros(values.shape)
        on = np.zeros(values.shape, bool)
        proven = np.zeros(len(fleet), bool)
        batch = max(_MOST_CELLS // values.shape[1] ** 2, 1)
        for first in range(0, len(fleet), batch):
            require_time(self._deadline)
            some = slice(first, first + batch)
            mw[some], on[some], proven[some] = best_runs(fleet[some], values[some])
        for index in np.flatnonzero(~proven).tolist():
            mw[index], on[index] = self._best(index, values[index])
        return Response(mw, on, fleet.profit_rates(prices, mw, on).sum(1))

    def _best(self, index: int, values: Floats) -> tuple[Floats, Mask]:
        if index not in self._programs:
            program = Program(self._deadline)
            self._programs[index] = program, add_units(program, self._fleet[[index]])
        program, schedule = self._programs[index]
        program.set_costs(schedule.mw, -values)
        if not program.solve_whole(schedule.on[0]):
            raise infeasible_unit(self._day.resources.names[self._fleet.rows[index]])
        on = program.values[schedule.on[0]] > 0.5
        return program.values[schedule.mw[0]] * on, on
