"""The demand curves. Each gives a price for every product and zone, from the reserves held."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from settle.plugin.arrays import Floats

from .settings import ScarcitySettings

Prices = dict[tuple[str, str], Floats]
_ERFC = np.frompyfunc(math.erfc, 1, 1)
_TAIL_DEVIATIONS = 9


@dataclass(frozen=True)
class Held:
    """By interval: MW by product and zone, the curve's shift by zone, and the load-weighted energy price.

    The blank zone stands for the whole system. `side_prices` are the rest's and the zone's, in `zonal`.
    Day-ahead, reliability commitments do not shift the whole curve: `committed` raises the last mean only.
    """

    products: Sequence[str]
    mw: dict[tuple[str, str], Floats]
    shift: dict[str, Floats]
    energy_price: Floats
    side_prices: Sequence[Floats] = ()
    market: str = "RT"
    committed: Floats | float = 0.0

    def counted(self, down_to: str | None = None, zone: str = "") -> Floats:
        """A product and all better ones, less the shift."""
        products = self.products if down_to is None else self.products[: self.products.index(down_to) + 1]
        return np.asarray(sum(self.mw[product, zone] for product in products) - self.shift[zone])

    def net(self, price: float) -> Floats:
        return np.maximum(price - self.energy_price, 0)


def tail(mw: Any, mean: Floats | float, sd: float) -> Floats:
    """The chance that net load rises by more than `mw`."""
    return np.asarray(_ERFC((mw - mean) / (sd * math.sqrt(2))) / 2, float)


def _loss_of_load(mw: Floats, minimum: float, mean: Floats | float, sd: float) -> Floats:
    return np.where(mw < minimum - 1e-9, 1.0, tail(mw - minimum, mean, sd))


def spread(settings: ScarcitySettings, market: str) -> tuple[float, float]:
    """The last product's mean, moved up by `shift_sd`, and its deviation."""
    mean, sd = settings.mean_mw, settings.sd_mw or math.nan
    if market == "DA":
        mean, sd = mean if settings.da_mean_mw is None else settings.da_mean_mw, settings.da_sd_mw or sd
    return mean + settings.shift_sd * sd, sd


def ordc(settings: ScarcitySettings, held: Held) -> Prices:
    """v P(r). Emergency actions stack above the minimum, dearest first; each is a floor while it is
    in use."""
    mw, (usual, sd), edge = held.counted(), spread(settings, held.market), settings.minimum_mw
    mean = usual + held.committed
    price, expected = held.net(settings.voll), held.net(settings.voll) * tail(mw - edge, mean, sd)
    for action in sorted(settings.emergency_actions, key=lambda action: -action.price):
        value = held.net(min(action.price, settings.voll))
        price = np.where(mw < edge - 1e-9, price, np.maximum(expected, value))
        expected = expected + value * (tail(mw - edge - action.mw, mean, sd) - tail(mw - edge, mean, sd))
        edge += action.mw
    price = np.where(mw < edge - 1e-9, price, expected)
    return {(product, ""): price for product in held.products}


def two_product(settings: ScarcitySettings, held: Held) -> Prices:
    """The hour is cut into one part per product. A product earns in its own part and all later ones."""
    parts = len(held.products)
    minutes = np.array(settings.minutes or [1.0] * parts)
    shares, minimums = minutes / minutes.sum(), settings.minimums_mw or [settings.minimum_mw] * parts
    means = list(settings.mean_mw * shares.cumsum())
    deviations = (settings.sd_mw or math.nan) * np.sqrt((shares**2).cumsum() / (shares**2).sum())
    usual, deviations[-1] = spread(settings, held.market)
    means[-1] = usual + held.committed
    prices: Prices = {}
    price = np.zeros(len(held.energy_price))
    for part, product in reversed(list(enumerate(held.products))):
        chance = _loss_of_load(held.counted(product), minimums[part], means[part], deviations[part])
        prices[product, ""] = price = price + held.net(settings.voll) * chance * shares[part]
    return prices


def cascade(settings: ScarcitySettings, held: Held) -> Prices:
    """The sum of penalty x P over the requirements that a product counts towards."""
    zones = {"", *(need.zone for need in settings.requirements)}
    prices = {
        (product, zone): np.zeros(len(held.energy_price))
        for product in held.products
        for zone in sorted(zones)
    }
    for need in settings.requirements:
        value = need.penalty * _loss_of_load(
            held.counted(need.product, need.zone), need.minimum_mw, need.mean_mw, need.sd_mw
        )
        for product in held.products[: held.products.index(need.product) + 1]:
            for zone in [need.zone] if need.zone else zones:
                prices[product, zone] += value
    return prices


def zonal(settings: ScarcitySettings, held: Held) -> Prices:
    """One zone behind an interface, and the rest."""
    inside = held.counted(zone=settings.zone)
    outside, room = held.counted() - inside, settings.interface_mw or 0.0
    rest, zone = spread(settings, held.market), (settings.zone_mean_mw, settings.zone_sd_mw or math.nan)
    shared, cut_off = _both_short(inside + room, inside + outside, rest, zone), tail(inside + room, *zone)
    volls = settings.voll, settings.voll if settings.zone_voll is None else settings.zone_voll
    value, zone_value = (
        np.maximum(voll - price, 0) for voll, price in zip(volls, held.side_prices, strict=True)
    )
    by_zone = {
        "": value * (shared + cut_off * tail(outside - room, *rest)),
        settings.zone: zone_value * cut_off + value * shared,
    }
    return {(product, name): price for product in held.products for name, price in by_zone.items()}


def _both_short(upper: Floats, total: Floats, rest: tuple[float, float], zone: tuple[float, float]) -> Floats:
    """The integral up to `upper` of L0(total - x) f1(x) dx, by Gauss-Legendre on each side of L0's rise."""
    (mean, sd), rise, reach = zone, total - rest[0], _TAIL_DEVIATIONS * rest[1]
    low = mean - _TAIL_DEVIATIONS * sd
    high = np.clip(upper, low, mean + _TAIL_DEVIATIONS * sd)
    edges = np.clip([rise - reach, rise + reach, high], low, high)
    nodes, weights = np.polynomial.legendre.leggauss(96)
    half = np.diff(edges, axis=0)[..., None] / 2
    x = edges[:-1, :, None] + half * (nodes + 1)
    density = np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))
    return np.asarray((tail(total[:, None] - x, *rest) * density * half * weights).sum((0, 2)))


CURVES: dict[str, Callable[[ScarcitySettings, Held], Prices]] = {
    "ordc": ordc,
    "two_product": two_product,
    "cascade": cascade,
    "zonal": zonal,
}
