"""The command that checks someone else's bill."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import settle
from settle.base.errors import refusal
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

_CLAIMS = (".html", ".htm", ".pdf")
_TABLES = (".csv", ".xlsx", "")  # a pipe has no ending
_NOT_PRINTED = ["ours_mwh", "theirs_mwh", "ours_price", "theirs_price"]  # the table would be too wide


def reconcile(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="[RUN] FILE",
            help="The run to compare (leave it out to compare a period, or the bill's own days), "
            "and the other party's statement. The statement needs a charge and an amount. "
            "It may also have participant, resource, date and hour.",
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
        str, typer.Option(metavar="AMOUNT", help="Ignore differences up to this amount.")
    ] = "0",
    sign: Annotated[
        int | None,
        typer.Option(metavar="1|-1", help="Use -1 if the statement shows amounts that you owe as positive."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the differences (.csv or .xlsx), or a claim document (.html or .pdf).",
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

    The exit status is 1 if they differ, or if an amount on the statement could not be checked.
    """
    from settle.cli import output
    from settle.documents.exports import write_table

    if bool(first) != bool(last) or len(words) > 2 or (market and len(words) == 2 and not first):
        raise typer.BadParameter("give FILE, RUN and FILE, or FILE with both --from and --to.")
    if out and out.suffix.lower() not in (*_CLAIMS, *_TABLES):
        raise refusal(
            "settle cannot write this kind of file",
            "End the file name in .csv, .xlsx, .html or .pdf.",
            file=str(out),
            code="unknown_format",
        )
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
    if out and out.suffix.lower() in _CLAIMS:
        settle.write_claim(found, out, templates=templates)
    elif out:
        write_table(
            out, "differences", found.differences, {"compared": found.run, "currency": found.currency}
        )
    if as_json:
        output.print_json(
            {"ok": found.ok, "verdict": found.verdict}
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
        output.say(found.verdict)
        if len(found.unchecked):
            output.say(
                "To pass a charge or a column without a check, add its name to the mapping's accept list. "
                "Write a period as dates, such as 2026-07-01 to 2026-07-31."
            )
    raise typer.Exit(int(not found.ok))


COMMANDS: dict[Callable[..., None], list[str]] = {
    reconcile: [
        "reconcile latest their-bill.csv --mapping mapping.toml --out differences.csv",
        "reconcile july.csv",
        "reconcile july.csv --from 2026-07-01 --to 2026-07-31",
    ]
}
