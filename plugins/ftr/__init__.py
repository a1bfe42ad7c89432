"""Financial transmission rights, funded by the day-ahead congestion rent."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from settle.plugin import (
    MW,
    PARTICIPANT,
    TIME_OF_USE,
    Amount,
    Column,
    Day,
    Ledger,
    PoolShare,
    Price,
    PricedCharge,
    Problems,
    Quantity,
    Report,
    Section,
    Settings,
    Table,
    Weights,
    check_time_of_use,
    hookimpl,
    require_prices,
)
from settle.plugin.arrays import sum_by_group, text_column
from settle.plugin.wording import Explanation, Inquiry, money_text

from ..shared.ftr_settings import FtrSettings
from ..shared.path_columns import path_end, term_of
from .feasibility import check_network, oversold_hours

_SIDES = {"buy": ("bought", "purchase", "b"), "sell": ("sold", "sale", "s")}
_SIDE_WORDS = ("bid type", "trade type", "buy sell", "buy or sell", "transaction type")


def _is_settled(day: Day) -> bool:
    return day.settles("DA") and day.has("ftrs")


def _is_funded(day: Day) -> bool:
    return (
        _is_settled(day) and day.config.scope == "market" and day.settings(FtrSettings).shortfall == "uplift"
    )


def check(day: Day, problems: Problems) -> None:
    if not _is_settled(day):
        return
    rows = day.table("ftrs")
    again = rows["ftr"].duplicated() & ~rows.duplicated(["ftr", "participant", "type", "side"])
    problems.at(
        rows[again],
        "ftr",
        "another row has the same right with a different holder, type or side",
        "Give each right its own name.",
    )
    check_time_of_use(day, "ftrs", problems)
    if _is_funded(day):
        check_network(day, problems)
    before = len(problems.found)
    _value(day).require_prices(problems)
    if day.settings(FtrSettings).price == "lmp":
        return
    if len(problems.found) > before and day.has("da_prices") and not day.prices("DA").has("congestion"):
        problems.warn(
            'If the prices have no components, as in ERCOT, set ftr.price = "lmp" to value rights at the '
            "whole price.",
            "no_price_parts",
        )
    if day.config.scope == "market" and day.prices("DA").has("congestion") and not problems:
        require_prices(day, "DA", day.mw("da_awards"), day.table("resources"), problems, part="congestion")
    if len(problems.found) > before and day.prices("DA").has("congestion"):
        _point_at_bare_prices(day, problems)


def _point_at_bare_prices(day: Day, problems: Problems) -> None:
    """Points at the prices that lack a congestion part, as after a patch. The gap's message does not."""
    rights, rows, prices = day.table("ftrs"), day.table("da_prices"), day.prices("DA")
    used = [*prices.rows_of(rights["source"]), *prices.rows_of(rights["sink"]), *day.price_rows("DA")]
    bare = rows[rows["congestion"].isna() & np.isin(prices.rows_of(rows["location"]), used)]
    problems.at(
        bare,
        "lmp",
        "the price has no congestion part, which is needed to pay transmission rights",
        "Fill in the column congestion for every price.",
        code="missing_congestion",
    )


def _value(day: Day) -> Amount:
    """MW x (sink - source). An option's hour is at least zero, and a sold right is the opposite."""
    rows, held = day.table("ftrs"), Quantity.of_rows(day, "ftrs", "ftr")
    part = day.settings(FtrSettings).price
    sink, source = (Price.energy(day, "DA", at=end, part=part) for end in ("sink", "source"))

    def of_side(side: str) -> Amount:
        mw = held.in_time_of_use().where("side", side)
        value = (mw * (sink - source)).never_negative("The holder of an option never pays", type="option")
        return -value if side == "sell" else value

    return reduce(add, map(of_side, sorted(rows["side"].unique())))


def _rent(day: Day) -> int:
    """The sum of -side x DA MW x `ftr.price`, rounded once."""

    def add_up() -> int:
        prices = day.prices("DA").part(day.settings(FtrSettings).price)
        congestion = day.mw("da_awards").priced(prices, day.price_rows("DA"))
        return int((congestion.sum(1) * -day.resources.side).sum().cents()[0])

    return day.kept("ftr rent", add_up)


def _funding(day: Day, ledger: Ledger) -> tuple[int, int]:
    """The credits of the rights whose day is positive, and how much of those the rent cannot pay."""
    if not _is_settled(day):
        return 0, 0
    lines = ledger.lines("FTR_CREDIT")
    rights = text_column(lines["resource"])
    credits = sum_by_group(rights.codes, lines["amount_cents"].to_numpy(), len(rights.categories))
    owed = int(credits[credits > 0].sum())
    return owed, min(max(int(credits.sum()) - _rent(day), 0), owed)


def _carried_cents(day: Day, ledger: Ledger) -> int:
    """The sum over hours of s x the net credits, rounded once; s is the share that is feasible."""
    oversold = day.kept(oversold_hours, lambda: oversold_hours(day))
    credits = ledger.lines("FTR_CREDIT").groupby("hour")["amount_cents"].sum().to_dict()
    exact = sum(
        (
            int(cents) * (oversold[hour].share if hour in oversold else 1)
            for hour, cents in credits.items()
            if isinstance(hour, int)
        ),
        Fraction(),
    )
    return int(exact + Fraction(1 if exact > 0 else -1, 2))


