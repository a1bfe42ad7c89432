"""Reserve zones: how they are nested, and the numbers of their curves in each interval."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from settle.plugin import ZONE, Column, Day, Problems, Table
from settle.plugin.arrays import Floats, Ints, Mask, fill_blanks, is_blank, subset
from settle.plugin.wording import did_you_mean, files_of, short_list

from .in_force import ANY_MARKET, in_market, numbers, winners

NUMBERS = ("minimum_mw", "mean_mw", "sd_mw", "interface_mw")


class Zones:
    """The blank zone is the whole system, which contains every other zone."""

    def __init__(self, day: Day) -> None:
        self._day, is_ours = day, day.registry.tables.get(RESERVE_ZONES.name) is RESERVE_ZONES
        self.rows = day.table(RESERVE_ZONES.name) if is_ours else RESERVE_ZONES.empty()
        self.links = self.rows[self.rows["parent"] != ""].drop_duplicates(["zone", "parent"])
        self.parents: dict[str, str] = dict(zip(self.links["zone"], self.links["parent"], strict=True))

    @property
    def names(self) -> set[str]:
        """Those that have a resource, or are a parent."""
        return {*self._day.resources["zone"].unique(), *self.parents.values()} - {""}

    def around(self, zone: str) -> list[str]:
        """The zone and all that it lies in, from the inside out."""
        found: list[str] = []
        while zone and zone not in found:
            found.append(zone)
            zone = self.parents.get(zone, "")
        return [*found, ""]

    def within(self, zones: Collection[str]) -> list[str]:
        """The system, these zones, and every zone that lies in one of them."""
        named = set(zones) - {""}
        return sorted({"", *named, *(zone for zone in self.parents if named & {*self.around(zone)})})

    def holds(self, zone: str) -> Mask:
        """The resources whose reserves count in a zone."""
        return np.asarray(self._day.resources["zone"].isin(set(self.within([zone])) - {""}) | (zone == ""))

    def cells(self, edges: Ints, column: str, zone: str, market: str) -> Floats:
        """By interval, the value in the most specific row that fills the column, or NaN."""
        rows = in_market(self.rows, market)
        rows = subset(rows, np.asarray(rows["zone"] == zone) & ~is_blank(rows[column]))
        return numbers(rows[column], winners(self._day, edges, rows, np.zeros(len(rows), np.int64), 1)[0])


def or_else(cells: Floats, setting: Floats | float | None) -> Floats:
    return np.where(np.isnan(cells), np.nan if setting is None else setting, cells)


def _check(day: Day, problems: Problems) -> None:
    zones, before = Zones(day), len(problems.found)
    rows, links = zones.rows, zones.links
    flat = rows[~is_blank(rows["sd_mw"]) & (fill_blanks(rows["sd_mw"]) <= 0)]
    problems.at(
        flat, "sd_mw", "a standard deviation must be above 0", "Correct the value, or leave it blank."
    )
    problems.at(
        links[links["zone"] == ""],
        "parent",
        "a blank zone means the whole system, which cannot have a parent",
        "Fill in the row's zone.",
    )
    problems.at(
        links[links.duplicated("zone")],
        "parent",
        "the zone has two parents",
        "Keep only one parent for the zone.",
    )
    circling = [zone for zone, parent in zones.parents.items() if zone and zone in zones.around(parent)]
    message = "the parents form a circle, so the zone would be inside itself"
    problems.at(
        links[links["zone"].isin(circling)],
        "parent",
        message,
        "Leave the parent of the outermost zone blank.",
    )
    problems.at(
        rows[~rows["zone"].isin([*zones.names, ""])].drop_duplicates("zone"),
        "zone",
        "no resource is in this zone, and it is not the parent of another zone",
        lambda row: did_you_mean(
            row.zone, zones.names, "Correct the zone, or fill in the column zone in resources."
        ),
    )
    if len(problems.found) == before and (unread := _unread(day, zones)):
        problems.warn(
            f"{files_of(day, RESERVE_ZONES.name)}: these values have no effect, because this day's "
            f"scarcity.method does not read them: {short_list(unread)}.",
            "unused_input",
        )


def _unread(day: Day, zones: Zones) -> list[str]:
    """The filled cells that have no effect, in words."""
    method, rows, inner = day.setting("scarcity.method"), zones.rows, day.setting("scarcity.zone")
    read = {"": NUMBERS[:3]} if method in ("ordc", "two_product", "zonal") else {}
    read |= {inner: NUMBERS} if method == "zonal" else {}
    markets = {"", *day.setting("scarcity.markets", ())} | ({"RT"} if method == "two_product" else set())
    found = [
        f"{column} of {zone or 'the system'}{'' if market in markets else f' in {market}'}"
        for column in NUMBERS
        for zone, market in rows.loc[~is_blank(rows[column]), ["zone", "market"]].drop_duplicates().to_numpy()
        if column not in read.get(zone, ())
        or market not in markets
        or (column == "minimum_mw" and method == "two_product" and day.setting("scarcity.minimums_mw"))
    ]
    nests = method in ("cascade", "steps") or day.setting("pricing.reserves") == "cooptimised"
    return list(pd.unique(np.array(found + ([] if nests or not zones.parents else ["parent"]), object)))


RESERVE_ZONES = Table(
    "reserve_zones",
    "Reserve curves by zone and interval. Each value comes from the most specific row in which it is not "
    "blank, and a row with a time overrides a row with only a market. "
    "If no row has the value, the setting is used.",
    (
        replace(
            ZONE,
            about="The zone. Blank means the whole system or, with the method `zonal`, the rest of the "
            "system",
        ),
        Column("parent", "text", "The zone that contains this zone", False, aliases=("parent zone",)),
        Column(
            "minimum_mw",
            "number",
            "The minimum reserve. Below this level, load is shed",
            False,
            "MW",
            negative=False,
        ),
        Column("mean_mw", "number", "The mean rise in net load over an hour", False, "MW"),
        Column("sd_mw", "number", "The standard deviation of the rise in net load", False, "MW"),
        Column(
            "interface_mw",
            "number",
            "The spare capacity of the interface into the zone",
            False,
            "MW",
            negative=False,
        ),
        ANY_MARKET,
    ),
    ("zone", "market"),
    "hourly",
    _check,
    shown_to="nobody",
)
