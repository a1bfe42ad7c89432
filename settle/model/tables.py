"""The tables that describe any market: who, where, how much, and at what offer."""

from dataclasses import replace
from typing import Literal

from settle.model.commitments import LATER_COMMITMENTS
from settle.model.schema import Column, Table

KINDS = {
    "generator": ("gen", "generation", "unit", "plant"),
    "load": ("demand",),
    "storage": ("battery", "ess", "bess", "esr"),
    "import": ("imports",),
    "export": ("exports",),
    "virtual_supply": ("inc", "increment", "increment offer", "virtual offer"),
    "virtual_demand": ("dec", "decrement", "decrement bid", "virtual bid", "virtual load"),
    "demand_response": ("dr",),
}
BUYERS = ("load", "export", "virtual_demand")
VIRTUALS = ("virtual_supply", "virtual_demand")
MARKETS = {"DA": ("day ahead", "dam", "day ahead market"), "RT": ("real time", "rtm", "real time market")}

RESOURCE = Column(
    "resource",
    "text",
    "The resource's name or id",
    aliases=("resource id", "resource name", "unit", "unit id", "unit name", "asset", "asset id"),
    refers="resource",
)
"""The column `resource`, for a table of your own. Every name in it must be in `resources`."""
PARTICIPANT = Column(
    "participant",
    "text",
    "The participant that pays or is paid",
    aliases=("market participant", "participant id", "owner", "holder", "customer", "company", "qse"),
    refers="participant",
)
"""The column `participant`. To give it another name, use `dataclasses.replace`."""
LOCATION = Column(
    "location",
    "text",
    "The pricing location",
    aliases=("pnode", "node", "pnode name", "node name", "location name", "settlement point", "bus"),
    refers="location",
)
"""The column `location`, a pricing location."""
LOCATION_ID = Column(
    "location_id",
    "text",
    "A second name for the location. Resources may use either name",
    required=False,
    aliases=("pnode id", "node id", "ptid"),
)
ZONE = Column(
    "zone",
    "text",
    "The zone. Leave it blank for the whole system",
    False,
    aliases=("load zone",),
    refers="zone",
)
"""The optional column `zone`."""
MARKET = Column("market", "text", "Day-ahead or real time", choices=MARKETS, aliases=("market type",))
"""The column `market`: DA or RT."""
MW = Column(
    "mw",
    "number",
    "The average power over the interval. It is positive in the resource's own direction, such as when a "
    "generator produces or a load consumes",
    unit="MW",
    aliases=("megawatts", "cleared mw", "award mw", "awarded mw", "metered mw", "meter mw", "dispatch mw"),
)
"""The column `mw`. In a table with intervals, a file may give `mwh` instead."""


def _prices(market: Literal["DA", "RT"], name: str) -> Table:
    def part(name: str, about: str, *aliases: str) -> Column:
        names = (f"{name} price", f"{name} component", *aliases)
        return Column(name, "number", about, False, "$/MWh", names)

    aliases = ("price", "total lmp", "lbmp", "spp", f"{market} lmp", f"{market} price")
    columns = (
        replace(LOCATION, refers=None),
        LOCATION_ID,
        Column("lmp", "number", "The price", unit="$/MWh", aliases=aliases),
        part("congestion", "The part of the price that is congestion", "mcc"),
        part("loss", "The part of the price that is losses", "mlc", "mcl", "losses", "marginal loss"),
    )
    about = (
        f"{name} prices. A price is needed only at the locations and times where a quantity or a right "
        "uses it."
    )
    return Table(f"{market.lower()}_prices", about, columns, ("location",), market)


def _amount(name: str, about: str, unit: str, required: bool = True, *aliases: str) -> Column:
    return Column(name, "number", about, required, unit, aliases, negative=False)


