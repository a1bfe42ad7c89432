"""The commands of `settle dispute`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import settle
from settle.cli.common import (
    STORE,
    Accepted,
    AsJson,
    DryRun,
    Market,
    Notice,
    Reason,
    ReplayCorrections,
    RunName,
    Stage,
    Store,
    Templates,
    corrections_chosen,
)

DisputeName = Annotated[str, typer.Argument(metavar="ID", help="A dispute, such as demo/D1.")]
Amount = Annotated[
    str | None, typer.Option("--amount", metavar="X", help="The amount that the participant asks to be paid.")
]
Due = Annotated[str | None, typer.Option("--due", metavar="DATE", help="When the answer is due.")]
Finding = Annotated[
    str,
    typer.Option(
        "--finding",
        metavar="TEXT",
        help="Text that appears only in the letter to the claimant. Default: the notice.",
    ),
]


def open_(
    run: RunName,
    participant: Annotated[
        str, typer.Option("--participant", metavar="NAME", help="The participant that makes the claim.")
    ],
    claim: Annotated[
        str,
        typer.Option(metavar="TEXT", help="What the participant says is wrong. The letter quotes this text."),
    ],
    amount: Amount = None,
    last: Annotated[
        str | None,
        typer.Option(
            "--to", metavar="DATE", help="The last disputed day, if the dispute covers several days."
        ),
    ] = None,
    due: Due = None,
    charge: Annotated[str | None, typer.Option(metavar="CODE", help="The disputed charge.")] = None,
    resource: Annotated[str | None, typer.Option(metavar="NAME", help="The disputed resource.")] = None,
    hour: Annotated[
        str | None, typer.Option(metavar="H", help="The disputed hour, as an hour ending.")
    ] = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Record a participant's claim."""
    from settle.cli.results import print_dispute

    about: dict[str, Any] = {"charge": charge, "resource": resource, "hour": hour}
    case = settle.open_dispute(
        run, participant, claim, amount=amount, last=last, due=due, store=store, **about
    )
    print_dispute(case, as_json)


