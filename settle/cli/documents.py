"""Commands that write statements and reports."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import settle
from settle.base.words import counted, short_list
from settle.cli.common import (
    JOBS,
    STORE,
    Accepted,
    First,
    Formats,
    Jobs,
    Last,
    Market,
    OutFolder,
    Participant,
    RunOrPeriod,
    Scenarios,
    Scheduler,
    Store,
    Templates,
    run_or_period,
)


def statement(
    out: OutFolder,
    run: RunOrPeriod = None,
    participant: Participant = None,
    formats: Formats = None,
    first: First = None,
    last: Last = None,
    market: Market = None,
    templates: Templates = None,
    jobs: Jobs = JOBS,
    scheduler: Scheduler = None,
    store: Store = STORE,
) -> None:
    """Write each participant's statement, for a run or for a billing period."""
    from settle.base.dates import as_date
    from settle.cli import output
    from settle.documents.formats import USUAL_FORMATS
    from settle.store.run import newest_of_period

    run_or_period(run, first, last)
    options: dict[str, Any] = {"participant": participant, "templates": templates, "store": store}
    options["formats"] = formats or USUAL_FORMATS
    options |= {"jobs": jobs, "scheduler": scheduler}
    if first and last:
        files = settle.period_statement(first, last, out, market=market, **options)
        if missing := newest_of_period(store, as_date(first), as_date(last), market)[1]:
            days = short_list(map(str, missing), 10)
            output.warn(
                [f"These days have no official run, and the statements list them as missing: {days}."]
            )
    else:
        files = settle.statement(str(run), out, **options)
    output.say(f"Wrote {counted(len(files), 'file')} to {out}")
    for path in files if len(files) <= 25 else ():
        output.say(f"  {path.name}")


def report(
    out: Annotated[
        Path,
        typer.Option("--out", metavar="FILE", help="The file to write. Its name must end in .html or .pdf."),
    ],
    run: RunOrPeriod = None,
    first: First = None,
    last: Last = None,
    market: Market = None,
    scenarios: Scenarios = None,
    jobs: Jobs = JOBS,
    accept: Accepted = None,
    templates: Templates = None,
    store: Store = STORE,
) -> None:
    """Write the operator's report on a run or a period, or compare scenarios."""
    from settle.cli import output

    run_or_period(run, first, last)
    found = settle.report(
        run,
        out,
        first=first,
        last=last,
        market=market,
        scenarios=scenarios,
        jobs=jobs,
        accept=accept or (),
        templates=templates,
        store=store,
    )
    output.warn(found.warnings if first or scenarios else ())
    output.say(f"Wrote {out}")


COMMANDS: dict[Callable[..., None], list[str]] = {
    statement: [
        "statement latest --out statements --format html,xlsx",
        "statement --from 2026-07-01 --to 2026-07-31 --out july",
    ],
    report: [
        "report latest --out report.html",
        "report --from 2026-07-01 --to 2026-07-31 --scenarios rules.toml --out study.html",
    ],
}
