"""Returns what is left in the energy pool, of either sign, to physical load."""

from collections.abc import Iterator

import pandas as pd

from settle.plugin import Day, Ledger, PoolShare, Quantity, Report, Section, hookimpl
from settle.plugin.wording import Explanation, Inquiry, money_text

CODE = "SURPLUS_RETURN"


def _parts(ledger: Ledger) -> dict[str, int]:
    codes = [code for code in ledger.pool("energy") if code != CODE]
    parts = {
        "Congestion": -ledger.total(*codes, column="congestion_cents"),
        "Losses": -ledger.total(*codes, column="loss_cents"),
        "Paid to transmission rights": -ledger.total("FTR_CREDIT", "FTR_SHORTFALL"),
    }
    return parts | {"The rest": -ledger.total(*codes) - sum(parts.values())}


def _add_parts(inquiry: Inquiry, explanation: Explanation) -> None:
    if inquiry.day.config.scope != "market":
        return
    parts = inquiry.day.kept(CODE, lambda: _parts(inquiry.ledger))
    explanation.facts["The pool's parts"] = "; ".join(
        f"{name.lower()} {money_text(cents)}" for name, cents in parts.items()
    )


def report(day: Day, ledger: Ledger) -> Iterator[Section]:
    if day.config.scope == "market":
        yield Section(
            "The surplus in its parts",
            "The surplus is what the energy pool collected minus what it paid. It is returned to load. "
            'The row called "The rest" covers the energy part of prices on unbalanced MWh, demand '
            "response, rounding, and prices that have no components.",
            pd.DataFrame(list(_parts(ledger).items()), columns=["part", "amount_cents"]),
            total=True,
        )


@hookimpl
def settle_rules() -> Iterator[PoolShare]:
    yield PoolShare(
        CODE,
        "Share of the market surplus",
        "energy",
        "What is left in the energy pool x your load / all load",
        weights=lambda day, ledger: Quantity.physical(day),
        annotate=_add_parts,
    )


@hookimpl
def settle_reports() -> list[Report]:
    return [Report(report, place=10)]
