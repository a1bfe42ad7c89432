"""What ties resources together, balance and flow limits, and the prices that are their duals."""

from dataclasses import dataclass

import numpy as np

from settle.plugin import Day, InputError, refusal
from settle.plugin.arrays import Floats, Ints, Mask
from settle.plugin.wording import short_list

from .fleet import Fleet
from .network import Network
from .program import Program
from .units import add_units

_SHORT_MW = 1e-5


@dataclass(frozen=True)
class Prices:
    """`energy` by hour, and `congestion` by location and hour."""

    energy: Floats
    congestion: Floats

    @property
    def lmp(self) -> Floats:
        return self.energy + self.congestion


class Market:
    """The whole fleet's market. Resources that are `left_out` get an output, `mw`, and no limits.

    Whatever is not in the fleet, and any gap between cleared supply and demand, stays as cleared.
    """

    def __init__(
        self, day: Day, fleet: Fleet, network: Network, deadline: float, left_out: Mask | None = None
    ) -> None:
        self._day, self._fleet, self._network, self._deadline = day, fleet, network, deadline
        self.program = program = Program(deadline)
        free = np.zeros(len(fleet), bool) if left_out is None else left_out
        self.mw = np.empty(fleet.max_mw.shape, np.int64)
        self.mw[~free] = add_units(program, fleet[~free]).mw
        self.mw[free] = program.variables(-np.inf, np.full(fleet.max_mw[free].shape, np.inf))
        # Row 0 of each hour is the balance; the others are the constraints.
        self._weights = np.vstack([np.ones(len(network.locations)), network.factors])
        effects = self._weights[:, network.sites[fleet.rows]] * fleet.side
        target = effects @ fleet.cleared_mw
        limits = np.vstack([np.zeros(day.clock.hours), network.limits])
        centre = target - np.vstack([np.zeros(day.clock.hours), network.cleared_flows])
        self._rows = program.rows(
            centre - limits, [(self.mw.T[None], effects[:, None, :])], centre + limits, np.isfinite(limits)
        )
        self._slacks = self._add_slacks()
        self._probes = self._add_probes()

    def _add_slacks(self) -> Ints:
        """A dear way out of each row, so that a day that cannot be met shows where."""
        fleet, rows = self._fleet, self._rows.reshape(-1, 1)
        dear = 1e6 + 100 * np.abs(fleet.costs).max(initial=0)
        costs = np.where(np.arange(len(rows)) < self._day.clock.hours, 10 * dear, dear)
        return np.stack(
            [self.program.columns(costs, np.inf, rows, np.full(rows.shape, sign)) for sign in (1.0, -1.0)]
        )

    def _add_probes(self) -> Ints:
        """One injection for each location in use and hour, at its given price."""
        used = np.unique(self._network.sites)
        given = self._network.given[used]
        if len(self._weights) == 1:  # with no network all are one place
            used, given = used[:1], np.fmax.reduce(given, 0)[None]
        places, hours = np.nonzero(~np.isnan(given))
        return self.program.columns(
            given[places, hours], 0, self._rows.T[hours], self._weights.T[used[places]]
        )

    def solve(self) -> Prices:
        """Where duals are not unique, those nearest to the given prices."""
        if not self.program.solve():
            raise self._unit_at_fault()
        self.program.choose_duals(self._probes)
        duals = np.where(self._rows >= 0, self.program.duals[self._rows], 0)
        return Prices(duals[0], self._network.factors.T @ duals[1:])

    @property
    def is_met(self) -> bool:
        return bool((self.program.values[self._slacks] <= _SHORT_MW).all())

    def require_met(self) -> None:
        if self.is_met:
            return
        missed = self.program.values[self._slacks].reshape(2, *self._rows.shape)
        way, row, hour = np.argwhere(missed > _SHORT_MW)[0].tolist()
        when, mw, fleet = self._day.clock.hour_name(hour), missed[way, row, hour], self._fleet
        if row:
            message = (
                f"the constraint {self._network.constraints[row - 1]} is passed "
                f"by {mw:,.3f} MW in {when} however units run"
            )
            raise refusal(f"The pricing model is infeasible: {message}", "Check its limit and shift factors.")
        cleared, on = fleet.cleared_mw[:, hour], fleet.cleared_on[:, hour]
        astray = (cleared > fleet.max_mw[:, hour] * on + _SHORT_MW) | (
            cleared < fleet.min_mw[:, hour] * on - _SHORT_MW
        )
        names = short_list(self._day.resources.names[fleet.rows[astray]])
        raise refusal(
            f"The pricing model is infeasible: in {when}, "
            f"supply {'passes' if way else 'falls short of'} demand by {mw:,.3f} MW",
            f"These have awards outside their commitments or limits: {names}."
            if names
            else "Check ramps and minimum times in units.",
        )

    def _unit_at_fault(self) -> InputError:
        for index, row in enumerate(self._fleet.rows):
            alone = Program(self._deadline)
            add_units(alone, self._fleet[[index]])
            if not alone.solve():
                return infeasible_unit(self._day.resources.names[row])
        return refusal(
            "The pricing model has no solution", "Look for costs or limits of very different sizes."
        )


def infeasible_unit(name: str) -> InputError:
    message = f"The pricing model is infeasible: {name} cannot keep to its own limits"
    return refusal(message, "Check its ramp and minimum times in units against its self commitments.")
