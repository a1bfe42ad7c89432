"""Explanations and what-ifs as the terminal shows them."""

from settle.base.money import money_text
from settle.cli.output import print_json, print_rows, print_sections, print_table, say, warn
from settle.documents.cells import figure
from settle.workflows.disputes.explaining import Explained
from settle.workflows.disputes.whatifs import WhatIf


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


def print_whatif(tried: WhatIf, as_json: bool) -> None:
    from settle.documents.market_report import whatif_sections

    run = tried.run
    warn(run.warnings if as_json else run.manifest.warnings)
    if as_json:
        about = {
            "run": run.id,
            "base": run.manifest.previous,
            "reason": run.manifest.reason,
            "path": str(run.path),
        }
        tables = {
            "by_participant": tried.by_participant,
            "changes": tried.changes,
            "bridge": tried.bridge,
            "drift": tried.drift,
            "against_official": tried.against_official,
        }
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
    say(f"To issue it: settle resettle {run.id}")
