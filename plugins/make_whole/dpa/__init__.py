"""The Dual Pricing Algorithm: prices move so that side payments are smallest and nobody loses money."""

from settle.plugin import Charge, PricedCharge, Report, Rule, Settings, hookimpl

from .explaining import add_context, explain_charge, explain_payment, report
from .lines import check, dpa_lines, price_amount
from .settings import DpaSettings


@hookimpl
def settle_settings() -> list[type[Settings]]:
    return [DpaSettings]


@hookimpl
def settle_rules() -> list[PricedCharge | Rule]:
    charges = [
        Charge(
            "DPA_PAYMENT",
            "Dual pricing payment",
            "dpa",
            "The amount that brings your day-ahead surplus, including the price adders, up to zero",
            explain_payment,
        ),
        Charge(
            "DPA_CHARGE",
            "Share of dual pricing payments",
            "dpa",
            "The pool's cost x your day-ahead MWh / all payers' MWh, but never more than your remaining "
            "surplus",
            explain_charge,
            allocated=True,
        ),
    ]
    price = PricedCharge(
        "DPA_PRICE",
        "Dual pricing adder",
        "dpa",
        "Day-ahead MWh x the hour's price adder",
        amount=price_amount,
        reads=["DA_ENERGY", "DA_RESERVE"],
        reads_revenue=["DA"],
        annotate=add_context,
        check=check,
    )
    return [
        price,
        Rule(dpa_lines, charges, reads=[*price.reads, price.code], check=check, reads_revenue=["DA"]),
    ]


@hookimpl
def settle_reports() -> list[Report]:
    return [Report(report, place=40)]
