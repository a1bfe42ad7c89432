"""A participant's MW and prices by hour, for the statement's charts."""

from dataclasses import dataclass

import numpy as np

from settle.base.arrays import Array, Floats, text_column
from settle.contract.findings import Chart
from settle.model.day import Day
from settle.model.tables import PRICE_TABLES

CHARTED_TABLES = ("rt_prices", "rt_meter", "da_prices", "da_awards")
_NAMES = {"DA": ("da_awards", "Day-ahead", "Day-ahead"), "RT": ("rt_meter", "Metered", "Real-time")}


@dataclass(frozen=True)
class Position:
    """Net MW and mean price by market. MW count withdrawals as positive for one who mostly buys."""

    direction: str
    mw: dict[str, list[float]]
    prices: dict[str, list[float]]
    locations: int

    def charts(self, labels: list[str]) -> list[Chart]:
        title = "Prices at your location" if self.locations == 1 else "Mean prices at your locations"
        return [
            Chart("steps", f"Net {self.direction}", "MW", self.mw, labels),
            Chart("steps", title, "$/MWh", self.prices, labels),
        ]


class Positions:
    def __init__(self, day: Day) -> None:
        self._day, self._owners = day, text_column(day.resources["participant"])
        self._locations = text_column(day.resources["location"]).codes
        self._mw = {
            market: day.mw(table)
            for market, (table, *_) in _NAMES.items()
            if day.settles(market) and {table, PRICE_TABLES[market]} <= day.registry.tables.keys()
        }

    def of(self, participant: str) -> Position | None:
        rows = np.flatnonzero(self._owners == participant)
        own = {market: mw.rows(rows).hourly_mean for market, mw in self._mw.items()}
        weights = sum(np.abs(mw).sum(1) for mw in own.values())
        if not np.any(weights):
            return None
        net = {market: self._day.resources.side[rows] @ mw for market, mw in own.items()}
        sign = -1 if sum(mw.sum() for mw in net.values()) < 0 else 1
        return Position(
            "withdrawal" if sign < 0 else "injection",
            {_NAMES[market][1]: (sign * mw).tolist() for market, mw in net.items()},
            {_NAMES[market][2]: self._mean_price(market, rows, np.asarray(weights)) for market in net},
            len(set(self._locations[rows[np.asarray(weights) > 0]])),
        )

    def _mean_price(self, market: str, rows: Array, weights: Floats) -> list[float]:
        known, places = self._day.prices(market), self._day.price_rows(market)[rows]
        lacking = known.gaps().rows(places).any_by_hour() | (places < 0)[:, None]
        prices = np.where(lacking, np.nan, known.lmp.rows(places).hourly_mean)
        counted = weights @ ~np.isnan(prices)
        return list((weights @ np.nan_to_num(prices) / np.where(counted > 0, counted, np.nan)).tolist())
