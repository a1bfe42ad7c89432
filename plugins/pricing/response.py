"""Each resource's best schedule at given prices, within all its own limits."""

from dataclasses import dataclass

import numpy as np

from settle.plugin import Day
from settle.plugin.arrays import Floats, Mask

from .fleet import Fleet
from .market import infeasible_unit
from .program import Program
from .units import add_units

_WHOLE = 1e-7


@dataclass(frozen=True)
class Response:
    mw: Floats
    on: Mask
    profit: Floats


class Responder:
    """Keeps a program for each resource, so that new prices start from the last solution."""

    def __init__(self, day: Day, fleet: Fleet, deadline: float) -> None:
        self._day, self._fleet, self._programs = day, fleet, {}
        for index in np.flatnonzero(fleet.is_unit).tolist():
            program = Program(deadline)
            self._programs[index] = program, add_units(program, fleet[[index]])

    def at(self, prices: Floats) -> Response:
        """`prices` has a row for each resource."""
        fleet, values = self._fleet, self._fleet.side[:, None] * prices
        mw = (fleet.blocks(fleet.max_mw) * (fleet.costs < values[..., None])).sum(2)
        on = np.ones(mw.shape, bool)
        for index in self._programs:
            mw[index], on[index] = self._best(index, values[index])
        return Response(mw, on, fleet.hourly_profit(prices, mw, on).sum(1))

    def _best(self, index: int, values: Floats) -> tuple[Floats, Mask]:
        program, schedule = self._programs[index]
        program.set_costs(schedule.mw, -values)
        solved = program.solve()
        # Without a binding ramp the relaxation's corners are whole, so most units stop here.
        if (
            solved
            and np.abs(program.values[schedule.on] - np.rint(program.values[schedule.on])).max() > _WHOLE
        ):
            program.set_whole(schedule.on, True)
            solved = program.solve()
            program.set_whole(schedule.on, False)
        if not solved:
            raise infeasible_unit(self._day.resources.names[self._fleet.rows[index]])
        on = program.values[schedule.on[0]] > 0.5
        return program.values[schedule.mw[0]] * on, on
