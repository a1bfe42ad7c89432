"""The pricing methods. Each is the same model with something fixed, relaxed or changed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from settle.plugin import Day, refusal, report_progress
from settle.plugin.arrays import Floats, Mask

from ..shared.periods import period_hours
from .fleet import Fleet
from .market import Market, Prices
from .network import Network
from .program import OutOfTimeError
from .response import Responder
from .settings import USUAL_GAP, PricingSettings
from .units import add_patterns

_HALF_CENT = 0.005
_SOLVER_GAP = 1e-7
_POLISHING_ROUNDS = 25


@dataclass(frozen=True)
class Priced:
    """For the hull, `upper` and `lower` bound the Lagrangian dual's value."""

    prices: Prices
    status: str = "optimal"
    upper: float = 0.0
    lower: float = 0.0

    @property
    def gap(self) -> float:
        return max(self.upper - self.lower, 0) / max(abs(self.upper), 1)


@dataclass(frozen=True)
class Model:
    day: Day
    fleet: Fleet
    network: Network
    deadline: float
    extras: Callable[..., Any] | None = None

    def duals(self, fleet: Fleet) -> Prices:
        market = Market(self.day, fleet, self.network, self.deadline, extras=self.extras)
        prices = market.solve()
        market.require_met()
        return prices

    def faced_by(self, fleet: Fleet, prices: Prices) -> Floats:
        return prices.lmp[self.network.sites[fleet.rows]]


def lmp(model: Model) -> Priced:
    """Commitments fixed as cleared."""
    return Priced(model.duals(model.fleet.as_cleared()))


def elmp(model: Model) -> Priced:
    """On/off and starts relaxed to [0, 1]."""
    fleet = model.fleet
    if not model.day.settings(PricingSettings).offline_units:
        fleet = replace(fleet, may_be_on=fleet.cleared_on)
    return Priced(model.duals(fleet))


def aic(model: Model) -> Priced:
    """As `lmp`, but a unit that would need make-whole may go to zero, and offers its fixed costs too."""
    fleet = model.fleet.as_cleared()
    mw, on = fleet.cleared_mw, fleet.cleared_on
    profit = fleet.profit_rates(model.faced_by(fleet, model.duals(fleet)), mw, on)
    dollars = (profit * fleet.guaranteed).sum(1) * period_hours(model.day)
    relaxed = fleet.guaranteed & (dollars < -_HALF_CENT)[:, None]
    runs = np.cumsum(fleet.starts(on), 1) + (on.shape[1] + 1) * np.arange(len(fleet))[:, None]
    run_mwh = np.bincount(runs.ravel(), (mw * on).ravel())[runs]
    # A period at 0 MW cannot carry its own no-load cost, so its run does.
    run_costs = fleet.switching_costs(on) * on + fleet.no_load_cost[:, None] * (on & (mw == 0))
    run_cost = np.bincount(runs.ravel(), run_costs.ravel())[runs]
    adder = fleet.no_load_cost[:, None] / np.where(mw > 0, mw, np.inf) + run_cost / np.where(
        run_mwh > 0, run_mwh, np.inf
    )
    costs = fleet.costs + (adder * relaxed)[..., None]
    return Priced(model.duals(replace(fleet, min_mw=fleet.min_mw * ~relaxed, costs=costs)))


def convex_hull(model: Model) -> Priced:
    """The Lagrangian dual, exactly.

    For a unit whose ramp cannot bind, the relaxed model is its convex hull already. Every other unit
    enters as a mix of its own on/off patterns, which are generated until none would lower the cost.
    """
    hull, target = _Hull(model), model.day.settings(PricingSettings).gap
    # A gap in cost can hide a larger one in a price, so the usual gap is followed by a few more rounds.
    spare, best = _POLISHING_ROUNDS if target <= USUAL_GAP else 0, None
    try:
        while True:
            best, is_exact = hull.improve(best)
            report_progress(f"Convex hull prices: round {hull.rounds}, gap {best.gap:.4%}")
            within = best.gap <= target and hull.market.is_met
            if is_exact or (within and spare == 0):
                hull.market.require_met()
                if best.gap > max(target, _SOLVER_GAP):
                    raise refusal(
                        f"The solver (HiGHS) could not bring the convex hull gap below {best.gap:.4%}",
                        "Raise pricing.gap.",
                    )
                return replace(best, status="optimal" if is_exact else "stopped at pricing.gap")
            spare -= within
    except OutOfTimeError:
        if best is None:
            raise
        # Even within the gap: prices must not depend on the machine's speed.
        raise refusal(
            f"Convex hull pricing stopped at pricing.time_limit after round {hull.rounds - 1}, "
            f"with a gap of {best.gap:.4%}",
            "Raise pricing.time_limit or pricing.gap. Nothing was stored.",
        ) from None


class _Hull:
    """The restricted master problem, and the patterns that it has so far."""

    def __init__(self, model: Model) -> None:
        fleet, self._model, self.rounds = model.fleet, model, 0
        self._units = units = fleet[fleet.is_ramp_limited]
        self.market = market = Market(model.day, fleet, model.network, model.deadline, fleet.is_ramp_limited)
        self._responder = Responder(model.day, units, model.deadline)
        outputs = market.mw[fleet.is_ramp_limited]
        self._totals = market.program.rows(0, [(outputs, 1)], 0, np.ones(outputs.shape, bool))
        self._mixes = market.program.rows(1, [(outputs[:, 0], 0)], 1, np.ones(len(units), bool))
        self._known: set[tuple[int, bytes]] = set()
        if len(units):
            relaxed = model.faced_by(units, model.duals(fleet))
            for factor in (1.0, 0.99, 1.01):
                self._add(self._responder.at(relaxed * factor).on, np.ones(len(units), bool))

    def _add(self, on: Mask, wanted: Mask) -> bool:
        """Adds the wanted patterns that are new, and says whether there were any."""
        new = [
            unit for unit in np.flatnonzero(wanted).tolist() if (unit, on[unit].tobytes()) not in self._known
        ]
        self._known |= {(unit, on[unit].tobytes()) for unit in new}
        if new:
            add_patterns(self.market.program, self._units[new], on[new], self._totals[new], self._mixes[new])
        return bool(new)

    def improve(self, best: Priced | None) -> tuple[Priced, bool]:
        """One round: the prices with the best lower bound so far, and whether they are proven optimal."""
        self.rounds += 1
        prices, program = self.market.solve(), self.market.program
        response = self._responder.at(self._model.faced_by(self._units, prices))
        # The dual of a unit's mix is minus the most it can earn with the patterns it has.
        gains = np.maximum(response.profit + program.duals[self._mixes], 0)
        hours = period_hours(self._model.day)
        upper = program.objective * hours
        found = Priced(prices, upper=upper, lower=upper - float(gains.sum()) * hours)
        if not self._add(response.on, gains > 1e-6):
            return found, True
        return found if best is None or found.lower >= best.lower else replace(best, upper=found.upper), False


METHODS = {"lmp": lmp, "elmp": elmp, "aic": aic, "convex_hull": convex_hull}
