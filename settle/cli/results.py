"""Explanations, what-ifs and disputes as the terminal shows them."""

import pandas as pd

from settle.base.money import money_text
from settle.cli.output import print_json, print_rows, print_sections, print_table, say, warn
from settle.documents.cells import figure
from settle.workflows.audit.explain import Explained
from settle.workflows.disputes.cases import Dispute
from settle.workflows.versions.rerun import WhatIf


def print_explained(line: Explained) -> None:
    when = f"hour ending {line.hour_ending}" if line.hour_ending else "the whole day"
    subject = ", ".join(filter(None, (line.participant, line.resource, line.detail, when)))
    say(f"{line.title} ({line.charge}): {money_text(line.amount_cents)}")
    say(f"  {subject}")
    facts = [("Rule", line.rule), ("Here", line.formula), *line.facts.items()]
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


def print_dispute(case: Dispute, as_json: bool, with_history: bool = False) -> None:
    claim, billings = case.claim, case.billings if with_history else {}
    history = [
        {"time": each.time, "user": each.user, "event": each.kind, "runs": [found.run for found in each.runs]}
        for each in case.history
    ]
    if as_json:
        print_json(case.summary | {"history": history} | ({"billings": billings} if with_history else {}))
        return
    span = claim.run + (f" to {claim.last}" if claim.last != claim.first else "")
    say(
        f"Dispute {case.id} ({case.status}{', overdue' if case.is_overdue else ''}): "
        f"{claim.participant}, {span}"
    )
    amounts = {"Claimed": claim.amount_cents, "Found": case.found_cents}
    facts = [
        ("Claim", claim.text),
        *(
            (name, f"{money_text(cents, True)} {claim.currency}")
            for name, cents in amounts.items()
            if cents is not None
        ),
        ("Due", claim.due),
        ("Notice", case.summary["notice"]),
        ("Issued", ", ".join(case.issued)),
        *(
            ("Billed", f"{run} in {billing}" if billing else f"{run} not yet")
            for run, billing in billings.items()
        ),
    ]
    say(*(f"  {name}: {value}" for name, value in facts if value))
    if with_history:
        print_table(pd.DataFrame(history).assign(runs=lambda rows: rows["runs"].map(", ".join)), most=None)
    if case.status == "upholding":
        say(f"To finish it: settle dispute uphold {case.id}")
