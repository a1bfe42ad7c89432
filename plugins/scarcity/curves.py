"""The demand curves. Each gives a price for every product and zone, from the reserves held."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from settle.plugin.arrays import Floats

from ..shared.reserve_steps import DemandSteps
from ..shared.zones import or_else
from .settings import Requirement, ScarcitySettings

Prices = dict[tuple[str, str], Floats]
_ERFC = np.frompyfunc(math.erfc, 1, 1)
_TAIL_DEVIATIONS = 9


@dataclass(frozen=True)
class Held:
    """By interval: MW by product and zone, the curve's shift by zone, and the load-weighted energy price.

    The blank zone means the whole system. `side_prices` are the rest's and the zone's, in `zonal`.
    Day-ahead, reliability commitments do not shift the whole curve: `committed` raises the last mean only.
    `cells` gives a column of `reserve_zones` for a zone and a market, and `around` a zone's parents.
    """

    products: Sequence[str]
    mw: dict[tuple[str, str], Floats]
    shift: dict[str, Floats]
    energy_price: Floats
    cells: Callable[[str, str, str], Floats]
    around: Callable[[str], list[str]]
    side_prices: Sequence[Floats] = ()
    market: str = "RT"
    committed: Floats | float = 0.0
    demand: DemandSteps | None = None

    def given(self, column: str, setting: float | None, zone: str = "", market: str = "") -> Floats:
        """A number of the curve by interval: from `reserve_zones`, or else the setting."""
        return or_else(self.cells(column, zone, market or self.market), setting)

    def counted(self, down_to: str | None = None, zone: str = "") -> Floats:
        """A product and all better ones, less the shift."""
        products = self.products if down_to is None else self.products[: self.products.index(down_to) + 1]
        return np.asarray(sum(self.mw[product, zone] for product in products) - self.shift[zone])

    def net(self, price: float) -> Floats:
        return np.maximum(price - self.energy_price, 0)


def tail(mw: Any, mean: Floats | float, sd: Floats | float) -> Floats:
    """The chance that net load rises by more than `mw`."""
    return np.asarray(_ERFC((mw - mean) / (sd * math.sqrt(2))) / 2, float)


def _loss_of_load(mw: Floats, minimum: Floats | float, mean: Floats | float, sd: Floats | float) -> Floats:
    return np.where(mw < minimum - 1e-9, 1.0, tail(mw - minimum, mean, sd))


def spread(settings: ScarcitySettings, held: Held) -> tuple[Floats, Floats]:
    """The last product's mean, moved up by `shift_sd`, and its deviation."""
    ahead = held.market == "DA"
    own_mean = settings.da_mean_mw if ahead else None
    mean = held.given("mean_mw", settings.mean_mw if own_mean is None else own_mean)
    sd = held.given("sd_mw", (settings.da_sd_mw if ahead else None) or settings.sd_mw)
    return mean + settings.shift_sd * sd, sd


def ordc(settings: ScarcitySettings, held: Held) -> Prices:
    """v P(r). Emergency actions stack above the minimum, dearest first; each is a floor while it is
    in use."""
    mw, (usual, sd), edge = (
        held.counted(),
        spread(settings, held),
        held.given("minimum_mw", settings.minimum_mw),
    )
    mean = usual + held.committed
    price, expected = held.net(settings.voll), held.net(settings.voll) * tail(mw - edge, mean, sd)
    for action in sorted(settings.emergency_actions, key=lambda action: -action.price):
        value = held.net(min(action.price, settings.voll))
        price = np.where(mw < edge - 1e-9, price, np.maximum(expected, value))
        expected = expected + value * (tail(mw - edge - action.mw, mean, sd) - tail(mw - edge, mean, sd))
        edge = edge + action.mw
    price = np.where(mw < edge - 1e-9, price, expected)
    return {(product, ""): price for product in held.products}


def two_product(settings: ScarcitySettings, held: Held) -> Prices:
    """The hour is cut into one part per product. A product earns in its own part and all later ones."""
    parts = len(held.products)
    minutes = np.array(settings.minutes or [1.0] * parts)
    shares = minutes / minutes.sum()
    minimums: list[Any] = settings.minimums_mw or [held.given("minimum_mw", settings.minimum_mw)] * parts
    means = np.outer(shares.cumsum(), held.given("mean_mw", settings.mean_mw, market="RT"))
    variances = (shares**2).cumsum() / (shares**2).sum()
    deviations = np.outer(np.sqrt(variances), held.given("sd_mw", settings.sd_mw, market="RT"))
    usual, deviations[-1] = spread(settings, held)
    means[-1] = usual + held.committed
    prices: Prices = {}
    price = np.zeros(len(held.energy_price))
    for part, product in reversed(list(enumerate(held.products))):
        chance = _loss_of_load(held.counted(product), minimums[part], means[part], deviations[part])
        prices[product, ""] = price = price + held.net(settings.voll) * chance * shares[part]
    return prices


