"""Explanations, what-ifs and disputes as the terminal shows them."""

from typing import Any

import pandas as pd

from settle.base.money import money_text
from settle.cli.output import print_json, print_rows, print_sections, print_table, say, show_alerts, warn
from settle.contract.explanation import Explained
from settle.documents.cells import figure
from settle.workflows.disputes.cases import Dispute
from settle.workflows.versions.rerun import WhatIf


def print_explained(line: Explained) -> None:
    when = f"hour ending {line.hour_ending}" if line.hour_ending else "the whole day"
    subject = ", ".join(filter(None, (line.participant, line.resource, line.detail, when)))
    say(f"{line.title} ({line.charge}): {money_text(line.amount_cents)}")
    say(f"  {subject}")
    facts = [("Rule", line.rule), ("This line", line.formula), *line.facts.items()]
    if line.settings:
        read = ", ".join(f"{name} = {value}" for name, value in line.settings.items())
        facts.append(("Settings read", read))
    say(*(f"  {name}: {value}" for name, value in facts))
    rows = [
        [term.label, term.calculation, figure(float(term.amount), 6, 6), "; ".join(term.sources)]
        for term in line.terms
    ]
    total = ["The line", "", money_text(line.amount_cents) + "    ", ""]
    print_rows([["Term", "Calculation", "Amount", "Source"], *rows, total], [False, False, True, False])
    for title, table in line.tables.items():
        if len(table):
            say()
            say(f"  {title}")
            print_table(table, most=None)
    say()


def print_whatif(tried: WhatIf, as_json: bool, dispute: str | None = None) -> None:
    from settle.documents.market_report import whatif_sections

    run = tried.run
    warn(run.warnings if as_json else run.manifest.warnings)
    if as_json:
        about = {"run": run.id, "base": run.manifest.previous, "reason": run.manifest.reason}
        names = ("by_participant", "changes", "bridge", "drift", "against_official")
        tables = {"path": str(run.path)} | {name: getattr(tried, name) for name in names}
        print_json(about | tables | {"warnings": run.warnings, "remarks": run.manifest.remarks})
        return
    say(f"What-if {run.id} (not a bill)" + (f": {run.manifest.reason}" if run.manifest.reason else ""))
    for remark in run.manifest.remarks:
        say(remark)
    steps = run.manifest.steps
    if not steps and run.manifest.previous == str(run.key.official):
        say(f"With no change, it reproduces {run.manifest.previous} to the cent.")
        return
    for note in run.notes:
        say(note)
    print_sections(part for part in whatif_sections(tried) if part.title != "Bridge" or len(steps) > 1)
    say()
    if dispute:
        say_attached(dispute)
    else:
        say(f"To issue it: settle resettle {run.id}")


def say_attached(dispute: str) -> None:
    say(f"Attached to {dispute}. To issue it: settle dispute uphold {dispute}")


def print_dry_run(what: str, money: pd.DataFrame, as_json_with: dict[str, str] | None) -> None:
    warn(money.attrs.get("warnings", ()))
    show_alerts(money.attrs["alerts"])
    if as_json_with:
        print_json(as_json_with | {"by_participant": money, "alerts": money.attrs["alerts"]})
        return
    say(f"Nothing was stored. {what} would move{':' if len(money) else ' no money.'}")
    if len(money):
        print_table(money, total=True)


def _standing(summary: dict[str, Any]) -> str:
    standing: str = summary["standing"]
    if standing == "unknown":
        return "unknown, because a run cannot be read. Check the store with `settle verify --all`."
    if standing == "corrected further":
        return f"{standing} by {', '.join(summary['corrected_further_by'])}"
    return standing


def print_dispute(case: Dispute, as_json: bool, with_history: bool = False) -> None:
    warn(case.notes)
    claim, summary = case.claim, case.summary
    is_known = summary["standing"] != "unknown"
    payments, otherwise = (
        case.payments if with_history and is_known else {},
        case.issued_otherwise if is_known else {},
    )
    history = [
        {"time": each.time, "user": each.user, "event": each.kind, "runs": [found.run for found in each.runs]}
        | {"reason": each.reason, "change": change}
        for each, change in case.timeline
    ]
    if as_json:
        billings = (
            {"billings": {run: payment.paid_in for run, payment in payments.items()}} if with_history else {}
        )
        print_json(
            summary | {"history": history, "issued_otherwise": otherwise, "warnings": case.notes} | billings
        )
        return
    span = claim.run + (f" to {claim.last}" if claim.last != claim.first else "")
    say(
        f"Dispute {case.id} ({case.status}{', overdue' if case.is_overdue else ''}): "
        f"{claim.participant}, {span}"
    )
    amounts = {"Claimed": claim.amount_cents, "Found": case.found_cents}
    hour = claim.hour_ending and f"hour ending {claim.hour_ending}"
    facts = [
        ("Claim", claim.text),
        ("About", ", ".join(filter(None, (claim.charge, claim.resource, hour)))),
        *(
            (name, f"{money_text(cents, True)} {claim.currency}")
            for name, cents in amounts.items()
            if cents is not None
        ),
        ("Due", claim.due),
        ("Notice", summary["notice"]),
        ("Finding", summary["finding"]),
        ("Issued", ", ".join(case.issued)),
        *(
            ("Issued already", f"{tried} as {run}, but not by this dispute")
            for tried, run in otherwise.items()
        ),
        ("Correction", _standing(summary)),
        *(
            ("Billed", f"{run} {payment.words}")
            for run, payment in payments.items()
            if payment.paid_in or summary["standing"] != "undone"
        ),
    ]
    say(*(f"  {name}: {value}" for name, value in facts if value))
    if with_history:
        table = pd.DataFrame(history).assign(runs=lambda rows: rows["runs"].map(", ".join))
        unused = [name for name in ("reason", "change") if not table[name].any()]
        print_table(table.drop(columns=unused), most=None)
    if case.decision and not case.is_closed:
        say(f"To finish it: settle dispute {case.status.removesuffix('ing')} {case.id}")
