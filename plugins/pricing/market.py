"""What ties resources together, balance and flow limits, and the prices that are their duals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from settle.plugin import Day, InputError, refusal
from settle.plugin.arrays import Floats, Ints, Mask
from settle.plugin.wording import short_list

from .fleet import Fleet
from .network import Network
from .program import Program, Term
from .units import Schedule, add_units

_SHORT_MW = 1e-5
_NEAR_MW = 0.01


@dataclass(frozen=True)
class Prices:
    """`energy` by period; `congestion` and `loss` by location and period.

    `constraints` and `extras` are the duals of the network's limits and of the extra rows. A limit's is
    negative where the upper one binds.
    """

    energy: Floats
    congestion: Floats
    loss: Floats
    constraints: Floats
    extras: Floats

    @property
    def lmp(self) -> Floats:
        return self.energy + self.congestion + self.loss


Extras = Callable[[Program, Fleet, Schedule], tuple[Ints, Ints]]
"""Adds to a market's program. It gives the rows whose duals are wanted, and probes that choose among them.

The probes are by price, in order of name, and period; -1 where no price is given.
"""


class Market:
    """The whole fleet's market. Resources that are `left_out` get an output, `mw`, and no limits.

    Whatever is not in the fleet, and any gap between cleared supply and demand, stays as cleared.

    Few limits of a large network ever bind, so a limit joins the program only once a flow reaches it. A limit
    that is not reached has a dual of 0 in any solution, so the prices are those of the whole model.
    """

    def __init__(
        self,
        day: Day,
        fleet: Fleet,
        network: Network,
        deadline: float,
        left_out: Mask | None = None,
        extras: Extras | None = None,
    ) -> None:
        self._day, self._fleet, self._network, self._deadline = day, fleet, network, deadline
        self.program = program = Program(deadline)
        free = np.zeros(len(fleet), bool) if left_out is None else left_out
        units = fleet[~free]
        schedule = add_units(program, units)
        self.mw = np.empty(fleet.max_mw.shape, np.int64)
        self.mw[~free] = schedule.mw
        self.mw[free] = program.variables(-np.inf, np.full(fleet.max_mw[free].shape, np.inf))
        self._sites = network.sites[fleet.rows]
        # Row 0 of each period is the balance; the others are the constraints. -1 is not in the program.
        self._rows: Ints = np.full((1 + len(network.constraints), fleet.max_mw.shape[1]), -1)
        self._slacks = np.full((2, *self._rows.shape), -1)
        self._add_balance()
        none = np.zeros(0, np.int64)
        self._extra_rows, probes = extras(program, units, schedule) if extras else (none, self._rows[:0])
        self._probes, self._weights = self._add_probes(probes)
        self._add_limits(network.cleared_flows)

    def _add_balance(self) -> None:
        fleet = self._fleet
        delivered = (1 + self._network.losses[self._sites].T) * fleet.side
        total = (delivered * fleet.cleared_mw.T).sum(1)
        self._slacks[:, 0], slack = self._new_slacks(len(total), weight=10)
        everywhere = np.ones(len(total), bool)
        self._rows[0] = self.program.rows(total, [(self.mw.T, delivered), slack], total, everywhere)

    def _add_limits(self, flows: Floats) -> bool:
        """Adds the limits that these flows reach, and says whether any was new."""
        fleet, network = self._fleet, self._network
        reached = (flows >= network.upper - _NEAR_MW) | (flows <= network.lower + _NEAR_MW)
        lines, periods = np.nonzero(reached & (self._rows[1:] < 0))
        if not len(lines):
            return False
        factors = network.factors[lines]
        effects = factors[:, self._sites] * fleet.side
        held = network.cleared_flows[lines, periods] - (effects * fleet.cleared_mw.T[periods]).sum(1)
        self._slacks[:, 1 + lines, periods], slack = self._new_slacks(len(lines), weight=1)
        outputs = (self.mw.T[periods], effects * fleet.may_be_on.T[periods])
        self._rows[1 + lines, periods] = self.program.rows(
            network.lower[lines, periods] - held,
            [outputs, (self._injections.T[periods], factors), slack],
            network.upper[lines, periods] - held,
            np.ones(len(lines), bool),
        )
        return True

    def _new_slacks(self, count: int, weight: float) -> tuple[Ints, Term]:
        """They let each row be broken at a high cost, so that an infeasible day shows where it fails."""
        dear = 1e6 + 100 * np.abs(self._fleet.costs).max(initial=0)
        slacks = self.program.variables(0, np.inf, np.full((2, count), weight * dear))
        return slacks, (slacks.T, np.array([1.0, -1.0]))

    def _flows(self) -> Floats:
        """The flows of the program's solution."""
        fleet, network = self._fleet, self._network
        moved = (self.program.values[self.mw] - fleet.cleared_mw) * fleet.side[:, None]
        return np.asarray(network.cleared_flows + network.factors[:, self._sites] @ moved)

    def _add_probes(self, reserves: Ints) -> tuple[Ints, Floats]:
        """With `reserves`, an injection at each given price, and the weight of keeping that price.

        The weights rise a little by period, then from reserves to energy, then by name, to break every tie.
        """
        network = self._network
        by_name = np.argsort(network.locations)
        given, losses = network.given[by_name], network.losses[by_name]
        known = np.vstack([reserves >= 0, ~np.isnan(given)])
        order = np.cumsum(known.T).reshape(known.T.shape).T
        own, weights = np.split(known * (1 + np.sqrt(order / max(known.sum(), 1)) / 100), [len(reserves)])
        if not len(network.constraints) and not losses.any():  # then all are one place
            given, weights = np.fmax.reduce(given, 0, initial=np.nan)[None], weights.sum(0)[None]
        places, periods = np.nonzero(weights)
        delivered = 1 + losses[places, periods, None]
        energy = self.program.columns(given[places, periods], 0, self._rows[0, periods, None], delivered)
        self._injections = np.full(network.given.shape, -1)
        self._injections[by_name[places], periods] = energy
        return np.append(reserves[own > 0], energy), np.append(own[own > 0], weights[places, periods])

    def solve(self) -> Prices:
        """Where duals are not unique, those nearest to the given prices."""
        while True:
            if not self.program.solve():
                raise self._unit_at_fault()
            if not self._add_limits(self._flows()):
                break
        self.program.choose_duals(self._probes, self._weights)
        duals, extras = (
            np.where(rows >= 0, self.program.duals[rows], 0) for rows in (self._rows, self._extra_rows)
        )
        energy, limits = duals[0], duals[1:]
        return Prices(energy, self._network.factors.T @ limits, energy * self._network.losses, limits, extras)

    @property
    def _missed_mw(self) -> Floats:
        """By direction, row and period."""
        return np.where(self._slacks >= 0, self.program.values[self._slacks], 0)

    @property
    def is_met(self) -> bool:
        return bool((self._missed_mw <= _SHORT_MW).all())

    def require_met(self) -> None:
        if self.is_met:
            return
        missed = self._missed_mw
        way, row, period = np.argwhere(missed > _SHORT_MW)[0].tolist()
        when = self._network.periods.name(self._network.first + period)
        mw = missed[way, row, period]
        fleet = self._fleet
        if row:
            message = (
                f"the constraint {self._network.constraints[row - 1]} is exceeded by {mw:,.3f} MW in "
                f"{when}, no matter how the units run"
            )
            raise refusal(
                f"The pricing model is infeasible: {message}",
                "Check the constraint's limit and shift factors.",
            )
        cleared, on = fleet.cleared_mw[:, period], fleet.cleared_on[:, period]
        astray = (cleared > fleet.max_mw[:, period] * on + _SHORT_MW) | (
            cleared < fleet.min_mw[:, period] * on - _SHORT_MW
        )
        names = short_list(self._day.resources.names[fleet.rows[astray]])
        raise refusal(
            f"The pricing model is infeasible: in {when}, "
            f"supply {'exceeds' if way else 'falls short of'} demand by {mw:,.3f} MW",
            f"These resources have awards outside their commitments or limits: {names}."
            if names
            else "Check the ramp rates and the minimum up and down times in units.",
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
    message = f"The pricing model is infeasible: {name} cannot stay within its own limits"
    return refusal(
        message,
        "Check that its ramp rates, minimum times, initial_mw and shutdown_mw in units agree with its "
        "self commitments.",
    )
