"""The operator's view of a whole run."""

from collections.abc import Iterator, Sequence

import pandas as pd

from settle.base.arrays import largest_first
from settle.base.guard import blaming
from settle.base.money import currency_of
from settle.contract.findings import Chart, Findings, Section
from settle.model.frames import flows_by, money_moved
from settle.store.accepted import accepted_section
from settle.store.run import Run
from settle.workflows.versions.rerun import WhatIf

_MOST_BARS = 10
NOW_AND_AFTER = {"previous_cents": "now_cents", "current_cents": "after_cents"}  # for money yet to move


def plugin_sections(run: Run) -> Iterator[Section]:
    for part in run.registry.reports:
        with blaming(run.registry.owner(part), "writing the market report"):
            sections = list(part.sections(run.settled_day, run.ledger))
        yield from sections


def net_section(nets: pd.DataFrame) -> Section:
    return Section(
        "Net by participant", "A positive amount is paid to the participant.", largest_first(nets), total=True
    )


def alert_sections(runs: Sequence[Run]) -> Iterator[Section]:
    if any(run.manifest.alerts for run in runs):
        yield accepted_section({run.id: run.manifest.alerts for run in runs})


def day_report(stored: Run) -> Findings:
    money = money_sections([stored], stored.totals("charge", "participant"))
    sections = [*alert_sections([stored]), *_changes(stored), *money, *plugin_sections(stored)]
    sections.append(net_section(stored.totals()))
    facts = {"Market": stored.key.market, "Operating day": str(stored.key.day), "Version": stored.key.name}
    facts |= {
        "Stage": stored.stage,
        "Reason": stored.manifest.reason,
        "Run": stored.id,
        "Checksum": stored.checksum,
    }
    return Findings(
        "What-if report" if stored.is_whatif else "Market report",
        sections,
        warnings=stored.manifest.coded_warnings,
        facts={name: value for name, value in facts.items() if value},
        banner="What-if: not a bill. No payment is due." if stored.is_whatif else "",
    )


def bars(title: str, labels: pd.Series, cents: pd.Series, unit: str = "$") -> Chart:
    series = {title: (cents / 100).tolist()[:_MOST_BARS]}
    return Chart("rows", title, unit, series, labels.tolist()[:_MOST_BARS])


def money_sections(runs: Sequence[Run], sums: pd.DataFrame) -> Iterator[Section]:
    """`sums` has these runs' cents by charge and participant."""
    charges = {code: charge for run in runs for code, charge in run.manifest.charges.items()}
    pools = sums["charge"].map({code: charge.pool for code, charge in charges.items()}).rename("pool")
    flows = flows_by(sums["amount_cents"], sums["charge"])
    flows = flows.loc[[code for code in charges if code in flows.index]]
    flows.insert(0, "charge", [charges[code].title for code in flows.index])
    whole = all(run.settings["scope"] == "market" for run in runs)
    text = (
        "Every pool adds up to zero."
        if whole
        else "In portfolio scope the pools do not add up to zero, because the operator has the other side "
        "of each."
    )
    yield Section(
        "Trial balance",
        f"{text} Amounts are netted by participant and charge.",
        flows_by(sums["amount_cents"], pools).reset_index(),
        total=True,
    )
    sources, uses = (
        largest_first(flows[flows[name] != 0], name) for name in ("collected_cents", "paid_cents")
    )
    charts = [
        bars("Where the money came from", sources["charge"], -sources["collected_cents"]),
        bars("Where it went", uses["charge"], uses["paid_cents"]),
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
            "" if len(changed) else "No participant's net amount changed.",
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
            f"Compared with {base}, the winners gain {gains}. Direct effects are changes in a "
            "participant's own lines. Reallocations are changes in its shares of pools."
        )
        chart = bars("Largest gains and losses", nets["participant"], nets["difference_cents"])
        yield Section("Winners and losers", text, nets, [chart], total=True)
        yield Section("By participant and charge", "The largest changes come first.", tried.changes)
    if base != str(tried.run.key.official):
        moved = tried.against_official.rename(columns=NOW_AND_AFTER)
        text = (
            "Issuing this what-if, together with the what-ifs that it is built on, would move "
            f"{'these amounts' if len(moved) else 'no money'}."
        )
        yield Section(f"Against the official run {tried.run.key.official}", text, moved, total=True)
    if len(tried.drift):
        text = (
            f"Settling {base} again today, with no change, produces these different amounts. "
            "They are not included in the tables above."
        )
        yield Section("Drift", text, tried.drift)
    if tried.run.manifest.steps:
        yield Section(
            "Bridge",
            "How much money each change moved, in the order in which the changes were given.",
            tried.bridge,
            _bridges(tried),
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
