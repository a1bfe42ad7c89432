"""The table `reserve_zones`. It is a plugin of its own, because several other plugins read it."""

from settle.plugin import Table, hookimpl

from .shared.zones import RESERVE_ZONES


@hookimpl
def settle_tables() -> list[Table]:
    return [RESERVE_ZONES]
