"""The result of checking a bill, and its verdict."""

from dataclasses import dataclass, field

import pandas as pd

from settle.base.arrays import named_rows
from settle.base.money import money_text
from settle.base.words import short_list
from settle.workflows.reconcile.pair_lines import Hours
from settle.workflows.reconcile.scope import LEFT_OUT

NOT_COMPUTED = "not computed in portfolio scope"
MIXED = "mixed with a charge that is not computed"
ACCEPTED = "accepted, not checked"
WRONG_TOTAL = "wrong total"
NOT_CHECKED = (NOT_COMPUTED, MIXED, ACCEPTED)


@dataclass(frozen=True)
class Reconciliation:
    """The result of `reconcile`.

    `differences` has a `status` for each item: differs, only ours, only theirs, wrong total, not computed,
    mixed with a charge that is not computed, or accepted. If the bill has MWh and prices, the table also has
    the MWh and prices of both sides, with `quantity_effect_cents` and `price_effect_cents`.

    Both amounts use our sign convention, and `difference_cents` is their amount minus ours. For a total on
    the bill, our amount is the sum of the lines that the total covers. `left_out` lists the rows and
    participants that were not compared.

    `unchecked` lists the amounts that stop the bill from passing because they could not be checked.
    `overcharge_cents` is how much more the bill asks for than it should, with any error in its total.
    """

    run: str
    matched: int
    differences: pd.DataFrame
    warnings: list[str]
    left_out: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=LEFT_OUT))
    totals_checked: int = 0
    runs: list[str] = field(default_factory=list)
    currency: str = "USD"
    hours: Hours | None = field(default=None, repr=False, compare=False)
    spans: pd.DataFrame | None = field(
        default=None, repr=False, compare=False
    )  # each difference's `low` and `high` hours
    unchecked: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=LEFT_OUT))
    overcharge_cents: int = 0

    @property
    def has_errors(self) -> bool:
        """True if an amount that was checked is wrong."""
        return not self.differences["status"].isin(NOT_CHECKED).all()

    @property
    def ok(self) -> bool:
        """True if something was compared, and every amount either agrees or is in the accept list."""
        return bool(self.matched) and not self.has_errors and self.unchecked.empty

    @property
    def verdict(self) -> str:
        """The result in words: the net difference, and what was not checked."""
        sentences = []
        if self.overcharge_cents:
            direction = "much" if self.overcharge_cents > 0 else "little"
            sentences.append(f"The bill asks for {money_text(abs(self.overcharge_cents))} too {direction}.")
        elif self.has_errors:
            sentences.append("The bill has differences, but they do not change the amount that it asks for.")
        elif self.ok:
            sentences.append("The bill agrees.")
        elif not self.matched:
            sentences.append("Nothing was compared.")

        if len(self.unchecked):
            total = money_text(self.unchecked["amount_cents"].abs().sum())
            items = short_list(
                f"{row.what} ({money_text(abs(row.amount_cents))}, {row.reason})"
                for row in named_rows(self.unchecked)
            )
            sentences.append(f"{total} of the bill was not checked: {items}.")
        accepted = self.differences["theirs_cents"][self.differences["status"] == ACCEPTED]
        if len(accepted):
            sentences.append(f"The mapping accepts {money_text(accepted.abs().sum())} without a check.")
        return " ".join(sentences)
