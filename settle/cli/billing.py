"""Commands that issue invoices, and that check or recover stored records."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import settle
from settle.base.words import counted, short_list
from settle.cli.common import (
    JOBS,
    STORE,
    Accepted,
    AsJson,
    First,
    Formats,
    Jobs,
    Last,
    Market,
    OutFolder,
    Reason,
    Scheduler,
    Store,
    Templates,
)


def invoice(
    out: OutFolder,
    first: First = None,
    last: Last = None,
    market: Market = None,
    issue: Annotated[
        bool,
        typer.Option("--issue", help="Number and store the invoices. Without this option, they are drafts."),
    ] = False,
    date: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="The date on the invoices. Default: today.")
    ] = None,
    due: Annotated[
        str | None,
        typer.Option(
            "--due",
            metavar="DATE",
            help="The date when payment is due. Default: 14 days after the invoice date.",
        ),
    ] = None,
    billing: Annotated[
        str | None,
        typer.Option("--billing", metavar="ID", help="Write the invoices of an issued billing again."),
    ] = None,
    cancel: Annotated[
        str | None, typer.Option("--cancel", metavar="ID", help="Cancel this billing with credit notes.")
    ] = None,
    accept: Accepted = None,
    formats: Formats = None,
    templates: Templates = None,
    jobs: Jobs = JOBS,
    scheduler: Scheduler = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Bill a period, with adjustments for days billed earlier."""
    from settle.base.money import Currency
    from settle.cli import output
    from settle.documents.formats import USUAL_FORMATS
    from settle.store.billings import issued_ids

    if bool(first) != bool(last) or sum(map(bool, (first, billing, cancel))) != 1:
        raise typer.BadParameter(
            "give exactly one of these: --from together with --to, --billing, or --cancel."
        )
    if billing and issue:
        raise typer.BadParameter("--billing names a billing that is already issued. Leave out --issue.")
    found = settle.invoice(
        first,
        last,
        out,
        market=market,
        dry_run=not issue,
        date=date,
        due=due,
        formats=formats or USUAL_FORMATS,
        templates=templates,
        billing=billing,
        cancel=cancel,
        jobs=jobs,
        scheduler=scheduler,
        accept=accept or (),
        store=store,
    )
    facts = found.manifest
    invoices = found.invoices[["number", "participant", "amount_cents", "adjustment_cents"]]
    output.warn(found.notes)
    if as_json:
        alerts = {"alerts": found.alerts, "accepted": [each.model_dump() for each in facts.alerts]}
        review = found.review.data if found.review else None
        about = {"billing": found.id, "adjusted_days": found.adjusted_days}
        output.print_json({**about, "invoices": invoices, **alerts, "review": review})
    elif invoices.empty:
        output.say(
            f"There is nothing to bill for {facts.first_day} to {facts.last_day}, so nothing was stored."
        )
        for key in issued_ids(store, facts.market)[-1:]:
            output.say(
                f"To write the invoices of the last billing again, give --billing {key} instead of the "
                "period."
            )
    else:
        name = "Draft" if not found.id else found.id if billing else f"Issued {found.id}"
        noun, what = (
            ("credit note", f"{facts.cancels.id}, which billed ") if facts.cancels else ("invoice", "")
        )
        output.say(
            f"{name}: {counted(len(invoices), noun)} for {what}{facts.first_day} to {facts.last_day}, "
            f"dated {facts.date} and due {facts.due}."
        )
        if days := found.adjusted_days:
            output.say(f"Adjusted days: {short_list(map(str, days), 31)}.")
        output.say(
            f"Amounts are in {Currency(facts.currency).name}; positive is paid to the participant.",
        )
        shown = invoices.astype({"number": "str"}) if found.id else invoices.drop(columns="number")
        output.print_table(shown[["participant", *shown.columns.drop("participant")]], total=True, most=None)
        output.say("", f"Wrote {counted(len(found.written), 'file')} to {out}")
        if not found.id:
            output.say(f"Nothing was stored. Add --issue to number and store these {noun}s.")
        _show_review(found)


def _show_review(billing: "settle.Billing") -> None:
    from settle.cli import output
    from settle.store.accepted import accepted_section

    if billing.id and billing.manifest.alerts:
        output.print_sections([accepted_section({billing.id: billing.manifest.alerts})])
    if not billing.review:
        return
    verdict = "No alert stops this billing."
    if billing.alerts:
        verdict = f"This billing cannot be issued yet. It has {counted(len(billing.alerts), 'alert')}."
    output.say("", f"{billing.review.title}. {verdict}", *(alert.text for alert in billing.alerts))
    output.print_sections(billing.review.sections)


