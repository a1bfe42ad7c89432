"""Prices, rights and bills as the US market operators publish them, recognised by their content."""

from settle.plugin import hookimpl
from settle.plugin.files import Reader

from . import caiso, ercot, ercot_auction, gridstatus, isone, isone_statement, miso, nyiso, pjm, spp


@hookimpl
def settle_readers() -> list[Reader]:
    modules = (pjm, nyiso, ercot, ercot_auction, caiso, miso, isone, isone_statement, spp, gridstatus)
    return [reader for module in modules for reader in module.READERS]


@hookimpl
def settle_alerts() -> list[str]:
    return ["one_page", "long_interval"]
