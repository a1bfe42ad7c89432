"""Returns what is left in the energy pool, of either sign, to physical load."""

from collections.abc import Iterator
from fractions import Fraction

import pandas as pd

from settle.plugin import Charge, Day, Ledger, Report, Rule, Section, hookimpl, refusal
from settle.plugin.arrays import MWH, split_into_lines
from settle.plugin.wording import Explanation, Inquiry, explain_share, money_text, sources_of

CODE = "SURPLUS_RETURN"


def _others(ledger: Ledger) -> list[str]:
    return [code for code in ledger.pool("energy") if code != CODE]


def _surplus(ledger: Ledger) -> int:
    return -ledger.total(*_others(ledger))


def return_surplus(day: Day, ledger: Ledger) -> pd.DataFrame | None:
    """SURPLUS_RETURN = the pool's surplus x own load / all load."""
    surplus, load = _surplus(ledger), day.physical_load.sum(1)
    if surplus and not load.any():
        raise refusal(
            f"The energy pool holds {money_text(surplus)} system-wide, and there is no load to return it to",
            "Add the market's loads, or set scope = \"portfolio\" if these are one participant's positions.",
        )
    return split_into_lines(CODE, day.resources.owners, surplus, load, load) if surplus else None


def _parts(ledger: Ledger) -> dict[str, int]:
    codes = _others(ledger)
    parts = {
        "Congestion": -ledger.total(*codes, column="congestion_cents"),
        "Losses": -ledger.total(*codes, column="loss_cents"),
        "Paid to transmission rights": -ledger.total("FTR_CREDIT", "FTR_SHORTFALL"),
    }
    return parts | {"The rest": _surplus(ledger) - sum(parts.values())}


def explain(inquiry: Inquiry) -> Explanation:
    day, ledger = inquiry.day, inquiry.ledger
    sources = sources_of(inquiry.rows(day.load_table, resource=inquiry.line.resource))
    share = explain_share(
        _surplus(ledger), day.physical_load.sum(1), inquiry.resource_row, "MWh", Fraction(1, MWH), sources
    )
    share.facts["The pool's parts"] = "; ".join(
        f"{name.lower()} {money_text(cents)}" for name, cents in _parts(ledger).items()
    )
    return share


def report(day: Day, ledger: Ledger) -> Iterator[Section]:
    if day.config.scope == "market":
        yield Section(
            "The surplus in its parts",
            "What the energy pool collected beyond what it paid, returned to load. The rest is the energy "
            "part of prices on unbalanced MWh, demand response, rounding, "
            "and prices that have no components.",
            pd.DataFrame(list(_parts(ledger).items()), columns=["part", "amount_cents"]),
            total=True,
        )


@hookimpl
def settle_rules() -> list[Rule]:
    formula = "What is left in the energy pool x your load / all load"
    charge = Charge(CODE, "Share of the market surplus", "energy", formula, explain, allocated=True)
    return [Rule(return_surplus, [charge], closes="energy")]


@hookimpl
def settle_reports() -> list[Report]:
    return [Report(report, place=10)]
