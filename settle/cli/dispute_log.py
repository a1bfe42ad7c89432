"""The commands of `settle dispute`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from settle.cli.common import (
    STORE,
    AsJson,
    DryRun,
    Market,
    Notice,
    ReplayCorrections,
    RunName,
    Stage,
    Store,
    Templates,
)

DisputeName = Annotated[str, typer.Argument(metavar="ID", help="A dispute, such as demo/D1.")]


def open_(
    run: RunName,
    participant: Annotated[str, typer.Option("--participant", metavar="NAME", help="Who disputes it.")],
    claim: Annotated[str, typer.Option(metavar="TEXT", help="What it says is wrong. The letter quotes it.")],
    amount: Annotated[str | None, typer.Option(metavar="X", help="What it asks to be paid.")] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last day, if several.")
    ] = None,
    due: Annotated[str | None, typer.Option(metavar="DATE", help="When the answer is due.")] = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Record a participant's claim."""
    from settle.cli.results import print_dispute
    from settle.workflows.disputes.cases import open_dispute

    print_dispute(
        open_dispute(run, participant, claim, amount=amount, last=last, due=due, store=store), as_json
    )


def uphold(
    dispute: DisputeName,
    notice: Notice = "",
    stage: Stage = None,
    whatif: Annotated[
        list[str] | None,
        typer.Option("--whatif", metavar="WHATIF", help="Which one, for a day with several."),
    ] = None,
    corrections: ReplayCorrections = "merge",
    dry_run: DryRun = False,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Issue each day's attached what-if, and close the dispute.

    Every day is checked before any is issued. If it is interrupted, run it again.
    """
    from settle.cli import output, results
    from settle.workflows.disputes import cases, decide

    case = cases.read_dispute(dispute, store)
    done = decide.uphold(
        case, notice=notice, stage=stage, whatif=whatif, dry_run=dry_run, corrections=corrections
    )
    if isinstance(done, cases.Dispute):
        results.print_dispute(done, as_json)
    elif as_json:
        output.print_json({"dispute": case.id, "currency": case.claim.currency, "by_participant": done})
    else:
        output.say(f"Nothing was stored. Upholding {case.id} would move{':' if len(done) else ' no money.'}")
        if len(done):
            output.print_table(done, total=True)


def deny(
    dispute: DisputeName,
    notice: Annotated[str, typer.Option(metavar="TEXT", help="Why, in words for the participant.")],
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Close a dispute with no change."""
    from settle.cli.results import print_dispute
    from settle.workflows.disputes import decide

    print_dispute(decide.deny(dispute, notice, store=store), as_json)


def list_(market: Market = None, store: Store = STORE, as_json: AsJson = False) -> None:
    """List the disputes, with the amounts claimed and found."""
    from settle.cli import output
    from settle.workflows.disputes.cases import disputes

    table = disputes(store, market=market)
    output.warn(filter(None, table["problem"]))
    if as_json:
        output.print_json({"disputes": table})
    elif table.empty:
        output.say(f"The store {store} has no dispute{f' in {market}' if market else ''}.")
    else:
        table["status"] = table["status"].where(~table["overdue"], table["status"] + ", overdue")
        output.print_table(table.drop(columns=["overdue", "claim", "problem"]), most=None)


def show(dispute: DisputeName, store: Store = STORE, as_json: AsJson = False) -> None:
    """Show a dispute's history, and the billing that paid it."""
    from settle.cli.results import print_dispute
    from settle.workflows.disputes.cases import read_dispute

    print_dispute(read_dispute(dispute, store), as_json, with_history=True)


def letter(
    dispute: DisputeName,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A name that ends in .html or .pdf.")],
    templates: Templates = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Write the answer, with that participant's data only."""
    from settle.cli import output
    from settle.documents.letter import dispute_letter
    from settle.workflows.disputes.cases import read_dispute

    case = read_dispute(dispute, store)
    path = dispute_letter(case, out, templates=templates)
    if as_json:
        output.print_json({"dispute": case.id, "files": [str(path)]})
    else:
        output.say(f"Wrote {path}")


COMMANDS: dict[Callable[..., None], list[str]] = {
    open_: ['dispute open latest --participant "Harbor City Light" --claim "The meter read too high"'],
    uphold: ['dispute uphold demo/D1 --notice "A meter reading was corrected."'],
    deny: ['dispute deny demo/D1 --notice "The meter passed its test."'],
    list_: ["dispute list"],
    show: ["dispute show demo/D1"],
    letter: ["dispute letter demo/D1 --out answer.pdf"],
}
