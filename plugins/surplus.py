"""Returns what is left in the energy pool, of either sign, to physical load or to one payee."""

from collections.abc import Iterator

import pandas as pd
from pydantic import Field

from settle.plugin import (
    Day,
    Ledger,
    PoolShare,
    Problems,
    Quantity,
    Report,
    Section,
    Settings,
    Weights,
    hookimpl,
)
from settle.plugin.wording import Explanation, Inquiry, did_you_mean, money_text, one_letter_slips

CODE = "SURPLUS_RETURN"


class SurplusSettings(Settings):
    """Who gets what is left in the energy pool, such as congestion rent."""

    section = "surplus"
    payee: str = Field(
        "", description="The participant that gets all of the surplus, or pays a deficit. If blank, load does"
    )


def _payee(day: Day) -> str:
    return day.settings(SurplusSettings).payee.strip()


def _weights(day: Day, ledger: Ledger) -> Weights | Quantity:
    return Weights.all_to(_payee(day)) if _payee(day) else Quantity.physical(day)


def _check(day: Day, problems: Problems) -> None:
    """A misspelt payee would be paid as a new participant."""
    payee = _payee(day)
    if not payee or day.config.scope != "market":
        return
    known = sorted({*day.table("participants")["participant"], *day.resources["participant"]})
    is_slip = one_letter_slips([payee.casefold()], map(str.casefold, known))
    if payee not in known and (day.has("participants") or is_slip):
        problems.add(
            "surplus.payee is not one of the day's participants",
            did_you_mean(payee, known, "Correct the name, or add it to participants."),
            value=payee,
            setting="surplus.payee",
            code="unknown_participant",
        )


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
            "The surplus is what the energy pool collected minus what it paid. It goes to "
            f"{_payee(day) or 'load'}. "
            'The row called "The rest" covers the energy part of prices on unbalanced MWh, demand '
            "response, rounding, and prices that have no components.",
            pd.DataFrame(list(_parts(ledger).items()), columns=["part", "amount_cents"]),
            total=True,
        )


@hookimpl
def settle_settings() -> list[type[Settings]]:
    return [SurplusSettings]


@hookimpl
def settle_rules() -> Iterator[PoolShare]:
    yield PoolShare(
        CODE,
        "Share of the market surplus",
        "energy",
        "What is left in the energy pool x your load / all load, or all of it if you are its payee",
        weights=_weights,
        check=_check,
        annotate=_add_parts,
    )


@hookimpl
def settle_reports() -> list[Report]:
    return [Report(report, place=10)]
