"""Amounts in different currencies are never added up."""

from collections.abc import Iterable

from settle.base.errors import refusal
from settle.base.money import Currency, currency_of
from settle.store.run import Run


def one_currency(runs: Iterable[Run]) -> Currency:
    """The currency of all these runs. Raises if they have several."""
    found = {currency_of(run.settings): run for run in runs}
    if len(found) > 1:
        listed = " and ".join(f"{run.id} is in {currency.code}" for currency, run in found.items())
        raise refusal(
            f"currencies cannot be mixed: {listed}", "Choose days that are all in the same currency."
        )
    return next(iter(found), Currency())
