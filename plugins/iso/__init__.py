"""Price files as the US market operators publish them, recognised by their content."""

from settle.plugin import hookimpl
from settle.plugin.files import Reader

from . import caiso, ercot, gridstatus, isone, miso, nyiso, pjm, spp


@hookimpl
def settle_readers() -> list[Reader]:
    return [module.READER for module in (pjm, nyiso, ercot, caiso, miso, isone, spp, gridstatus)]
