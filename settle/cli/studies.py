"""Commands that study a day under other pricing rules, and store nothing."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import settle
from settle.cli.common import STORE, Accepted, AsJson, Rules, Sets, Store, Templates, expanded

Subject = Annotated[
    str, typer.Argument(metavar="DAY", help="A folder that contains a day.toml, or a stored run.")
]
Page = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="FILE", help="Also write a page with charts. The name must end in .html or .pdf."
    ),
]


def _show(findings: "settle.Findings", out: Path | None, templates: Path | None, as_json: bool) -> None:
    from settle.cli import output

    output.warn(findings.warnings)
    if as_json:
        output.print_json(findings.data)
    else:
        output.say(f"{findings.title}: {', '.join(findings.facts.values())}")
        output.print_sections(findings.sections)
    if out:
        settle.write_findings(findings, out, templates)
        if not as_json:
            output.say()
            output.say(f"Wrote {out}")


def compare(
    days: Annotated[
        list[str],
        typer.Argument(metavar="DAY...", help="Folders that each contain a day.toml, or stored runs."),
    ],
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            metavar="M",
            help="A pricing method to compare: given, lmp, elmp, aic, convex_hull or dpa. Default: all.",
        ),
    ] = None,
    sets: Sets = None,
    rules: Rules = None,
    accept: Accepted = None,
    out: Page = None,
    templates: Templates = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Show pricing methods side by side: prices, uplift, and who gains."""
    _show(
        settle.compare(
            [path.as_posix() for path in expanded(days)],
            methods or (),
            sets or (),
            rules=rules,
            accept=accept or (),
            store=store,
        ),
        out,
        templates,
        as_json,
    )


def curve(
    day: Subject,
    sets: Sets = None,
    rules: Rules = None,
    accept: Accepted = None,
    out: Page = None,
    templates: Templates = None,
    store: Store = STORE,
    as_json: AsJson = False,
) -> None:
    """Draw the scarcity price curve with the day's intervals on it."""
    _show(
        settle.curve(day, sets or (), rules=rules, accept=accept or (), store=store), out, templates, as_json
    )


COMMANDS: dict[Callable[..., None], list[str]] = {
    compare: ["compare myday --method lmp --method convex_hull --out compare.html", "compare study/*"],
    curve: ["curve myday --rules ordc.toml --out curve.html"],
}
