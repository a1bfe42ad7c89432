"""How much of the rights the day-ahead network could carry, hour by hour."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd

from settle.plugin import Day, Problems, hours_of_use, named_rows
from settle.plugin.arrays import MICRO, Array, Ints, Placement, fill_blanks

from ..shared.periods import Periods


@dataclass(frozen=True)
class Oversold:
    """In one hour, the constraint whose limit the rights exceed the most."""

    constraint: str
    limit_mw: Fraction
    flow_mw: Fraction

    @property
    def share(self) -> Fraction:
        return max(self.limit_mw, Fraction(0)) / self.flow_mw


def check_network(day: Day, problems: Problems) -> None:
    limits = Periods(day, "DA").rows("constraints") if day.has("constraints") else None
    if limits is None or limits.empty:
        remedy = 'Add the tables constraints and shift_factors, or set ftr.shortfall = "holders".'
        problems.add('ftr.shortfall = "uplift" needs the day-ahead constraints', remedy)
        return
    bare = limits[~limits["constraint"].isin(day.table("shift_factors")["constraint"])]
    problems.at(
        bare.drop_duplicates("constraint"),
        "constraint",
        "this constraint has no shift_factors",
        "Add its rows to shift_factors, or remove the constraint.",
    )


def _energy_of_rights(day: Day) -> Ints:
    """By row and hour; negative for a sold right."""
    rows = day.table("ftrs")
    energy = Placement(day.clock, rows, np.arange(len(rows)), len(rows)).steps(fill_blanks(rows["mw"])).hourly
    energy = energy * np.where(rows["side"] == "sell", -1, 1)[:, None]
    for name in set(rows["time_of_use"].unique()) - {"all"}:
        energy[np.asarray(rows["time_of_use"] == name)] *= hours_of_use(day, name)
    return np.asarray(energy)


def _flow_mw(factors: Array, energy: Array, seconds: int) -> Fraction:
    used = np.flatnonzero((factors != 0) & (energy != 0))
    return Fraction(
        int((factors[used].astype(object) * energy[used].astype(object)).sum()), MICRO * MICRO * seconds
    )


def _passed(day: Day) -> Iterator[tuple[int, Oversold]]:
    rights = day.table("ftrs")
    prices = day.prices("DA")
    shifts = day.table("shift_factors")
    hours = Periods(day, "DA", day.clock.edges)
    energy, cleared = _energy_of_rights(day), day.mw("da_awards").hourly * day.resources.side[:, None]
    sources, sinks = prices.rows_of(rights["source"]), prices.rows_of(rights["sink"])
    is_option, seconds = np.asarray(rights["type"] == "option"), np.diff(hours.edges).tolist()
    rough = energy.astype(float) / (MICRO * MICRO * np.diff(hours.edges))
    places = shifts.groupby("constraint").indices
    sites = prices.rows_of(shifts["location"])
    for name, rows in hours.rows("constraints").groupby("constraint"):
        factors = np.zeros(
            len(prices.locations) + 1, np.int64
        )  # the last takes the locations that have no price
        factors[sites[places[name]]] = fill_blanks(shifts["factor"])[places[name]]
        factors[-1] = 0
        limits = list(named_rows(rows))
        in_force = hours.winners(rows, np.zeros(len(rows), np.int64), 1)[0].tolist()
        by_hour = {hour: limits[place] for hour, place in enumerate(in_force) if place >= 0}
        for direction, senses in ((1, ("both", "at_most")), (-1, ("both",))):
            shift = direction * (factors[sources] - factors[sinks])
            shift = np.where(is_option, np.maximum(shift, 0), shift)
            flows = shift.astype(float) @ rough
            for hour, row in by_hour.items():
                if row.sense not in senses or flows[hour] <= 0:
                    continue
                if pd.isna(row.limit_mw):
                    limit = _flow_mw(factors[day.price_rows("DA")], cleared[:, hour], seconds[hour])
                    limit = abs(limit) if row.sense == "both" else limit
                else:
                    limit = Fraction(int(row.limit_mw), MICRO)
                # Floats find the few that may be exceeded, and whole numbers decide.
                if flows[hour] > limit - 1e-6 and (
                    flow := _flow_mw(shift, energy[:, hour], seconds[hour])
                ) > max(limit, Fraction(0)):
                    yield hour, Oversold(str(name), limit, flow)


def oversold_hours(day: Day) -> dict[int, Oversold]:
    """The hours in which the rights' flow exceeds a limit. An option counts only where it adds flow."""
    worst: dict[int, Oversold] = {}
    for hour, found in _passed(day):
        worst[hour] = min(worst.get(hour, found), found, key=lambda each: each.share)
    return dict(sorted(worst.items()))
