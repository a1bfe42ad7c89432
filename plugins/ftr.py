"""Financial transmission rights, funded by the day-ahead congestion rent."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import (
    LOCATION,
    MW,
    PARTICIPANT,
    Charge,
    Column,
    Day,
    Ledger,
    Problems,
    Report,
    Rule,
    Section,
    Series,
    Table,
    hookimpl,
    named_rows,
    require_prices,
)
from settle.plugin.arrays import (
    MWH,
    Exact,
    Ints,
    Layout,
    Steps,
    fill_blanks,
    make_lines,
    positions_in,
    split_into_lines,
    subset,
    sum_by_group,
    text_column,
)
from settle.plugin.wording import (
    Explanation,
    Inquiry,
    Term,
    explain_share,
    money_text,
    number_text,
    sources_of,
    total_of,
)


def _held(day: Day) -> Steps:
    """The MW of each row of the table over time."""
    rows = day.table("ftrs")
    return day.kept(
        "ftr mw",
        lambda: Layout(day.clock, rows, np.arange(len(rows)), len(rows)).steps(rows["mw"].to_numpy()),
    )


def _is_settled(day: Day) -> bool:
    return day.settles("DA") and day.has("ftrs")


def check(day: Day, problems: Problems) -> None:
    if not _is_settled(day):
        return
    rows = day.table("ftrs")
    again = rows["ftr"].duplicated() & ~rows.duplicated(["ftr", "participant", "type"])
    problems.at(
        rows[again], "ftr", "another row gives this right another holder or type", "Give it its own name."
    )
    for end in ("source", "sink"):
        require_prices(day, "DA", _held(day), rows, problems, end, "congestion")
    if day.config.scope == "market" and day.prices("DA").has("congestion") and not problems:
        require_prices(day, "DA", day.mw("da_awards"), day.table("resources"), problems, part="congestion")


def _rights(day: Day) -> tuple[pd.DataFrame, Ints]:
    """The holder and name of each right, and its first row in the table."""

    def find() -> tuple[pd.DataFrame, Ints]:
        rows = day.table("ftrs")
        firsts = np.flatnonzero(np.diff(text_column(rows["ftr"]).codes, prepend=-1))
        return subset(rows[["participant", "ftr"]], firsts).rename(columns={"ftr": "resource"}), firsts

    return day.kept("ftr rights", find)


def credits(day: Day, ledger: Ledger) -> pd.DataFrame | None:
    """FTR_CREDIT = MW x (congestion at the sink - at the source); an option's hour is at least zero."""
    if not _is_settled(day):
        return None
    rows, prices, held = day.table("ftrs"), day.prices("DA"), _held(day)
    areas = prices.part("congestion").areas(held.edges)
    spread = areas[prices.rows_of(rows["sink"])] - areas[prices.rows_of(rows["source"])]
    owners, firsts = _rights(day)
    value = Exact.product(held.values, spread).runs(held.hour_firsts).runs(firsts, axis=0)
    is_option = np.asarray(rows["type"] == "option")[firsts, None]
    energy = np.add.reduceat(held.hourly, firsts) if len(firsts) < len(rows) else held.hourly
    return make_lines("FTR_CREDIT", owners, value * ~(is_option & (value.near < 0)), energy / MWH)


def _rent(day: Day) -> int:
    """The sum of -side x DA MW x congestion, rounded once."""

    def add_up() -> int:
        congestion = day.mw("da_awards").priced(day.prices("DA").part("congestion"), day.price_rows("DA"))
        return int((congestion.sum(1) * -day.resources.side).sum().cents()[0])

    return day.kept("ftr rent", add_up)


def _funding(day: Day, ledger: Ledger) -> tuple[Ints, int]:
    """Each right's credit for the day if it is positive, and how much of those the rent cannot pay."""
    lines, (owners, _) = ledger.lines("FTR_CREDIT"), _rights(day)
    rights = positions_in(lines["resource"], text_column(owners["resource"]).categories)
    owed = sum_by_group(rights, lines["amount_cents"].to_numpy(), len(owners))
    positive = np.maximum(owed, 0)
    return positive, min(max(int(owed.sum()) - _rent(day), 0), int(positive.sum()))


def shortfall(day: Day, ledger: Ledger) -> pd.DataFrame | None:
    """FTR_SHORTFALL = -(net credits - rent) x own credit / all positive credits."""
    if not _is_settled(day):
        return None
    positive, gap = _funding(day, ledger)
    return split_into_lines("FTR_SHORTFALL", _rights(day)[0], -gap, positive, None) if gap else None


