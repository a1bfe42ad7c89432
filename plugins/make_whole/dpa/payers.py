"""Step 5: finds who closes the Dual Pricing Algorithm's pool: loads, and then protected generators."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from settle.plugin import Day, refusal
from settle.plugin.arrays import MICRO, MWH, Array, Ints, split_cents
from settle.plugin.wording import money_text

from ...shared.elasticities import elasticities
from .protection import Protection
from .settings import DpaSettings


@dataclass(frozen=True)
class Round:
    """What one kind of payer pays. `free` has the weights of those who ended below their caps."""

    cents: Ints
    free: Array
    unit: str = "day-ahead MWh"
    scale: Fraction = Fraction(1, MWH)


def _capped_split(total: int, weights: Array, caps: Ints) -> tuple[Ints, Array]:
    """A split in which nobody pays more than its cap."""
    shares, free = np.zeros(len(weights), np.int64), np.where(caps > 0, weights, 0)
    while np.count_nonzero(free):
        parts = split_cents(total, free)
        over = parts > caps
        if not over.any():
            return shares + parts, free
        shares[over], total, free = caps[over], total - int(caps[over].sum()), np.where(over, 0, free)
    return shares, free


def _loads_round(day: Day, cost: int, energy: Ints, remaining: Ints) -> Round:
    if day.settings(DpaSettings).allocation == "mwh":
        return Round(*_capped_split(cost, energy, remaining))
    divisors = np.where(energy > 0, elasticities(day), 1)
    common = math.lcm(*np.unique(divisors).tolist())  # keeps MWh / elasticity whole
    weights = energy.astype(object) * (common // divisors.astype(object))
    return Round(
        *_capped_split(cost, weights, remaining),
        "day-ahead MWh / |elasticity|",
        Fraction(MICRO, MWH * common),
    )


def rounds_of(day: Day, who: Protection, cost: int, remaining: Ints) -> list[Round]:
    """Nobody pays more than its `remaining` surplus. A negative cost is refunded to loads."""
    energy = np.maximum(who.energy, 0).sum(1)
    if cost < 0:
        if not (energy * who.is_load).any():
            raise refusal(
                f"The dpa pool has {money_text(-cost)} to refund system-wide, but there is no load to "
                "refund it to",
                "Add the loads.",
            )
        return [Round(split_cents(cost, energy * who.is_load), energy * who.is_load)]
    loads = _loads_round(day, cost, energy * (who.is_load & who.protected), remaining)
    generators = energy * (day.resources.of_kind("generator") & who.protected)
    return [loads, Round(*_capped_split(cost - int(loads.cents.sum()), generators, remaining))]
