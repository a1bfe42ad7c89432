"""Locations, their given prices and loss factors, and the limits on flows between them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from settle.plugin import LOCATION, Column, Day, Problems, Table
from settle.plugin.arrays import MICRO, Floats, Ints, fill_blanks, positions_in, text_column
from settle.plugin.wording import did_you_mean, files_of, one_letter_slips, short_list

from ..shared.in_force import ANY_MARKET, numbers
from ..shared.periods import PRICE_TABLES, Periods
from .losses import check_losses, implied_factors, warn_of_dropped
from .settings import PricingSettings


def _check_limits(day: Day, problems: Problems) -> None:
    rows = day.table("constraints")
    is_negative = fill_blanks(rows["limit_mw"]) < 0
    if not is_negative.any():
        return
    wrong = rows[is_negative & ~rows["sense"].isin(["at_most", "at_least"])]
    message = "a limit in both directions cannot be negative"
    problems.at(
        wrong,
        "limit_mw",
        message,
        "Give the limit without its minus sign, or set sense to at_most or at_least.",
    )


_NAME = Column("constraint", "text", "The constraint's name", aliases=("constraint name", "line", "flowgate"))
CONSTRAINTS = Table(
    "constraints",
    "Limits on flows in the network. A blank time means the whole day. "
    "If several rows apply, the most specific one is used, and a row with a time overrides a row with "
    "only a market.",
    (
        _NAME,
        Column(
            "limit_mw",
            "number",
            "The limit. If it is blank, the constraint binds at the cleared flow",
            False,
            "MW",
            ("limit",),
        ),
        ANY_MARKET,
        Column(
            "sense",
            "text",
            "Whether the flow must stay between plus and minus the limit, at or below the limit, or at or "
            "above the limit",
            False,
            choices={"both": (), "at_most": (), "at_least": ()},
            default="both",
        ),
    ),
    ("constraint", "market"),
    "hourly",
    _check_limits,
    shown_to="nobody",
)
SHIFT_FACTORS = Table(
    "shift_factors",
    "Shift factors. The flow on a constraint is the sum over locations of factor x net injection. "
    "A location with no row has a factor of 0.",
    (
        _NAME,
        LOCATION,
        Column("factor", "number", "MW of flow per MW injected", aliases=("shift factor", "ptdf")),
    ),
    ("constraint", "location"),
    shown_to="nobody",
)
_ROUNDING_MW = 0.01  # shift factors are rounded, so a flow is never exactly at its limit
_ROUNDING_PRICE = 0.015  # a price and its loss part are each rounded to the cent


@dataclass(frozen=True)
class Network:
    """`sites` is each resource's location. Arrays have a column for each period from `first` on.

    A flow stays between `lower` and `upper`, which are infinite where they do not apply.
    """

    periods: Periods
    locations: pd.Index
    sites: Ints
    given: Floats
    losses: Floats
    constraints: pd.Index
    factors: Floats
    lower: Floats
    upper: Floats
    cleared_flows: Floats
    first: int = 0

    def during(self, period: int) -> "Network":
        """The network in one period alone."""
        timed = ("given", "losses", "lower", "upper", "cleared_flows")
        return replace(self, first=period, **{name: getattr(self, name)[:, [period]] for name in timed})


def _placed(periods: Periods, names: pd.Series, locations: pd.Index) -> Ints:
    rows = periods.day.prices(periods.market).rows_of(names)
    return np.where(rows >= 0, rows, positions_in(names, locations))


def _padded(values: Floats, count: int, fill: float) -> Floats:
    """With rows for the locations that have no given prices."""
    return np.pad(values, ((0, count - len(values)), (0, 0)), constant_values=fill)


def network_of(day: Day, market: str = "DA") -> Network:
    """The network as one market's model sees it."""
    periods, homes, shifts = Periods(day, market), day.resources["location"], day.table("shift_factors")
    unpriced = sorted(set(homes[day.price_rows(market) < 0]))
    locations = pd.Index([*day.prices(market).locations, *unpriced], dtype=object)
    sites, given = _placed(periods, homes, locations), _padded(periods.given(), len(locations), np.nan)
    names = pd.Index(sorted(periods.rows("constraints")["constraint"].unique()), dtype=object)
    factors = np.zeros((len(names) + 1, len(locations) + 1))  # the last of each takes the unknown ones
    factors[positions_in(shifts["constraint"], names), _placed(periods, shifts["location"], locations)] = (
        shifts["factor"] / MICRO
    )
    factors = factors[:-1, :-1]
    flows = factors[:, sites] @ (periods.cleared * day.resources.side[:, None])
    lower, upper = _limits(periods, names, flows)
    losses = _loss_factors(periods, locations)
    return Network(periods, locations, sites, given, losses, names, factors, lower, upper, flows)


