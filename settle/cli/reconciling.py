"""The command that checks someone else's bill."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import settle
from settle.base.words import counted
from settle.cli.common import (
    STORE,
    Accepted,
    AsJson,
    First,
    Last,
    Layouts,
    Market,
    Participant,
    Store,
    Templates,
)

_NOT_PRINTED = ["ours_mwh", "theirs_mwh", "ours_price", "theirs_price"]  # the table would be too wide


def reconcile(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="[RUN] FILE",
            help="The run to compare (leave it out if you give a period), and the other party's "
            "statement. The statement needs a charge and an amount. It may also have "
            "participant, resource, date and hour.",
        ),
    ],
    mapping: Annotated[
        Path | None,
        typer.Option(
            "--mapping",
            metavar="FILE",
            help="A TOML file or a table that gives the other party's charge names and sign.",
        ),
    ] = None,
    layouts: Layouts = None,
    participant: Participant = None,
    tolerance: Annotated[
        float, typer.Option(min=0, metavar="AMOUNT", help="Ignore differences up to this amount.")
    ] = 0.0,
    sign: Annotated[
        int,
        typer.Option(metavar="1|-1", help="Use -1 if the statement shows amounts that you owe as positive."),
    ] = 1,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the differences as CSV, or write a claim document if the name ends in .html or .pdf.",
        ),
    ] = None,
    first: First = None,
    last: Last = None,
    market: Market = None,
    accept: Accepted = None,
    templates: Templates = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Compare the lines of a run or a period with someone else's statement.

    The exit status is 1 if they differ.
    """
    from settle.cli import output
    from settle.documents.exports import csv_chunks, csv_file
    from settle.documents.files import write_file

    if bool(first) != bool(last) or len(words) not in ((1, 2) if first else (2,)) or (market and not first):
        raise typer.BadParameter("give RUN and FILE, or FILE with both --from and --to.")
    run, file = words if len(words) == 2 else (None, words[0])
    found = settle.reconcile(
        run,
        file,
        mapping=mapping,
        layouts=layouts,
        participant=participant,
        tolerance=tolerance,
        sign=sign,
        store=store,
        first=first,
        last=last,
        market=market,
        accept=accept or (),
    )
    output.warn(found.warnings)
    if out and out.suffix.lower() in (".html", ".htm", ".pdf"):
        settle.write_claim(found, out, templates=templates)
    elif out:
        write_file(out, csv_file(*csv_chunks(found.differences)))
    if as_json:
        output.print_json(
            {"ok": found.ok}
            | {name: each for name, each in vars(found).items() if name not in ("hours", "spans")}
        )
    else:
        counts = [
            f"{count:,} {status}" for status, count in found.differences["status"].value_counts().items()
        ]
        output.say(f"{found.run} against {file}: {', '.join([f'{found.matched:,} matched', *counts])}.")
        if len(found.differences):
            output.say(
                f"Amounts are in {found.currency}; positive is paid to the participant. The difference is "
                "their amount minus ours."
            )
            output.print_table(
                found.differences.drop(columns=_NOT_PRINTED, errors="ignore"),
                rest="use --out FILE to list all rows",
            )
        if found.totals_checked:
            output.say(f"{counted(found.totals_checked, 'total')} checked against the bill's own lines.")
        if len(found.left_out):
            output.say("Left out, and not compared:")
            output.print_table(found.left_out, rest="use --json to list all rows")
    raise typer.Exit(int(not found.ok))


COMMANDS: dict[Callable[..., None], list[str]] = {
    reconcile: [
        "reconcile latest their-bill.csv --mapping mapping.toml --out differences.csv",
        "reconcile july.csv --from 2026-07-01 --to 2026-07-31",
    ]
}
