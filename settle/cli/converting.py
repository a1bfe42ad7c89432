"""The command that shows how a file is read."""

from collections.abc import Callable
from typing import Annotated

import typer

import settle
from settle.cli.common import Layouts, Sets


def convert(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="Published price files, or files for the table that --table names."
        ),
    ],
    table: Annotated[
        str | None,
        typer.Option(
            "--table",
            metavar="TABLE",
            help="The table that the files are for, if they are not energy prices.",
        ),
    ] = None,
    layouts: Layouts = None,
    market: Annotated[
        str | None,
        typer.Option(
            metavar="DA|RT", help="The market that the files are for. A file for the other market is refused."
        ),
    ] = None,
    minutes: Annotated[
        float | None,
        typer.Option(
            metavar="N", help="The length of each interval in minutes, if the file does not show it."
        ),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The time zone of local times in your own files.")
    ] = None,
    ids: Annotated[bool, typer.Option("--ids", help="Name locations by their published id.")] = False,
    sets: Sets = None,
) -> None:
    """Show how settle reads a file, as CSV with settle's columns and times in UTC."""
    from settle.cli import output

    rows = settle.convert(
        files,
        market,
        minutes=minutes,
        timezone=timezone,
        ids=ids,
        settings=sets or (),
        table=table,
        layouts=layouts,
    )
    output.warn(rows.attrs["warnings"])
    output.show_alerts(rows.attrs["alerts"])
    output.print_csv(rows)


COMMANDS: dict[Callable[..., None], list[str]] = {
    convert: [
        "convert 20220718realtime_zone.csv --market RT",
        "convert usage.csv --table rt_meter --layouts day.toml --timezone America/Chicago",
    ]
}