def billings(market: Market = None, store: Store = STORE, as_json: AsJson = False) -> None:
    """List the billings, and what is settled but not yet billed."""
    from settle.cli import output

    issued = settle.billings(store, market=market)
    output.warn(filter(None, issued["problem"]))
    if not as_json:
        output.say(f"The store {store} has {counted(len(issued), 'billing')}.")
        if len(whole := issued[issued["problem"] == ""]):
            columns = ["billing", "first_day", "last_day", "due", "invoices", "paid_cents", "collected_cents"]
            cancelling = ["cancels", "cancelled_by"] if whole["cancels"].any() else []
            output.print_table(whole[[*columns, "currency", *cancelling]], most=None)
            for name, days in zip(whole["billing"], whole["adjusted_days"], strict=True):
                if days:
                    output.say(f"{name} has adjustments for {short_list(days.split(', '), 31)}.")
    waiting = settle.unbilled(store, market=market)
    if as_json:
        output.print_json({"billings": issued, "unbilled": waiting})
    elif len(waiting):
        output.say("", f"Settled but not yet billed: {counted(len(waiting), 'day')}.")
        output.print_table(waiting, most=None)
    elif issued.empty:
        output.say("The store has nothing to bill either. Check that --store names the right folder.")
    else:
        output.say("", "Everything that is settled has been billed.")


def verify(
    run: Annotated[
        str | None,
        typer.Argument(metavar="RUN", help="A run id, a day, latest, or a billing id such as demo/B1."),
    ] = None,
    whole_store: Annotated[
        bool, typer.Option("--all", help="Check every record in the store, and the references between them.")
    ] = False,
    first: First = None,
    last: Last = None,
    market: Market = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="With --all, also recompute every run.")
    ] = False,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Check that a run or a billing is undamaged, then recompute it.

    The stored files are checked against their checksums. The exit status is 1 if anything differs.
    """
    from settle.cli import output

    if sum(map(bool, (run, whole_store, first))) != 1 or bool(first) != bool(last):
        raise typer.BadParameter("give exactly one of these: RUN, --from together with --to, or --all.")
    if first and last:
        days = settle.verify_days(first, last, market=market, store=store)
        output.warn(days.attrs["warnings"])
        if as_json:
            output.print_json({"ok": bool(days["ok"].all()), "runs": days})
        else:
            output.say(*days["message"])
        raise typer.Exit(int(not days["ok"].all()))
    if not run:
        raise typer.Exit(int(not _verify_store(store, recompute, as_json)))
    found = settle.verify(run, store=store)
    if as_json:
        output.print_json({"ok": found.ok} | vars(found))
    else:
        for text in (found.message, *found.damage):
            output.say(text)
        if len(found.differences):
            output.print_table(found.differences)
    raise typer.Exit(int(not found.ok))


def _verify_store(store: Path, recompute: bool, as_json: bool) -> bool:
    from settle.cli import output

    found = settle.verify_store(store, recompute=recompute)
    is_ok = bool(found["ok"].all())
    if as_json:
        output.print_json({"ok": is_ok, "records": found})
        return is_ok
    for row in found[found["status"] != "ok"].to_dict("records"):
        output.say(f"{row['record']} ({row['status']}). {row['message']}".rstrip())
    kinds = found["kind"][(found["kind"] != "account") & (found["status"] != "written off")].value_counts(
        sort=False
    )
    checked = ", ".join(counted(count, str(kind)) for kind, count in kinds.items())
    outcome = "All are intact and agree with each other" if is_ok else f"{(~found['ok']).sum():,} failed"
    output.say(f"Checked {checked}. {outcome}." + ("" if recompute else " No run was recomputed."))
    return is_ok


def recover(
    record: Annotated[
        str, typer.Argument(metavar="ID", help="The id of the lost run, what-if, billing or dispute.")
    ],
    reason: Reason = "",
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Restore or write off a lost record when you have no backup of it.

    The store keeps a spare copy of each billing and dispute, and this command restores the record from that
    copy. A run has no spare copy, so you can only write it off, by giving --reason. Its id is never used
    again, and the previous version applies again.
    """
    from settle.cli import output

    done = settle.recover(record, reason=reason, store=store)
    if as_json:
        output.print_json(done)
    else:
        output.say(
            f"{done.record} is {done.status}. To see whether other records are affected, run: settle "
            "verify --all"
        )


COMMANDS: dict[Callable[..., None], list[str]] = {
    invoice: [
        "invoice --from 2026-07-01 --to 2026-07-31 --issue --out july",
        "invoice --billing demo/B1 --format pdf --out july",
        "invoice --cancel demo/B1 --issue --out july",
    ],
    billings: ["billings"],
    verify: ["verify demo/2026-07-15/v1", "verify demo/B1", "verify --all"],
    recover: ["recover demo/B1", 'recover demo/2026-07-15/v2 --reason "The disk failed"'],
}