def amend(
    dispute: DisputeName,
    claim: Annotated[
        str | None, typer.Option(metavar="TEXT", help="What the participant says is wrong.")
    ] = None,
    amount: Amount = None,
    participant: Annotated[
        str | None, typer.Option(metavar="NAME", help="The participant that makes the claim.")
    ] = None,
    due: Due = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Correct the details of an open dispute."""
    from settle.cli.results import print_dispute

    case = settle.amend(dispute, claim=claim, amount=amount, participant=participant, due=due, store=store)
    print_dispute(case, as_json)


def attach(
    dispute: DisputeName,
    whatifs: Annotated[list[str], typer.Argument(metavar="WHATIF...", help="The id of a stored what-if.")],
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Attach a stored what-if to an open dispute."""
    from settle.cli.results import print_dispute

    print_dispute(settle.attach(dispute, whatifs, store=store), as_json)


def detach(
    dispute: DisputeName,
    whatifs: Annotated[list[str], typer.Argument(metavar="WHATIF...", help="The id of an attached what-if.")],
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Detach a what-if from an open dispute."""
    from settle.cli.results import print_dispute

    print_dispute(settle.detach(dispute, whatifs, store=store), as_json)


def withdraw(
    dispute: DisputeName, reason: Reason = "", store: Store = STORE, as_json: AsJson = False
) -> None:
    """Close a dispute with no decision."""
    from settle.cli.results import print_dispute

    print_dispute(settle.withdraw(dispute, reason=reason, store=store), as_json)


def reopen(
    dispute: DisputeName,
    reason: Reason = "",
    notice: Notice = "",
    accept: Accepted = None,
    dry_run: DryRun = False,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Reopen a closed dispute, and revert any versions that it issued.

    If the command is interrupted, run it again.
    """
    from settle.cli.results import print_dispute, print_dry_run

    if dry_run:
        money = settle.reopen(dispute, reason, accept=accept or (), dry_run=True, store=store)
        print_dry_run(f"Reopening {dispute}", money, {"dispute": dispute} if as_json else None)
    else:
        print_dispute(
            settle.reopen(dispute, reason, notice=notice, accept=accept or (), store=store), as_json
        )


def uphold(
    dispute: DisputeName,
    notice: Notice = "",
    finding: Finding = "",
    stage: Stage = None,
    whatif: Annotated[
        list[str] | None,
        typer.Option("--whatif", metavar="WHATIF", help="The what-if to issue, if a day has several."),
    ] = None,
    take_all: Annotated[
        bool, typer.Option("--all", help="If a day has several what-ifs, issue them all together.")
    ] = False,
    corrections: ReplayCorrections = None,
    accept: Accepted = None,
    dry_run: DryRun = False,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Issue each day's attached what-if, and close the dispute.

    Every day is checked before any day is issued. If the command is interrupted, run it again.
    """
    from settle.cli import results

    case = settle.read_dispute(dispute, store)
    done = settle.uphold(
        case,
        notice=notice,
        finding=finding,
        stage=stage,
        whatif=whatif,
        all=take_all,
        accept=accept or (),
        dry_run=dry_run,
        corrections=corrections_chosen(corrections),
    )
    if isinstance(done, settle.Dispute):
        results.print_dispute(done, as_json)
    else:
        about = {"dispute": case.id, "currency": case.claim.currency}
        results.print_dry_run(f"Upholding {case.id}", done, about if as_json else None)


def deny(
    dispute: DisputeName,
    notice: Annotated[
        str,
        typer.Option(metavar="TEXT", help="Why the dispute is denied. The participant will see this text."),
    ] = "",
    finding: Finding = "",
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Deny a dispute, and close it without changing any amount."""
    from settle.cli.results import print_dispute

    print_dispute(settle.deny(dispute, notice, finding=finding, store=store), as_json)


def list_(market: Market = None, store: Store = STORE, as_json: AsJson = False) -> None:
    """List the disputes, with the amounts claimed and found."""
    from settle.cli import output

    table = settle.disputes(store, market=market)
    output.warn(filter(None, table["problem"]))
    if as_json:
        output.print_json({"disputes": table})
    elif table.empty:
        output.say(f"The store {store} has no dispute{f' in {market}' if market else ''}.")
    else:
        table["status"] = table["status"].where(~table["overdue"], table["status"] + ", overdue")
        unused = [] if table["standing"].fillna("").any() else ["standing"]
        table = table.drop(columns=["overdue", "claim", "problem", *unused])
        output.print_table(table.rename(columns={"standing": "correction"}), most=None)


def show(dispute: DisputeName, store: Store = STORE, as_json: AsJson = False) -> None:
    """Show a dispute's history, and the billing that included it."""
    from settle.cli.results import print_dispute

    print_dispute(settle.read_dispute(dispute, store), as_json, with_history=True)


def letter(
    dispute: DisputeName,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The file to write. Its name must end in .html or .pdf.")
    ],
    templates: Templates = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Write the letter that answers a dispute, with only the claimant's data."""
    from settle.cli import output
    from settle.documents.letter import dispute_letter

    case = settle.read_dispute(dispute, store)
    path = dispute_letter(case, out, templates=templates)
    if as_json:
        output.print_json({"dispute": case.id, "files": [str(path)]})
    else:
        output.say(f"Wrote {path}")


COMMANDS: dict[Callable[..., None], list[str]] = {
    open_: ['dispute open latest --participant "Harbor City Light" --claim "The meter read too high"'],
    amend: ["dispute amend demo/D1 --amount 500"],
    attach: ["dispute attach demo/D1 demo/2026-07-15/v1-w1"],
    detach: ["dispute detach demo/D1 demo/2026-07-15/v1-w1"],
    uphold: ['dispute uphold demo/D1 --notice "A meter reading was corrected."'],
    deny: ['dispute deny demo/D1 --notice "The meter passed its test."'],
    withdraw: ["dispute withdraw demo/D1"],
    reopen: ['dispute reopen demo/D1 --reason "Upheld in error"'],
    list_: ["dispute list"],
    show: ["dispute show demo/D1"],
    letter: ["dispute letter demo/D1 --out answer.pdf"],
}
