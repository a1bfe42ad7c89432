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
        description="`net` settles the deviation from the day-ahead position. "
        "`gross` settles the whole meter reading and buys back the day-ahead position. "
        "Reserves are settled in the same way",
    )
    rounding: Literal["line", "components"] = Field(
        "line",
        description="`line` rounds each energy line once. `components` rounds its congestion, its "
        "losses and the rest separately, as ISO-NE does",
    )


def _settles_as(day: Day, pool: str) -> bool:
    return day.settles("RT") and day.settings(EnergySettings).pool == pool


@dataclass(frozen=True)
class Legs:
    """What is held in each market, its price there, and how a line is rounded.

    `held` is given the market of the MW, and that of the price that they meet.
    """

    held: Callable[[Day, str, str], Quantity]
    price: Callable[[Day, str], Price]
    line: Callable[[Day, Amount], Amount] = lambda day, amount: amount

    def _value(self, day: Day, held: str, priced: str) -> Amount:
        return self.held(day, held, priced) * self.price(day, priced)

    def _delivered(self, day: Day) -> Amount:
        return day.kept(self, lambda: self._value(day, "RT", "RT"))

    def day_ahead(self, day: Day, ledger: Ledger) -> Amount | None:
        return self.line(day, self._value(day, "DA", "DA")) if day.settles("DA") else None

    def imbalance(self, day: Day, ledger: Ledger) -> Amount | None:
        if not _settles_as(day, "net"):
            return None
        return self.line(
            day, (self.held(day, "RT", "RT") - self.held(day, "DA", "RT")) * self.price(day, "RT")
        )

    def real_time(self, day: Day, ledger: Ledger) -> Amount | None:
        return self.line(day, self._delivered(day)) if _settles_as(day, "gross") else None

    def buyback(self, day: Day, ledger: Ledger) -> Amount | None:
        """The net pool's imbalance less the real-time amount, so that both pools agree to the cent."""
        if not _settles_as(day, "gross"):
            return None
        delivered, bought = self._delivered(day), -self.held(day, "DA", "RT") * self.price(day, "RT")
        rest = self.line(day, delivered + bought).rounded() - self.line(day, delivered).rounded()
        return bought.evened_to(rest, "Rounding, so that the gross pool equals the net pool")
