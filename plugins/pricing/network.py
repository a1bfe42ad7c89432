"""Locations, their given prices, and the limits on flows between them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from settle.plugin import LOCATION, Column, Day, Problems, Table
from settle.plugin.arrays import MICRO, Floats, Ints, Layout, fill_blanks, is_blank, positions_in, text_column
from settle.plugin.wording import did_you_mean, files_of, short_list

_NAME = Column("constraint", "text", "The constraint's name", aliases=("constraint name", "line", "flowgate"))
CONSTRAINTS = Table(
    "constraints",
    "Limits on flows, in either direction. A blank time means all day.",
    (
        _NAME,
        Column(
            "limit_mw",
            "number",
            "Blank for binding at the cleared flow",
            False,
            "MW",
            ("limit",),
            negative=False,
        ),
    ),
    ("constraint",),
    "hourly",
    shown_to="nobody",
)
SHIFT_FACTORS = Table(
    "shift_factors",
    "A constraint's flow is the sum of factor x net injection. A location with no row has factor 0.",
    (
        _NAME,
        LOCATION,
        Column("factor", "number", "MW of flow per MW injected", aliases=("shift factor", "ptdf")),
    ),
    ("constraint", "location"),
    shown_to="nobody",
)
_ROUNDING_MW = 0.01


@dataclass(frozen=True)
class Network:
    """`sites` is each resource's location. `limits` is infinite where a constraint does not apply."""

    locations: pd.Index
    sites: Ints
    given: Floats
    constraints: pd.Index
    factors: Floats
    limits: Floats
    cleared_flows: Floats


def _placed(day: Day, names: pd.Series, locations: pd.Index) -> Ints:
    rows = day.prices("DA").rows_of(names)
    return np.where(rows >= 0, rows, positions_in(names, locations))


def network_of(day: Day) -> Network:
    prices, homes = day.prices("DA"), day.resources["location"]
    locations = pd.Index([*prices.locations, *sorted(set(homes[day.price_rows("DA") < 0]))], dtype=object)
    given = np.full((len(locations), day.clock.hours), np.nan)
    given[: len(prices.locations)] = np.where(prices.gaps().any_by_hour(), np.nan, prices.lmp.hourly_mean)[
        : len(prices.locations)
    ]
    sites, limits, shifts = (
        _placed(day, homes, locations),
        day.table("constraints"),
        day.table("shift_factors"),
    )
    names = text_column(limits["constraint"]).categories
    factors = np.zeros((len(names) + 1, len(locations) + 1))  # the last of each takes the unknown ones
    factors[positions_in(shifts["constraint"], names), _placed(day, shifts["location"], locations)] = (
        shifts["factor"] / MICRO
    )
    factors = factors[:-1, :-1]
    flows = factors[:, sites] @ (day.mw("da_awards").hourly_mean * day.resources.side[:, None])
    return Network(locations, sites, given, names, factors, _limits(day, names, np.abs(flows)), flows)


def _limits(day: Day, names: pd.Index, cleared: Floats) -> Floats:
    table, limits = day.table("constraints"), np.full(cleared.shape, np.inf)
    for all_day in (True, False):  # a row for one hour comes before a row for all day
        rows = table[is_blank(table["interval_start"]) == all_day]
        steps = Layout(day.clock, rows, positions_in(rows["constraint"], names), len(names)).steps(
            fill_blanks(rows["limit_mw"], -1), elsewhere=-2
        )
        given = steps.values[:, steps.hour_firsts]
        limits = np.select([given >= 0, given == -1], [given / MICRO, cleared], limits)
    return np.where(cleared <= limits + _ROUNDING_MW, np.maximum(limits, cleared), limits)


def check_network(day: Day, problems: Problems) -> None:
    limits, shifts, network = day.table("constraints"), day.table("shift_factors"), network_of(day)
    named = text_column(shifts["constraint"]).categories
    problems.at(
        limits[~limits["constraint"].isin(named)].drop_duplicates("constraint"),
        "constraint",
        "it has no shift_factors",
        lambda row: did_you_mean(row.constraint, named, "Add its rows to shift_factors, or remove it."),
    )
    if unknown := sorted(set(shifts["location"][_placed(day, shifts["location"], network.locations) < 0])):
        problems.warn(
            f"{files_of(day, 'shift_factors')}: locations with no price or "
            f"resource were passed over: {short_list(unknown)}."
        )
    if len(limits) and (unlimited := sorted(set(named) - set(network.constraints))):
        problems.warn(
            f"{files_of(day, 'shift_factors')}: constraints with no row in "
            f"constraints do not bind: {short_list(unlimited)}."
        )
    spread = np.fmax.reduce(network.given, 0, initial=-np.inf) - np.fmin.reduce(
        network.given, 0, initial=np.inf
    )
    for hour in np.flatnonzero(spread > 0.005)[:1] if limits.empty else ():
        problems.add(
            f"prices differ by location in {day.clock.hour_name(hour)}, "
            "and with no network the model would erase that",
            "Add the tables constraints and shift_factors.",
            file=files_of(day, "da_prices"),
        )
