"""The Dual Pricing Algorithm (DPA): prices move so that side payments are smallest and nobody loses money.

Source: Hytowitz, O'Neill and Eldridge, "Multi-Period Dual Pricing Algorithm for Cost Allocation in Non-Convex
Electricity Markets", slides, Federal Energy Regulatory Commission.

Quantities stay as they cleared. A linear program chooses an adder a[h] to the price of each hour, and a side
payment m[r] to each protected resource:

    minimise    sum of m[r]  +  penalty x sum of abs(a[h]) / price[h]
    subject to  surplus[r] + sum of mwh[r, h] x a[h] + m[r] >= 0    nobody loses money
                m[r] >= 0
                a[h] >= floor[h]                                    no unserved buyer would want to buy

Here mwh is positive for a seller and negative for a buyer, and surplus is at the given prices.

The slides' example has one hour, at a price of 60. B offers at 60, sells 90 MWh and costs 500 to start, so it
loses 500. The adder is 500 / 90 = 5.56. BUYER2 bid only 63 for its 30 MWh, so it is paid
30 x (65.56 - 63) = 76.67. BUYER1, which bid 100, is charged for that.

The steps, in order:

1. `protection` finds who is protected, and each one's surplus at the given prices.
2. `adders` chooses the adders, with the linear program in `program`.
3. `lines` settles every award at its hour's adder: DPA_PRICE.
4. `lines` pays those who still have a loss: DPA_PAYMENT.
5. `payers` splits the cost of both among those who have a surplus left: DPA_CHARGE.
"""

from settle.plugin import Charge, PricedCharge, Report, Rule, Settings, hookimpl

from .adders import choose_adders
from .explaining import add_context, explain_charge, explain_payment, report
from .lines import payments_and_charges, price_amount
from .protection import check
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
        prepare=choose_adders,
        amount=price_amount,
        reads=["DA_ENERGY", "DA_RESERVE"],
        reads_revenue=["DA"],
        annotate=add_context,
        check=check,
    )
    return [
        price,
        Rule(
            payments_and_charges, charges, reads=[*price.reads, price.code], check=check, reads_revenue=["DA"]
        ),
    ]


@hookimpl
def settle_reports() -> list[Report]:
    return [Report(report, place=40)]
