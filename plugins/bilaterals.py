"""Bilateral contracts: scheduled in a net pool, and contracts for differences in a gross one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from operator import add

from settle.plugin import (
    MARKET,
    MW,
    PARTICIPANT,
    TIME_OF_USE,
    Amount,
    Column,
    Day,
    Ledger,
    Price,
    PricedCharge,
    Problems,
    Quantity,
    Settings,
    Table,
    check_time_of_use,
    hookimpl,
)

from .shared.ftr_settings import FtrSettings
from .shared.path_columns import path_end, term_of


class _Party:
    """The contracts' amounts, on the lines of their sellers or of their buyers."""

    def __init__(self, day: Day, role: str, ledger: Ledger | None = None) -> None:
        self._day, self._mw = (
            day,
            Quantity.of_rows(day, "bilaterals", "contract", participant=role).in_time_of_use(),
        )
        self._adders = ledger.working("dpa_adders") if ledger else None

    def _price(self, market: str, end: str) -> Price:
        price = Price.energy(self._day, market, at=end)
        if market == "RT" or self._adders is None:
            return price
        return price + Price.by_hour(self._day, self._adders["adder"], "DPA adder")

    def at(self, end: str) -> Amount:
        """MW x the settled price at the source or the sink, in each contract's own market."""
        markets = self._day.config.markets
        return reduce(add, (self._mw.where("market", name) * self._price(name, end) for name in markets))

    @property
    def agreed(self) -> Amount:
        """MW x the contract's price, and nothing where that is blank."""
        return self._mw.where("price") * Price.own("price")


def _energy(seller: _Party, buyer: _Party) -> list[Amount]:
    return [-seller.at("source"), buyer.at("sink")]


def _transmission(seller: _Party, buyer: _Party) -> list[Amount]:
    return [(buyer.at("source").rounded() - buyer.at("sink").rounded()).on_quantity_of(-buyer.at("sink"))]


def _payment(seller: _Party, buyer: _Party) -> list[Amount]:
    return [seller.agreed, -buyer.agreed]


def _difference(seller: _Party, buyer: _Party) -> list[Amount]:
    """Each party's net-pool lines, summed, in which the sink's price cancels."""

    def sellers_gain(party: _Party) -> Amount:
        return (party.agreed.rounded() - party.at("source").rounded()).on_quantity_of(party.at("source"))

    return [sellers_gain(seller), -sellers_gain(buyer)]


def _charge(
    code: str, title: str, formula: str, pool: str, amounts: Callable[[_Party, _Party], list[Amount]]
) -> PricedCharge:
    def amount(day: Day, ledger: Ledger) -> list[Amount]:
        if not day.has("bilaterals") or day.setting("energy.pool", "net") != pool:
            return []
        return amounts(_Party(day, "seller", ledger), _Party(day, "buyer", ledger))

    return PricedCharge(code, title, "contract", formula, amount=amount, reads=["DPA_PRICE"], place=55)


def check(day: Day, problems: Problems) -> None:
    rows = day.table("bilaterals")
    same = rows["seller"].astype(str) == rows["buyer"].astype(str)
    problems.at(rows[same], "buyer", "the buyer is also the seller", "Correct the buyer or the seller.")
    again = rows["contract"].duplicated() & ~rows.duplicated(["contract", "seller", "buyer"])
    problems.at(
        rows[again],
        "contract",
        "another row has the same contract name with a different buyer or seller",
        "Give each contract its own name.",
    )
    problems.at(
        rows[~rows["market"].isin(day.config.markets)],
        "market",
        "the contract's market is not settled on this day",
        "Correct the market, or add that market's tables and list it in the setting markets.",
    )
    check_time_of_use(day, "bilaterals", problems)
    for end in ("source", "sink") if len(rows) else ():
        _Party(day, "buyer").at(end).require_prices(problems)


@hookimpl
def settle_tables() -> list[Table]:
    columns = (
        Column("contract", "text", "The contract's name", aliases=("contract id", "contract name")),
        replace(PARTICIPANT, name="seller", about="The participant that sells", aliases=()),
        replace(PARTICIPANT, name="buyer", about="The participant that buys", aliases=()),
        path_end("source", "The location where the seller delivers the energy"),
        path_end("sink", "The location where the buyer takes the energy"),
        replace(MW, about="The contract's size", negative=False),
        Column(
            "price",
            "number",
            "The contract's price. Leave it blank if the buyer pays the seller outside the market",
            False,
            "$/MWh",
            ("contract price", "strike", "strike price"),
        ),
        replace(MARKET, required=False, default="DA", about="The market whose prices settle the contract"),
        replace(TIME_OF_USE, aliases=("tou", "peak type", "peak class")),
        *term_of("contract"),
    )
    about = (
        "Contracts between two participants. If a contract's size or price changes, give one row for each "
        "period."
    )
    return [Table("bilaterals", about, columns, ("contract", "market", "time_of_use"), "span", check)]


@hookimpl
def settle_settings() -> list[type[Settings]]:
    return [FtrSettings]


@hookimpl
def settle_rules() -> Iterator[PricedCharge]:
    yield _charge(
        "CONTRACT_ENERGY",
        "Contract energy",
        "The seller pays MWh x the price at the source. The buyer is paid MWh x the price at the sink",
        "net",
        _energy,
    )
    yield _charge(
        "CONTRACT_TRANSMISSION",
        "Contract transmission",
        "MWh x (the price at the source - the price at the sink), paid to the buyer",
        "net",
        _transmission,
    )
    yield _charge(
        "CONTRACT_PAYMENT",
        "Contract payment",
        "MWh x the contract's price, paid by the buyer to the seller",
        "net",
        _payment,
    )
    yield _charge(
        "CONTRACT_DIFFERENCE",
        "Contract for differences",
        "MWh x (the contract's price - the price at the source), paid by the buyer to the seller",
        "gross",
        _difference,
    )
