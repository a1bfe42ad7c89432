"""The table `reserve_zones`. It is a plugin of its own so that it can give way to another of that name."""

from settle.plugin import Table, hookimpl

from .shared.zones import RESERVE_ZONES


@hookimpl
def settle_tables() -> list[Table]:
    return [RESERVE_ZONES]
