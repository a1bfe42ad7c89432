"""Commands for a dispute."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import settle
from settle.cli.common import (
    JOBS,
    STORE,
    Accepted,
    AsJson,
    DryRun,
    First,
    Jobs,
    Last,
    Layouts,
    Market,
    Notice,
    Reason,
    ReplayCorrections,
    RunName,
    RunOrPeriod,
    Scheduler,
    Sets,
    Stage,
    Store,
    corrections_chosen,
    run_or_period,
)
from settle.cli.days import show_run

_TABLE_OPTIONS: dict[str, Any] = {"--patch": "patch", "--replace": "replace", "--remove": "remove"}


def explain(
    run: RunName,
    participant: Annotated[
        str, typer.Option("--participant", metavar="NAME", help="The participant whose lines to explain.")
    ],
    resource: Annotated[
        str | None, typer.Option(metavar="NAME", help="Explain only this resource or transmission right.")
    ] = None,
    charge: Annotated[str | None, typer.Option(metavar="CODE", help="Explain only this charge.")] = None,
    hour: Annotated[
        str | None,
        typer.Option(
            metavar="H",
            help="Explain only this hour. Give an hour ending (18, 02X), or the date and time when "
            "the hour starts.",
        ),
    ] = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Show how each line was calculated: its formula, its numbers and its input rows."""
    from settle.cli import output, results

    stored = settle.open_run(run, store)
    found = settle.explain(stored, participant, resource=resource, charge=charge, hour=hour)
    if not all(line.agrees for line in found):
        output.warn(
            [
                "The plugins that are installed now cannot fully explain every line. To check the run, "
                f"use: settle verify {stored.id}"
            ]
        )
    if as_json:
        output.print_json({"run": stored.id, "currency": stored.day.config.currency, "lines": found})
    else:
        for line in found:
            results.print_explained(line)
        output.say_currency(stored.settings)


def _changes_as_typed(context: typer.Context) -> list["settle.Change"]:
    """The changes in the order typed. The parser keeps the order only within each option."""
    from settle.model.config import override_layer

    changes, rest = [], iter(context.meta["words"])
    valued = {
        flag
        for option in context.command.params
        if option.name != "as_json"
        for flag in option.opts
        if flag[0] == "-"
    }
    for word in rest:
        option, equals, value = word.partition("=")
        if option in valued and not equals:
            value = next(rest)
        if option == "--set":
            changes += [settle.Change("set", *item) for item in override_layer([value]).values.items()]
        elif option == "--rules":
            changes.append(settle.Change("rules", value=value))
        elif option in _TABLE_OPTIONS:
            table, _, file = value.partition("=")
            if not file:
                raise typer.BadParameter(
                    f"write it as {option} TABLE=FILE, such as {option} rt_meter=fix.csv"
                )
            changes.append(settle.Change(_TABLE_OPTIONS[option], table.strip(), file))
    return changes


