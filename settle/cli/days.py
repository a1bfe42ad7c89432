"""Commands that settle days and look at the store."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import settle
from settle.base.words import counted
from settle.cli.common import (
    JOBS,
    STORE,
    Accepted,
    AsJson,
    Corrections,
    DryRun,
    First,
    Jobs,
    Last,
    Market,
    Participant,
    Rules,
    RunOrPeriod,
    Scenarios,
    Scheduler,
    Sets,
    Stage,
    Store,
    corrections_chosen,
    expanded,
    run_or_period,
)

Dates = Annotated[
    str | None,
    typer.Option(
        "--day", metavar="D or D1..D2", help="The date or range of dates to settle, instead of operating_day."
    ),
]


def run(
    folders: Annotated[
        list[Path],
        typer.Argument(
            metavar="DAY...", help="Folders that contain a day.toml, or zip files of such folders."
        ),
    ],
    sets: Sets = None,
    rules: Rules = None,
    stage: Stage = None,
    day: Dates = None,
    corrections: Corrections = None,
    accept: Accepted = None,
    dry_run: DryRun = False,
    jobs: Jobs = JOBS,
    scheduler: Scheduler = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Settle a day, store the run, and print the totals.

    If the inputs and settings have not changed, you get the existing run. Otherwise settle stores the next
    version. Corrections from earlier resettlements are carried over into it.
    """
    from settle.cli import output

    folders = expanded(folders)
    options: dict[str, Any] = {
        "rules": rules,
        "stage": stage,
        "store": store,
        "corrections": corrections_chosen(corrections),
    }
    options["accept"] = accept or ()
    if len(folders) > 1 or ".." in (day or "") or scheduler:
        batch = settle.run_days(
            folders, sets or (), days=day, jobs=jobs, scheduler=scheduler, dry_run=dry_run, **options
        )
        output.print_batch(batch, as_json, with_changes=dry_run)
    elif dry_run:
        _show_preview(settle.run(folders[0], sets or (), day=day, dry_run=True, **options), as_json)
    else:
        show_run(settle.run(folders[0], sets or (), day=day, **options), as_json)


def _show_preview(found: "settle.Preview", as_json: bool) -> None:
    from settle.cli import output

    output.warn(found.warnings)
    output.show_alerts(found.alerts)
    if as_json:
        output.print_json(found)
        return
    outcome = f"This would be {found.run}" if found.is_new else f"Nothing has changed since {found.run}"
    output.say(f"{outcome}. Nothing was stored.", *found.remarks)
    if found.changes is None:
        output.print_table(found.totals, total=True)
    elif found.is_new:
        output.print_diff(found.changes)


def show_run(stored: "settle.Run", as_json: bool) -> None:
    from settle.base.arrays import largest_first
    from settle.cli import output

    output.warn(stored.warnings)
    changed = None
    if stored.is_new and stored.manifest.previous:
        from settle.workflows.audit.diff import summary_of

        changed = summary_of(stored)
    totals, manifest = largest_first(stored.totals()), stored.manifest
    if as_json:
        about = {"run": stored.id, "new": stored.is_new, "stage": stored.stage, "previous": manifest.previous}
        about |= {
            "currency": stored.day.config.currency,
            "path": str(stored.path),
            "checksum": stored.checksum,
            "lines": manifest.files["lines"].rows,
        }
        rest = {
            "not_computed": manifest.not_computed,
            "warnings": stored.warnings,
            "alerts": [each.model_dump() for each in manifest.alerts],
            "remarks": manifest.remarks,
            "carried": [each.model_dump() for each in manifest.carried],
            "changed": changed,
        }
        output.print_json(about | {"participants": totals, "pools": stored.pools()} | rest)
        return
    done = "Settled" if stored.is_new else "Nothing has changed since"
    output.say(f"{done} {stored.id} ({stored.stage}): {counted(manifest.files['lines'].rows, 'line')}.")
    output.say_currency(stored.settings)
    output.print_table(totals, total=True)
    output.print_table(stored.pools())
    output.say()
    if codes := sorted({alert.code for alert in manifest.alerts}):
        output.say(f"The run records these accepted alerts: {', '.join(codes)}.")
    for remark in manifest.remarks:
        output.say(remark)
    if changed:
        output.say(*changed.sentences)
        if len(changed.money):
            output.print_table(changed.money, total=True)
            output.say()
    if manifest.not_computed:
        output.say(
            "This is a portfolio run, so the other side of each amount is the operator's. Not computed: "
            f"{', '.join(manifest.not_computed)}."
        )
    output.say(f"The run is in {stored.path}")


def check(
    folder: Annotated[Path, typer.Argument(metavar="DAY", help="A folder that contains a day.toml.")],
    sets: Sets = None,
    rules: Rules = None,
    day: Annotated[
        str | None, typer.Option("--day", metavar="DATE", help="The date to check, instead of operating_day.")
    ] = None,
    stage: Annotated[
        str | None,
        typer.Option(
            metavar="WORD",
            help="The stage whose files to check. The default is the first.",
        ),
    ] = None,
    accept: Accepted = None,
    as_json: AsJson = False,
) -> None:
    """List every problem and alert in a day's inputs, without settling."""
    from settle.cli import output
    from settle.workflows.accepting import review

    if as_json:
        found = settle.check(folder, sets or (), rules=rules, day=day, stage=stage, accept=accept or ())
        refused = bool((found["severity"] != "warning").any())
        output.print_json({"ok": not refused, "problems": found})
        raise typer.Exit(int(refused))
    loaded = settle.load_day(folder, sets or (), rules=rules, day=day, stage=stage)
    review(loaded.alerts, accept or (), loaded).require_accepted(loaded.warnings)
    read = settle.tables_read(loaded)
    output.warn(read.attrs["warnings"])
    output.say(f"No problems in {read.attrs['day']}.")
    output.print_table(read.loc[:, read.astype(bool).any()], most=None)


