"""Two-settlement: the day-ahead award is paid at the day-ahead price, and the rest at the real-time price.

Source: Hogan and Pope, "PJM Reserve Markets: Operating Reserve Demand Curve Enhancements", 2019, which
describes both the net and the gross pool.

    DA_ENERGY     = award x day-ahead price
    RT_IMBALANCE  = (meter - award) x real-time price

A buyer's lines have the other sign. A gross pool has two lines in place of the imbalance: RT_ENERGY on all of
the meter, and DA_BUYBACK on all of the award. Reserves are settled in the same way.

For example, a unit sells 100 MWh day-ahead at 30, and produces 90 MWh while the real-time price is 50. It
gets 100 x 30 = 3,000 and pays 10 x 50 = 500. In a gross pool, the 500 is 100 x 50 - 90 x 50.

`legs` has these formulas. `energy` and `reserves` give them their quantities and prices.
"""

from settle.plugin import Charge, Settings, Table, hookimpl

from . import energy, reserves
from .legs import EnergySettings


@hookimpl
def settle_tables() -> list[Table]:
    return [reserves.AWARDS, reserves.PRICES]


@hookimpl
def settle_settings() -> list[type[Settings]]:
    return [EnergySettings, reserves.ReserveSettings]


@hookimpl
def settle_alerts() -> list[str]:
    return ["no_real_time_reserve"]


@hookimpl
def settle_rules() -> list[Charge]:
    return [*energy.CHARGES, *reserves.CHARGES, reserves.RECOVERY]