def whatif(
    context: typer.Context,
    run: RunOrPeriod = None,
    sets: Sets = None,
    rules: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A TOML file of settings that override the run's settings."),
    ] = None,
    patch: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TABLE=FILE",
            help="Correct a table. Each row in the file replaces the row with the same key, or is "
            "added if there is none.",
        ),
    ] = None,
    replace: Annotated[
        list[str] | None, typer.Option(metavar="TABLE=FILE", help="Replace a whole table with this file.")
    ] = None,
    remove: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TABLE=FILE", help="Delete the rows that have the same keys as the rows in this file."
        ),
    ] = None,
    layouts: Layouts = None,
    reason: Reason = "",
    dispute: Annotated[
        str | None, typer.Option(metavar="ID", help="Attach the what-if to this dispute.")
    ] = None,
    accept: Accepted = None,
    first: First = None,
    last: Last = None,
    market: Market = None,
    jobs: Jobs = JOBS,
    scheduler: Scheduler = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Rerun a stored day with changes, and show who gains and loses.

    The changes are applied in the order that you give them. The what-if is stored, but it does not become
    official until you issue it with `settle resettle`.
    """
    from settle.cli import output, results
    from settle.workflows.changes.change import with_layouts

    run_or_period(run, first, last)
    changes = with_layouts(_changes_as_typed(context), layouts)
    options: dict[str, Any] = {"changes": changes, "reason": reason, "store": store, "dispute": dispute}
    options["accept"] = accept or ()
    if first and last:
        batch = settle.whatif_days(first, last, market=market, jobs=jobs, scheduler=scheduler, **options)
        is_attached = not batch.failed and any(outcome.run for outcome in batch.outcomes)
        if dispute and not is_attached:
            cause = "a day failed" if batch.failed else "the changes have no rows for any of these days"
            output.warn([f"Nothing was attached to {dispute}, because {cause}."])
        output.print_batch(batch, as_json, with_changes=True)
        if dispute and is_attached and not as_json:
            results.say_attached(dispute)
    else:
        tried = settle.whatif(str(run), **options)
        results.print_whatif(tried, as_json, dispute)


def resettle(
    whatifs: Annotated[
        list[str],
        typer.Argument(
            metavar="WHATIF...",
            help="The ids of the what-ifs, or latest for all days of the most recent one.",
        ),
    ],
    stage: Stage = None,
    notice: Notice = "",
    replay: Annotated[
        bool,
        typer.Option(
            "--replay",
            help="If newer versions have been issued since the what-if was made, apply its changes to "
            "the newest one.",
        ),
    ] = False,
    corrections: ReplayCorrections = None,
    accept: Accepted = None,
    dry_run: DryRun = False,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Make a what-if the day's next official run.

    If you give several what-ifs, all of them are checked before any is issued.
    """
    from settle.cli import output, results

    options: dict[str, Any] = {
        "stage": stage,
        "notice": notice,
        "replay": replay,
        "corrections": corrections_chosen(corrections),
    }
    options["accept"] = accept or ()
    if dry_run:
        money = settle.resettle(whatifs, dry_run=True, store=store, **options)
        results.print_dry_run(
            f"Issuing {', '.join(whatifs)}", money, {"whatifs": ", ".join(whatifs)} if as_json else None
        )
        return
    if len(whatifs) == 1:
        show_run(settle.resettle(whatifs[0], store=store, **options), as_json)
        return
    issued = settle.resettle(whatifs, store=store, **options)
    output.warn(dict.fromkeys(warning for run in issued for warning in run.warnings))
    if as_json:
        output.print_json({"runs": [{"run": run.id, "whatif": run.manifest.issued_from} for run in issued]})
    else:
        output.say(*(f"Settled {run.id} ({run.stage}), from {run.manifest.issued_from}." for run in issued))


def revert(
    run: Annotated[
        str, typer.Argument(metavar="RUN", help="The version to undo, such as demo/2026-07-15/v2.")
    ],
    reason: Reason = "",
    notice: Notice = "",
    accept: Accepted = None,
    dry_run: DryRun = False,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Undo one version's changes by issuing a new version of the day.

    The day becomes its newest files plus the corrections that still stand.
    """
    from settle.cli import results

    version = settle.open_run(run, store)
    done = settle.revert(version, reason=reason, notice=notice, accept=accept or (), dry_run=dry_run)
    if isinstance(done, settle.Run):
        show_run(done, as_json)
    else:
        about = {"run": version.id, "currency": version.config.currency}
        results.print_dry_run(f"Reverting {version.id}", done, about if as_json else None)


def diff(
    first: RunName,
    second: Annotated[str, typer.Argument(metavar="OTHER", help="Another run of the same day.")],
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Show what differs between two runs: settings, input rows and money."""
    from settle.cli import output

    found = settle.diff(first, second, store=store)
    if as_json:
        output.print_json(found)
    else:
        output.print_diff(found)


COMMANDS: dict[Callable[..., None], list[str]] = {
    explain: ['explain latest --participant "Harbor City Light" --charge RT_IMBALANCE --hour 18'],
    whatif: [
        'whatif latest --patch rt_meter=fix.csv --reason "Meter in hour 18"',
        "whatif --from 2026-07-01 --to 2026-07-31 --set uplift.method=load_ratio",
    ],
    resettle: ["resettle demo/2026-07-15/v1-w1 --stage final"],
    revert: ['revert demo/2026-07-15/v2 --reason "The wrong meter was corrected"'],
    diff: ["diff demo/2026-07-15/v1 demo/2026-07-15/v2"],
}
