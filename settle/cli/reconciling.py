"""The command that checks someone else's bill."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import settle
from settle.cli.common import (
    STORE,
    AsJson,
    Participant,
    RunName,
    Store,
)


def reconcile(
    run: RunName,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="Their statement: charge, amount and, if it has them, resource and hour."
        ),
    ],
    mapping: Annotated[
        Path | None,
        typer.Option(
            "--mapping", "--map", metavar="FILE", help="Their charge names and sign, as TOML or a table."
        ),
    ] = None,
    participant: Participant = None,
    tolerance: Annotated[
        float, typer.Option(min=0, metavar="DOLLARS", help="Pass over differences up to this.")
    ] = 0.0,
    sign: Annotated[int, typer.Option(metavar="1|-1", help="-1 if they print what you owe as positive.")] = 1,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the list as CSV.")] = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Compare a run's lines with someone else's statement. Exit status 1 if they differ."""
    from settle.cli import output
    from settle.documents.exports import csv_chunks, csv_file
    from settle.documents.files import write_file

    found = settle.reconcile(
        run, file, mapping=mapping, participant=participant, tolerance=tolerance, sign=sign, store=store
    )
    output.warn(found.warnings)
    if out:
        write_file(out, csv_file(*csv_chunks(found.differences)))
    if as_json:
        output.print_json(
            {"run": found.run, "ok": found.ok, "matched": found.matched, "differences": found.differences}
        )
    else:
        counts = [
            f"{count:,} {status}" for status, count in found.differences["status"].value_counts().items()
        ]
        output.say(f"{found.run} against {file}: {', '.join([f'{found.matched:,} matched', *counts])}.")
        if len(found.differences):
            output.say("Positive is paid to the participant; the difference is theirs less ours.")
            output.print_table(found.differences, rest="--out FILE lists all")
    raise typer.Exit(int(not found.ok))


COMMANDS: dict[Callable[..., None], list[str]] = {
    reconcile: ["reconcile latest their-bill.csv --mapping mapping.toml --out differences.csv"],
}