def _rows_of_right(day: Day, name: str) -> list[Any]:
    rows = day.table("ftrs")
    rows = subset(rows, np.asarray(rows["ftr"] == name))
    starts, ends = fill_blanks(rows["start"], day.clock.start), fill_blanks(rows["end"], day.clock.end)
    return list(named_rows(rows.assign(interval_start=starts, interval_end=ends)))


def explain_credit(inquiry: Inquiry) -> Explanation:
    day, name = inquiry.day, inquiry.line.resource
    terms: list[Term] = []
    for row in day.kept(("right", name), lambda: _rows_of_right(day, name)):
        for end, location, sign in (("Sink", row.sink, 1), ("Source", row.source, -1)):
            prices = inquiry.energy_prices("DA", location)
            terms += inquiry.priced(f"{end} {location}", Series([row]), prices, "congestion", sign)
    value, kind = total_of(terms), row.type
    formula = (
        f"MW x congestion at the sink less at the source: {'; '.join(term.calculation for term in terms[:2])}"
    )
    if kind == "option" and value < 0:
        terms.append(Term("An option never pays", -value))
    return Explanation(f"{formula} = {number_text(value)}", terms, {"Type": kind})


def explain_shortfall(inquiry: Inquiry) -> Explanation:
    day = inquiry.day
    positive, gap = day.kept("ftr funding", lambda: _funding(day, inquiry.ledger))
    right = int(np.argmax(_rights(day)[0]["resource"] == inquiry.line.resource))
    sources = sources_of(inquiry.rows("ftrs", ftr=inquiry.line.resource))
    share = explain_share(-gap, positive, right, "dollars of credit", Fraction(1, 100), sources)
    share.facts["Credits, net"] = money_text(inquiry.ledger.total("FTR_CREDIT"))
    share.facts["Congestion rent"] = money_text(_rent(day))
    return share


def report(day: Day, ledger: Ledger) -> Iterator[Section]:
    if not _is_settled(day) or day.config.scope != "market":
        return
    positive, gap = _funding(day, ledger)
    owed, net, rent = int(positive.sum()), ledger.total("FTR_CREDIT"), _rent(day)
    items = {
        "Day-ahead congestion rent": rent,
        "Collected from rights whose day is negative": owed - net,
        "Owed to rights whose day is positive": -owed,
        "Shortfall borne by those rights": gap,
    }
    yield Section(
        "FTR funding",
        f"Rights whose day is positive were paid {1 - gap / owed if owed else 1:.1%} of their credits. "
        "The total goes into the surplus.",
        pd.DataFrame(list(items.items()), columns=["item", "amount_cents"]),
        total=True,
    )


@hookimpl
def settle_tables() -> list[Table]:
    kinds = {"obligation": ("obl",), "option": ("opt",)}
    columns = (
        Column("ftr", "text", "The right's name", aliases=("ftr id", "crr", "crr id", "tcc", "right")),
        PARTICIPANT,
        replace(LOCATION, name="source", about="Where it starts", aliases=("source node", "source name")),
        replace(LOCATION, name="sink", about="Where it ends", aliases=("sink node", "sink name")),
        replace(MW, about="Its size"),
        Column("type", "text", "An option never pays", False, "", ("hedge type",), kinds, "obligation"),
        Column(
            "start", "time", "Blank if it began before the day", False, aliases=("start date", "start time")
        ),
        Column(
            "end",
            "time",
            "Blank if it outlasts the day",
            False,
            aliases=("end date", "end time"),
        ),
    )
    about = "Financial transmission rights. They need the `congestion` column of `da_prices`."
    return [Table("ftrs", about, columns, ("ftr",), "span", check)]


@hookimpl
def settle_rules() -> list[Rule]:
    credit = Charge(
        "FTR_CREDIT",
        "Transmission right credit",
        "energy",
        "MW x (day-ahead congestion at the sink - at the source); an option's hour is never negative",
        explain_credit,
    )
    gap = Charge(
        "FTR_SHORTFALL",
        "Transmission right shortfall",
        "energy",
        "Credits beyond the congestion rent x this right's credit / all positive credits",
        explain_shortfall,
        allocated=True,
    )
    return [Rule(credits, [credit]), Rule(shortfall, [gap], reads=["FTR_CREDIT"])]


@hookimpl
def settle_reports() -> list[Report]:
    return [Report(report, place=20)]
