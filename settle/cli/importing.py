"""The command that turns a simulator's result into days."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import settle


def import_(
    source: Annotated[
        Path,
        typer.Argument(metavar="RESULT", help="A solved PyPSA network, as netCDF or CSV, or Egret's JSON."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder in which each day gets a folder.")],
    resources: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A table of resource and any of participant, elasticity, zone and group."
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="Lay the periods end to end from this midnight, whatever their labels."
        ),
    ] = None,
    timezone: Annotated[
        str,
        typer.Option(metavar="ZONE", help="Decides where midnight is. The model's times are read as UTC."),
    ] = "UTC",
    market: Annotated[
        str | None, typer.Option(metavar="NAME", help="The market's name. Default: the file's name.")
    ] = None,
    currency: Annotated[
        str, typer.Option(metavar="CODE", help="The currency of the costs and prices.")
    ] = "USD",
) -> None:
    """Turn a simulator's result into day folders."""
    from settle.cli import output

    days = settle.import_days(
        source, out, timezone=timezone, start=start, resources=resources, market=market, currency=currency
    )
    output.say(f"Wrote {days.title}, to {out}.")
    for heading, phrases in days.summary.items():
        if phrases:
            output.say()
            output.say(f"{heading}:")
            for phrase in phrases:
                output.say(f"  - {phrase}")


COMMANDS: dict[Callable[..., None], list[str]] = {
    import_: [
        "import network.nc --out study --resources owners.csv",
        "import solved.json --out study --start 2026-07-15",
    ]
}
