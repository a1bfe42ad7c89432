"""The operator's view of a whole run."""

from collections.abc import Iterator

import pandas as pd

from settle.base.arrays import largest_first
from settle.base.guard import blaming
from settle.base.money import currency_of
from settle.contract.findings import Chart, Findings, Section
from settle.documents.pages import write_findings
from settle.engine.loading import PathLike
from settle.model.frames import flows_by, money_moved
from settle.store.run import Run, Store, open_run
from settle.workflows.versions.rerun import WhatIf

_MOST_BARS = 10


def report(
    run: Run | str = "latest",
    out: PathLike | None = None,
    *,
    templates: PathLike | None = None,
    store: Store = None,
) -> Findings:
    """The market report's sections. With `out`, it is also written as a page or a PDF."""
    stored = open_run(run, store)
    sections = [*_changes(stored), *_money(stored)]
    for part in stored.registry.reports:
        with blaming(stored.registry.owner(part), "writing the market report"):
            sections += part.sections(stored.settled_day, stored.ledger)
    nets = largest_first(stored.totals())
    sections.append(Section("Net by participant", "Positive is paid to the participant.", nets, total=True))
    facts = {"Market": stored.key.market, "Operating day": str(stored.key.day), "Version": stored.key.name}
    facts |= {
        "Stage": stored.stage,
        "Reason": stored.manifest.reason,
        "Run": stored.id,
        "Checksum": stored.checksum,
    }
    findings = Findings(
        "What-if report" if stored.is_whatif else "Market report",
        sections,
        warnings=stored.manifest.warnings,
        facts={name: value for name, value in facts.items() if value},
        banner="What-if: not a bill. Nothing is due on it." if stored.is_whatif else "",
    ).in_currency(currency_of(stored.settings))
    if out:
        write_findings(findings, out, templates)
    return findings


def _bars(title: str, labels: pd.Series, cents: pd.Series) -> Chart:
    return Chart(
        "rows", title, "$", {title: (cents / 100).tolist()[:_MOST_BARS]}, labels.tolist()[:_MOST_BARS]
    )


def _money(run: Run) -> Iterator[Section]:
    charges, sums = run.manifest.charges, run.totals("charge", "participant")
    flows = flows_by(sums["amount_cents"], sums["charge"])
    flows = flows.loc[[code for code in charges if code in flows.index]]
    flows.insert(0, "charge", [charges[code].title for code in flows.index])
    whole = run.settings["scope"] == "market"
    text = (
        "Every pool adds up to zero."
        if whole
        else "In portfolio scope the operator holds the other side of each pool."
    )
    yield Section(
        "Trial balance", f"{text} Amounts are netted by participant and charge.", run.pools(), total=True
    )
    sources, uses = (
        largest_first(flows[flows[name] != 0], name) for name in ("collected_cents", "paid_cents")
    )
    charts = [
        _bars("Where the money came from", sources["charge"], -sources["collected_cents"]),
        _bars("Where it went", uses["charge"], uses["paid_cents"]),
    ]
    flows.insert(0, "pool", [charges[code].pool for code in flows.index])
    table = flows.sort_values("pool", kind="stable").reset_index(drop=True)
    yield Section(
        "Where the money came from and went",
        "",
        table,
        [chart for chart in charts if chart.labels],
        total=True,
    )


def _changes(run: Run) -> Iterator[Section]:
    if run.is_whatif:
        yield from whatif_sections(WhatIf(run))
    elif run.previous:
        changed = money_moved(run.previous.totals(), run.totals())
        yield Section(
            f"Change from {run.previous.key.name}",
            "" if len(changed) else "No net changed.",
            changed,
            total=True,
        )


def whatif_sections(tried: WhatIf) -> Iterator[Section]:
    nets, base = tried.by_participant, tried.run.manifest.previous
    if nets.empty:
        yield Section("Winners and losers", f"No participant's total of any charge differs from {base}.")
    else:
        gains = currency_of(tried.run.settings).amount(nets["difference_cents"].clip(lower=0).sum())
        text = (
            f"Against {base}, the winners gain {gains}. Direct effects are a participant's own lines; "
            "reallocations are its shares of pools."
        )
        chart = _bars("Largest gains and losses", nets["participant"], nets["difference_cents"])
        yield Section("Winners and losers", text, nets, [chart], total=True)
        yield Section("By participant and charge", "Largest first.", tried.changes)
    if base != str(tried.run.key.official):
        moved = tried.against_official
        text = f"With the what-ifs beneath it, issuing it would move {'this' if len(moved) else 'nothing'}."
        yield Section(f"Against the official run {tried.run.key.official}", text, moved, total=True)
    if len(tried.drift):
        text = f"{base} gives these other amounts today, before any change. They are not in the tables above."
        yield Section("Drift", text, tried.drift)
    if tried.run.manifest.steps:
        yield Section(
            "Bridge", "How much each change moved, in the order given.", tried.bridge, _bridges(tried)
        )


def _bridges(tried: WhatIf) -> list[Chart]:
    """The money moved by each change, and the path of the largest winner and loser."""
    bridge, nets = tried.bridge, tried.by_participant.set_index("participant")["difference_cents"]
    labels = bridge["change"].tolist()
    moved = (bridge[["gains_cents", "losses_cents"]].abs().max(axis=1) / 100).tolist()
    charts = [Chart("rows", "Money moved by each change", "$", {"Moved": moved}, labels)]
    for name in dict.fromkeys([nets.idxmax(), nets.idxmin()]) if len(nets) else ():
        own = tried.effects[tried.effects["participant"] == name].groupby("step")["difference_cents"].sum()
        steps = (own.reindex(range(len(labels)), fill_value=0) / 100).tolist()
        charts.append(Chart("bridge", f"Bridge for {name}", "$", {"Change": steps}, labels))
    return charts