RESOURCES = Table(
    "resources",
    "Every resource that buys or sells, and the participant that it belongs to.",
    (
        replace(RESOURCE, refers=None),
        PARTICIPANT,
        Column("kind", "text", "The kind of resource", aliases=("type", "resource type"), choices=KINDS),
        replace(LOCATION, aliases=(*LOCATION.aliases, "location id", *LOCATION_ID.aliases)),
        replace(ZONE, about="The resource's zone, used for zonal reserve prices and local uplift"),
        Column(
            "elasticity", "number", "A load's price elasticity, used for Ramsey uplift. It cannot be 0", False
        ),
        Column(
            "group",
            "text",
            "Any label by which to group totals, such as a fuel or a class of customer",
            False,
        ),
    ),
    ("resource",),
)
PARTICIPANTS = Table(
    "participants",
    "The participants' names and addresses. They are used only on statements.",
    (
        PARTICIPANT,
        Column("name", "text", "The name on the statement", aliases=("participant name", "legal name")),
        Column("address", "text", "The address on the statement", False),
    ),
    ("participant",),
)
UNITS = Table(
    "units",
    "The limits and fixed costs of units that are committed.",
    (
        RESOURCE,
        Column(
            "min_mw", "number", "Minimum output when the unit is on", unit="MW", aliases=("pmin", "eco min")
        ),
        _amount("max_mw", "Maximum output", "MW", True, "pmax", "eco max"),
        Column(
            "no_load_cost",
            "number",
            "Cost of each hour that the unit is on",
            unit="$/h",
            aliases=("no load",),
        ),
        _amount("startup_cost", "Cost of one start", "$", True, "start cost", "startup"),
        _amount("shutdown_cost", "Cost of one stop", "$", False, "stop cost"),
        _amount(
            "min_up_hours", "Minimum time that the unit must stay on", "h", False, "min up", "min run time"
        ),
        _amount(
            "min_down_hours",
            "Minimum time that the unit must stay off",
            "h",
            False,
            "min down",
            "min down time",
        ),
        _amount("ramp_mw_per_hour", "Maximum change in output from one hour to the next", "MW", False),
        _amount(
            "ramp_down_mw_per_hour",
            "Maximum fall in output from one hour to the next. If blank, `ramp_mw_per_hour` applies",
            "MW",
            False,
        ),
        _amount("startup_mw", "Maximum output in the first period after a start", "MW", False),
        _amount("shutdown_mw", "Maximum output in the last period before a shutdown", "MW", False),
        _amount(
            "initial_mw",
            "Output in the period before the day. A value above 0 means that the unit was on",
            "MW",
            False,
        ),
    ),
    ("resource",),
)
OFFERS = Table(
    "offers",
    "Sellers' offers and buyers' bids, as step curves. The last block's price also applies to any MW above "
    "that block. If several curves apply, the most specific one is used. A curve for a given hour takes "
    "priority over an all-day curve for a given market.",
    (
        RESOURCE,
        _amount("mw", "The block's upper end", "MW"),
        Column("price", "number", "The block's price", unit="$/MWh", aliases=("offer price", "bid price")),
        replace(MARKET, required=False, about="The market that the curve is for, or blank for both markets"),
    ),
    ("resource", "market", "mw"),
    "hourly",
)
COMMITMENTS = Table(
    "commitments",
    "When units were on, and why. A commitment has a make-whole guarantee unless its reason is `self`.",
    (
        MARKET,
        RESOURCE,
        Column(
            "start",
            "time",
            "When the commitment starts. This may be before the day",
            aliases=("start time", "from"),
        ),
        Column(
            "end",
            "time",
            "When the commitment ends. This may be after the day",
            aliases=("end time", "to", "stop"),
        ),
        Column(
            "reason",
            "text",
            "Why the unit was on",
            False,
            aliases=("commitment reason", "commitment type"),
            choices={
                "economic": ("econ",),
                "reliability": ("ruc",),
                "self": ("self schedule", "self scheduled", "self commit", "self committed"),
            },
            default="economic",
        ),
        replace(ZONE, about="If you give a zone, the commitment's uplift is local to that zone"),
        _amount(
            "startup_cost",
            "Overrides the unit's start-up cost, such as for a hot or cold start",
            "$",
            False,
            "start cost",
        ),
    ),
    ("market", "resource"),
    "span",
    days_before=7,  # minimum up and down times reach back over midnight
    later_rows=LATER_COMMITMENTS,
)


QUALITY = Column(
    "quality",
    "text",
    "Blank means actual. A reading marked missing is a gap, even if the row has a number. The qualities are",
    False,
    aliases=("quality flag", "data quality", "reading quality", "read quality", "quality code"),
    choices={
        "actual": ("a", "act", "ok", "good", "valid", "measured", "metered", "real"),
        "estimated": ("e", "est", "estimate", "s", "substituted", "substitute", "interpolated"),
        "missing": ("m", "miss", "gap", "null", "no data", "no reading", "not read", "n/a"),
    },
    other_words=True,
)


def _quantities(name: str, about: str, market: Literal["DA", "RT"], *more: Column) -> Table:
    return Table(name, about, (RESOURCE, MW, *more), ("resource",), market)


CORE_TABLES = (
    RESOURCES,
    PARTICIPANTS,
    _prices("DA", "Day-ahead"),
    _prices("RT", "Real-time"),
    _quantities(
        "da_awards",
        "The quantities that cleared in the day-ahead market. A missing row counts as 0 MW.",
        "DA",
    ),
    _quantities(
        "rt_meter",
        "Meter readings. Every physical resource needs readings for the whole day. "
        "Virtual resources have no rows.",
        "RT",
        QUALITY,
    ),
    _quantities(
        "rt_dispatch",
        "The operator's dispatch instructions. A resource that has any rows needs rows for the whole day.",
        "RT",
    ),
    UNITS,
    OFFERS,
    COMMITMENTS,
)
PRICE_TABLES = {"DA": "da_prices", "RT": "rt_prices"}
REAL_TIME_TABLES = frozenset(table.name for table in CORE_TABLES if table.timing == "RT")