def lines(
    run: RunOrPeriod = None,
    participant: Participant = None,
    first: First = None,
    last: Last = None,
    market: Market = None,
    store: Store = STORE,
) -> None:
    """Print the lines of a run or a period as CSV. Positive amounts are paid to the participant."""
    from settle.cli import output
    from settle.store.period import Span

    run_or_period(run, first, last)
    span = Span.of(run, first, last, market, store)
    settings = {"currency": span.currency.code}
    output.warn(span.warnings)
    for place, table in enumerate(span.lines(participant) if first else [span.runs[0].lines(participant)]):
        output.print_csv(table.drop(columns="amount"), settings, with_header=not place)


def totals(
    run: RunOrPeriod = None,
    first: First = None,
    last: Last = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY,...",
            help="What to group by: participant (the default), resource, kind, group, charge, "
            "pool, description, day or month.",
        ),
    ] = None,
    participant: Participant = None,
    market: Market = None,
    scenarios: Scenarios = None,
    accept: Accepted = None,
    jobs: Jobs = JOBS,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The file to write. Its name must end in .csv or .xlsx."),
    ] = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Add up a run or a period, with MWh and the energy price.

    The output is a table in a terminal, and CSV when you send it to a file or another program.
    """
    from settle.cli import output
    from settle.documents.exports import write_table

    if out and out.suffix.lower() not in (".csv", ".xlsx"):
        raise typer.BadParameter("the file name in --out must end in .csv or .xlsx.")
    table = settle.totals(
        run,
        first=first,
        last=last,
        by=by or "participant",
        participant=participant,
        market=market,
        scenarios=scenarios,
        accept=accept or (),
        jobs=jobs,
        store=store,
    )
    facts = {"currency": table.attrs["currency"], "warnings": table.attrs["warnings"]}
    output.warn(facts["warnings"])
    if out:
        about = {"period": f"{first} to {last}"} if first else {"run": run or "latest"}
        write_table(out, "totals", table, about | facts)
    if as_json:
        output.print_json(facts | {"totals": table})
    elif out:
        output.say(f"Wrote {out}")
    elif sys.stdout.isatty():
        output.say_currency(facts)
        output.print_table(table, total=not scenarios, most=None)
    else:
        output.print_csv(table)


def runs(market: Market = None, store: Store = STORE, as_json: AsJson = False) -> None:
    """List the runs in the store."""
    from settle.cli import output

    found = settle.runs(store, market=market)
    output.warn(filter(None, found["problem"]))
    if as_json:
        output.print_json(found)
    elif found.empty:
        output.say(f"The store {store} has no runs.")
    else:
        found["stage"] = found["stage"].where(found["problem"] == "", "cannot be opened")
        found["reason"] = found["reason"].where(found["reason"] != "", found["change"])
        estimated = ["estimated_mwh"] if found["estimated_mwh"].notna().any() else []
        alerts = ["alerts"] if found["alerts"].any() else []
        output.print_table(found[["run", "stage", "created", *estimated, *alerts, "reason"]], most=None)


def plugins(as_json: AsJson = False) -> None:
    """List the tariffs, and the plugins with their charges, settings, tables and file formats."""
    from settle.cli import output

    found = settle.plugins()
    if as_json:
        output.print_json(found)
        return
    for (name, version), rows in found.groupby(["plugin", "version"]):
        output.say(f"{name} ({version})")
        for row in rows.itertuples():
            output.say(f"  {row.kind:<10} {row.name:<28} {row.about}".rstrip())


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder to write the sample to.")],
    days: Annotated[
        int,
        typer.Option(
            metavar="N", help="The number of days to write. Several days each get their own subfolder."
        ),
    ] = 1,
    blank: Annotated[
        bool, typer.Option("--blank", help="Write a commented day.toml and empty tables, for your own data.")
    ] = False,
) -> None:
    """Write a sample day, or a blank one, to start from."""
    from settle.cli import output

    written = settle.init(folder, days, blank=blank)
    if blank:
        output.say(f"Wrote a blank day to {written}. Fill in its files. Next: settle check {written}")
        return
    first = folder if days == 1 else folder / "2026-07-15"
    output.say(
        f"Wrote {'a sample day' if days == 1 else f'{days} sample days'} to {written}. Next: "
        f"settle run {first}"
    )


COMMANDS: dict[Callable[..., None], list[str]] = {
    init: ["init myday", "init ourday --blank"],
    check: ["check myday"],
    run: ["run myday --set uplift.method=load_ratio", "run july --day 2026-07-01..2026-07-31"],
    runs: ["runs --store runs"],
    lines: ['lines latest --participant "Harbor City Light" > lines.csv'],
    totals: ["totals --from 2026-07-01 --to 2026-07-31 --by resource --out july.xlsx"],
    plugins: ["plugins"],
}
