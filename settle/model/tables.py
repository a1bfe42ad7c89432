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
"""The column `resource`, for a table of your own. Its names must be in `resources`."""
PARTICIPANT = Column(
    "participant",
    "text",
    "Who is paid or pays",
    aliases=("market participant", "participant id", "owner", "holder", "customer", "company", "qse"),
    refers="participant",
)
"""The column `participant`. `dataclasses.replace` gives it another name."""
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
    "A second name for the location, by which resources may also refer to it",
    required=False,
    aliases=("pnode id", "node id", "ptid"),
)
ZONE = Column("zone", "text", "Blank for the whole system", False, aliases=("load zone",), refers="zone")
"""The optional column `zone`."""
MARKET = Column("market", "text", "Day-ahead or real time", choices=MARKETS, aliases=("market type",))
"""The column `market`: DA or RT."""
MW = Column(
    "mw",
    "number",
    "The average over the interval, positive in the resource's own direction",
    unit="MW",
    aliases=("megawatts", "cleared mw", "award mw", "awarded mw", "metered mw", "meter mw", "dispatch mw"),
)
"""The column `mw`. In a table with intervals, files may give `mwh` in its place."""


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
    about = f"{name} prices. One is needed only where a quantity or a right needs it."
    return Table(f"{market.lower()}_prices", about, columns, ("location",), market)


def _amount(name: str, about: str, unit: str, required: bool = True, *aliases: str) -> Column:
    return Column(name, "number", about, required, unit, aliases, negative=False)


RESOURCES = Table(
    "resources",
    "Everything that buys or sells, and whose it is.",
    (
        replace(RESOURCE, refers=None),
        PARTICIPANT,
        Column("kind", "text", "What it is", aliases=("type", "resource type"), choices=KINDS),
        replace(LOCATION, aliases=(*LOCATION.aliases, "location id", *LOCATION_ID.aliases)),
        replace(ZONE, about="For zonal reserve prices and local uplift"),
        Column("elasticity", "number", "A load's price elasticity, for Ramsey uplift; not 0", False),
        Column("group", "text", "Any text to add up by, such as a fuel or a class of customer", False),
    ),
    ("resource",),
)
PARTICIPANTS = Table(
    "participants",
    "Names and addresses, for statements only.",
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
        Column("min_mw", "number", "Least output when on", unit="MW", aliases=("pmin", "eco min")),
        _amount("max_mw", "Greatest output", "MW", True, "pmax", "eco max"),
        Column("no_load_cost", "number", "Cost of being on", unit="$/h", aliases=("no load",)),
        _amount("startup_cost", "Cost of one start", "$", True, "start cost", "startup"),
        _amount("min_up_hours", "Least time on", "h", False, "min up", "min run time"),
        _amount("min_down_hours", "Least time off", "h", False, "min down", "min down time"),
        _amount("ramp_mw_per_hour", "Greatest change from hour to hour", "MW", False),
        _amount("ramp_down_mw_per_hour", "Greatest fall from hour to hour; blank for the ramp", "MW", False),
        _amount("startup_mw", "Greatest output in a run's first hour", "MW", False),
        _amount("shutdown_mw", "Greatest output in a run's last hour", "MW", False),
        _amount("initial_mw", "Output in the hour before the day; above 0 the unit is on", "MW", False),
    ),
    ("resource",),
)
OFFERS = Table(
    "offers",
    "Step curves: sellers' offers and buyers' bids. The last price goes on past the last block. "
    "The most specific curve wins, hour before market.",
    (
        RESOURCE,
        _amount("mw", "The block's upper end", "MW"),
        Column("price", "number", "The block's price", unit="$/MWh", aliases=("offer price", "bid price")),
        replace(MARKET, required=False, about="Blank for both markets"),
    ),
    ("resource", "market", "mw"),
    "hourly",
)
COMMITMENTS = Table(
    "commitments",
    "When units were on, and why. A commitment whose reason is not `self` is guaranteed.",
    (
        MARKET,
        RESOURCE,
        Column("start", "time", "May lie before the day", aliases=("start time", "from")),
        Column("end", "time", "May lie after the day", aliases=("end time", "to", "stop")),
        Column(
            "reason",
            "text",
            "Why it was on",
            False,
            aliases=("commitment reason", "commitment type"),
            choices={
                "economic": ("econ",),
                "reliability": ("ruc",),
                "self": ("self schedule", "self scheduled", "self commit", "self committed"),
            },
            default="economic",
        ),
        replace(ZONE, about="Makes the uplift local to that zone"),
        _amount("startup_cost", "In place of the unit's, for a hot or cold start", "$", False, "start cost"),
    ),
    ("market", "resource"),
    "span",
    days_before=7,  # minimum up and down times reach back over midnight
    later_rows=LATER_COMMITMENTS,
)


QUALITY = Column(
    "quality",
    "text",
    "Blank is actual. A missing reading is a gap, whatever number stands beside it",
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
    _quantities("da_awards", "What cleared day-ahead. A missing row is 0 MW.", "DA"),
    _quantities(
        "rt_meter", "Every physical resource covers the whole day. Virtuals have no rows.", "RT", QUALITY
    ),
    _quantities("rt_dispatch", "The operator's instruction. A resource with rows covers the day.", "RT"),
    UNITS,
    OFFERS,
    COMMITMENTS,
)
PRICE_TABLES = {"DA": "da_prices", "RT": "rt_prices"}
REAL_TIME_TABLES = frozenset(table.name for table in CORE_TABLES if table.timing == "RT")