def _loss_factors(periods: Periods, locations: pd.Index) -> Floats:
    if not periods.day.settings(PricingSettings).losses:
        return np.zeros((len(locations), len(periods)))
    if not periods.day.has("loss_factors"):
        return _padded(implied_factors(periods), len(locations), 0)
    rows = periods.rows("loss_factors")
    picked = periods.winners(rows, _placed(periods, rows["location"], locations), len(locations))
    return numbers(rows["factor"], picked, 0)


def _limits(periods: Periods, names: pd.Index, flows: Floats) -> tuple[Floats, Floats]:
    rows = periods.rows("constraints")
    picked = periods.winners(rows, positions_in(rows["constraint"], names), len(names))
    at_most, at_least = (
        np.append(rows["sense"] == sense, False)[picked] for sense in ("at_most", "at_least")
    )
    # Turned so that every limit is a ceiling on `cleared`.
    cleared = np.select([at_most, at_least], [flows, -flows], np.abs(flows))
    limits = numbers(rows["limit_mw"], picked, np.inf) * np.where(at_least, -1, 1)
    limits = np.where(np.isnan(limits), cleared, limits)
    limits = np.where(np.abs(cleared - limits) <= _ROUNDING_MW + 1e-9, cleared, limits)
    return np.where(at_most, -np.inf, -limits), np.where(at_least, np.inf, limits)


def check_network(day: Day, problems: Problems, market: str = "DA") -> None:
    """Constraints need shift factors, and prices that differ by location need a network."""
    network, shifts = network_of(day, market), day.table("shift_factors")
    periods, named = network.periods, text_column(shifts["constraint"]).categories
    limits, has_losses = periods.rows("constraints"), day.settings(PricingSettings).losses
    problems.at(
        limits[~limits["constraint"].isin(named)].drop_duplicates("constraint"),
        "constraint",
        "this constraint has no shift_factors",
        lambda row: did_you_mean(
            row.constraint, named, "Add its rows to shift_factors, or remove the constraint."
        ),
    )
    for table in ("shift_factors", "loss_factors") if has_losses else ("shift_factors",):
        _check_locations(network, table, problems)
    if len(limits) and (unlimited := sorted(set(named) - set(day.table("constraints")["constraint"]))):
        problems.warn(
            f"{files_of(day, 'shift_factors')}: these constraints have no row in the table constraints, so "
            f"they do not bind: {short_list(unlimited)}.",
            "unused_input",
        )
    (check_losses if has_losses else warn_of_dropped)(periods, problems)
    if limits.empty:
        _check_one_price(network, has_losses, problems)


def _check_locations(network: Network, table: str, problems: Problems) -> None:
    """If a location is misspelt, the resources there would get a factor of 0."""
    day = network.periods.day
    rows = day.table(table)
    places = _placed(network.periods, rows["location"], network.locations)
    unknown = set(rows["location"][places < 0])
    slips = one_letter_slips(unknown, network.locations[np.setdiff1d(network.sites, places)])
    problems.at(
        rows[rows["location"].isin(list(slips))].drop_duplicates("location"),
        "location",
        "this location is unknown, and a location with a similar name has resources but no factor",
        lambda row: f"Did you mean '{slips[row.location]}'? If not, give that location a factor of 0.",
        code="unknown_location",
    )
    if ignored := sorted(unknown - set(slips)):
        problems.warn(
            f"{files_of(day, table)}: these locations have no price or resource, so they were ignored: "
            f"{short_list(ignored)}.",
            "unused_input",
        )


def _spread(prices: Floats) -> Floats:
    return np.asarray(np.fmax.reduce(prices, 0, initial=-np.inf) - np.fmin.reduce(prices, 0, initial=np.inf))


def _check_one_price(network: Network, has_losses: bool, problems: Problems) -> None:
    periods, differs = network.periods, _spread(network.given) > 0.005
    by_losses = _spread(periods.given() - np.nan_to_num(periods.given("loss"))) <= _ROUNDING_PRICE
    if has_losses:
        by_losses |= _spread(network.given / np.maximum(1 + network.losses, 1e-9)) <= _ROUNDING_PRICE
    for period in np.flatnonzero(differs & ~(by_losses & has_losses))[:1]:
        problems.add(
            f"prices differ by location in {periods.name(period)}, but the day has no network, so the "
            "pricing model would remove those differences",
            "Add the tables constraints and shift_factors"
            + (", or set pricing.losses = true." if by_losses[period] else "."),
            file=files_of(periods.day, PRICE_TABLES[periods.market]),
        )