def _made_whole(day: Day, ledger: Ledger) -> int:
    """The part of the shortfall that does not come from overselling."""
    if not _is_funded(day):
        return 0
    cents = min(max(_carried_cents(day, ledger) - _rent(day), 0), -ledger.total("FTR_SHORTFALL"))
    hours: dict[str, list[str]] = {}
    for hour, found in day.kept(oversold_hours, lambda: oversold_hours(day)).items():
        hours.setdefault(found.constraint, []).append(day.clock.labels[hour])
    for name, labels in hours.items():
        ledger.warn(
            f"The rights oversell the constraint {name} in hours ending {', '.join(labels)}. "
            "Their holders pay the part of the shortfall that this causes.",
            "oversold",
        )
    return cents


def _shortfalls(day: Day, ledger: Ledger) -> Weights:
    lines = ledger.lines("FTR_SHORTFALL")
    return Weights.of_payments(lines.assign(amount_cents=-lines["amount_cents"]))


def _add_feasibility(inquiry: Inquiry, explanation: Explanation) -> None:
    day = inquiry.day
    if not _is_funded(day):
        return
    _add_funding(inquiry, explanation)
    explanation.market_facts["Credits that the network could carry"] = money_text(
        _carried_cents(day, inquiry.ledger)
    )
    rows = [
        (
            day.clock.labels[hour],
            found.constraint,
            float(found.limit_mw),
            float(found.flow_mw),
            float(found.share),
        )
        for hour, found in day.kept(oversold_hours, lambda: oversold_hours(day)).items()
    ]
    columns = ["hour_ending", "constraint", "limit_MW", "rights_MW", "carried_share"]
    explanation.tables["Oversold hours"] = pd.DataFrame(rows, columns=columns)


def _add_funding(inquiry: Inquiry, explanation: Explanation) -> None:
    if inquiry.day.config.scope != "market":
        return
    explanation.market_facts["Credits, net"] = money_text(inquiry.ledger.total("FTR_CREDIT"))
    explanation.market_facts["Congestion rent"] = money_text(_rent(inquiry.day))


def report(day: Day, ledger: Ledger) -> Iterator[Section]:
    if not _is_settled(day) or day.config.scope != "market":
        return
    owed, gap = _funding(day, ledger)
    net, rent = ledger.total("FTR_CREDIT"), _rent(day)
    items = {
        "Day-ahead congestion rent": rent,
        "Collected from rights whose day is negative": owed - net,
        "Owed to rights whose day is positive": -owed,
        "Shortfall borne by those rights": gap,
    }
    yield Section(
        "FTR funding",
        f"Rights with a positive total for the day were paid {1 - gap / owed if owed else 1:.1%} of their "
        "credits. The total of this table goes into the surplus.",
        pd.DataFrame(list(items.items()), columns=["item", "amount_cents"]),
        total=True,
    )


@hookimpl
def settle_tables() -> list[Table]:
    kinds = {"obligation": ("obl",), "option": ("opt",)}
    columns = (
        Column("ftr", "text", "The right's name", aliases=("ftr id", "crr", "crr id", "tcc", "right")),
        PARTICIPANT,
        path_end("source", "The location where the right starts"),
        path_end("sink", "The location where the right ends"),
        replace(MW, about="The right's size"),
        Column(
            "type",
            "text",
            "The type of right. An option's value in an hour is never negative",
            False,
            "",
            ("hedge type",),
            kinds,
            "obligation",
        ),
        Column(
            "side",
            "text",
            "Whether the right was bought or sold. A sold right's lines have the opposite sign",
            False,
            "",
            _SIDE_WORDS,
            _SIDES,
            "buy",
        ),
        TIME_OF_USE,
        *term_of("right"),
    )
    about = (
        "Financial transmission rights. They need `congestion` in `da_prices`, unless `ftr.price` is `lmp`."
    )
    return [Table("ftrs", about, columns, ("ftr",), "span", check)]


@hookimpl
def settle_settings() -> list[type[Settings]]:
    return [FtrSettings]


@hookimpl
def settle_rules() -> Iterator[PricedCharge | PoolShare]:
    yield PricedCharge(
        "FTR_CREDIT",
        "Transmission right credit",
        "energy",
        "MW x (day-ahead congestion at the sink - congestion at the source). "
        "An option is never negative in any hour",
        amount=lambda day, ledger: _value(day) if _is_settled(day) else None,
    )
    yield PoolShare(
        "FTR_SHORTFALL",
        "Transmission right shortfall",
        "energy",
        "The credits that the congestion rent cannot cover x this right's credit / all positive credits",
        weights=lambda day, ledger: Weights.of_payments(ledger.lines("FTR_CREDIT")),
        of=["FTR_CREDIT"],
        total=lambda day, ledger: -_funding(day, ledger)[1],
        annotate=_add_funding,
    )
    yield PoolShare(
        "FTR_MAKE_WHOLE",
        "Transmission right make-whole",
        "uplift",
        "The shortfall that does not come from overselling x this right's shortfall / all shortfalls",
        weights=_shortfalls,
        of=["FTR_CREDIT", "FTR_SHORTFALL"],
        total=_made_whole,
        annotate=_add_feasibility,
    )


@hookimpl
def settle_reports() -> list[Report]:
    return [Report(report, place=20)]
