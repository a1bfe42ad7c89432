"""The four charges that energy and reserves share. The kind of pool says which of them have lines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from settle.plugin import Amount, Day, Ledger, Price, Quantity, Settings


class EnergySettings(Settings):
    """How real time settles against day-ahead."""

    section = "energy"
    pool: Literal["net", "gross"] = Field(
        "net",
        description="Net settles the deviation from day-ahead; gross settles the whole meter and buys the "
        "day-ahead position back. Reserves follow it",
    )


def _settles_as(day: Day, pool: str) -> bool:
    return day.settles("RT") and day.settings(EnergySettings).pool == pool


@dataclass(frozen=True)
class Legs:
    """What is held in each market, and its price there."""

    held: Callable[[Day, str], Quantity]
    price: Callable[[Day, str], Price]

    def day_ahead(self, day: Day, ledger: Ledger) -> Amount | None:
        return self.held(day, "DA") * self.price(day, "DA") if day.settles("DA") else None

    def imbalance(self, day: Day, ledger: Ledger) -> Amount | None:
        if not _settles_as(day, "net"):
            return None
        return (self.held(day, "RT") - self.held(day, "DA")) * self.price(day, "RT")

    def real_time(self, day: Day, ledger: Ledger) -> Amount | None:
        if not _settles_as(day, "gross"):
            return None
        return day.kept(self, lambda: self.held(day, "RT") * self.price(day, "RT"))

    def buyback(self, day: Day, ledger: Ledger) -> Amount | None:
        """The net pool's imbalance less the real-time amount, so that both pools agree to the cent."""
        if not (delivered := self.real_time(day, ledger)):
            return None
        bought = -self.held(day, "DA") * self.price(day, "RT")
        rest = (delivered + bought).rounded() - delivered.rounded()
        return bought.evened_to(rest, "Rounding, so that the gross pool equals the net pool")
