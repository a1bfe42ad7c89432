"""Imports the results of PyPSA and Egret. It needs neither of them to be installed.

`pypsa` and `egret` each say what their components become. They hand them to a `Builder`, which makes settle's
tables, with `grid` for the network.
"""

from settle.plugin import hookimpl
from settle.plugin.files import Importer

from . import egret, pypsa, pypsa_export


@hookimpl
def settle_importers() -> list[Importer]:
    return [
        Importer(
            "PyPSA",
            "a PyPSA network, its netCDF file or its folder of CSV files",
            pypsa_export.recognises,
            pypsa.read,
        ),
        Importer("Egret", "Egret's ModelData or its JSON file", egret.recognises, egret.read),
    ]
