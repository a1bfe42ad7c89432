"""Two-settlement of energy and reserves, in a net or a gross pool."""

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