def _added_up(held: Held, values: Iterable[tuple[str, str, Floats]]) -> Prices:
    """From each requirement's product, zone and value: better products and inner zones earn it too."""
    prices = {key: np.zeros(len(held.energy_price)) for key in held.mw}
    for last, outer, value in values:
        for product, zone in prices:
            if held.products.index(product) <= held.products.index(last) and outer in held.around(zone):
                prices[product, zone] += value
    return prices


def cascade(settings: ScarcitySettings, held: Held) -> Prices:
    """The sum of penalty x P over the requirements that a product counts towards."""

    def value(need: Requirement) -> Floats:
        mw = held.counted(need.product, need.zone)
        return need.penalty * _loss_of_load(mw, need.minimum_mw, need.mean_mw, need.sd_mw)

    return _added_up(held, ((need.product, need.zone, value(need)) for need in settings.requirements))


def steps(settings: ScarcitySettings, held: Held) -> Prices:
    """Each requirement is worth the step that its next MW would fall in, and 0 past the last."""
    demand, found = cast(DemandSteps, held.demand), []
    values = demand.values(lambda: held.net(settings.voll))
    for (product, zone), widths, worth in zip(demand.needs, demand.widths, values, strict=True):
        unfilled = (widths.cumsum(1) > held.counted(product, zone)[:, None] + 1e-9) & (widths > 0)
        found.append((product, zone, (worth * unfilled).max(1)))  # steps fall, so the first is the highest
    return _added_up(held, found)


def zonal(settings: ScarcitySettings, held: Held) -> Prices:
    """One zone behind an interface, and the rest. A shortage that exists already sets the price."""
    name, rest = settings.zone, spread(settings, held)
    outside = held.counted() - held.counted(zone=name) - held.given("minimum_mw", settings.minimum_mw)
    inside = held.counted(zone=name) - held.given("minimum_mw", 0, name)
    room = held.given("interface_mw", settings.interface_mw, name)
    zone = held.given("mean_mw", settings.zone_mean_mw, name), held.given("sd_mw", settings.zone_sd_mw, name)
    shared, cut_off = _both_short(inside + room, inside + outside, rest, zone), tail(inside + room, *zone)
    volls = settings.voll, settings.voll if settings.zone_voll is None else settings.zone_voll
    value, zone_value = (
        np.maximum(voll - price, 0) for voll, price in zip(volls, held.side_prices, strict=True)
    )
    is_short = outside + np.maximum(inside, -room) < -1e-9
    local = np.maximum(zone_value * cut_off + value * shared, value * is_short)
    by_zone = {
        "": np.where(is_short, value, value * (shared + cut_off * tail(outside - room, *rest))),
        name: np.where(inside + room < -1e-9, zone_value, np.minimum(local, zone_value)),
    }
    return {(product, name): price for product in held.products for name, price in by_zone.items()}


def _both_short(
    upper: Floats, total: Floats, rest: tuple[Floats, Floats], zone: tuple[Floats, Floats]
) -> Floats:
    """The integral up to `upper` of L0(total - x) f1(x) dx, by Gauss-Legendre on each side of L0's rise."""
    (mean, sd), rise, reach = zone, total - rest[0], _TAIL_DEVIATIONS * rest[1]
    low = mean - _TAIL_DEVIATIONS * sd
    high = np.clip(upper, low, mean + _TAIL_DEVIATIONS * sd)
    edges = np.clip([rise - reach, rise + reach, high], low, high)
    nodes, weights = np.polynomial.legendre.leggauss(96)
    half = np.diff(edges, axis=0)[:, None] / 2  # by side, node and interval
    x = edges[:-1, None] + half * (nodes[:, None] + 1)
    density = np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))
    return np.asarray((tail(total - x, *rest) * density * half * weights[:, None]).sum((0, 1)))


CURVES: dict[str, Callable[[ScarcitySettings, Held], Prices]] = {
    "ordc": ordc,
    "two_product": two_product,
    "cascade": cascade,
    "zonal": zonal,
    "steps": steps,
}
