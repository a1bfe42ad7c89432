"""Scenarios side by side: total uplift, what load pays, and who wins and loses."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from settle.base.dates import days_between
from settle.contract.findings import Chart, Section
from settle.documents.cells import unnamed
from settle.documents.market_report import bars
from settle.model.toml_files import toml_text
from settle.store.period import Span
from settle.workflows.scenarios import AS_SETTLED


def scenario_sections(
    span: Span, scenarios: Mapping[str, Mapping[str, Any]], sums: pd.DataFrame
) -> Iterator[Section]:
    """`sums` are by scenario, day, participant, kind, group, pool and charge."""
    yield _overview(span, scenarios, sums)
    for key in ("participant", "group" if sums["group"].any() else "kind"):
        yield _winners(sums, key, list(scenarios))
    settings = [
        (name, "; ".join(f"{key} = {toml_text(value)}" for key, value in own.items()) or "No change")
        for name, own in scenarios.items()
    ]
    text = "Each day was settled again from its stored inputs, with only these settings changed."
    yield Section("The scenarios", text, pd.DataFrame(settings, columns=["scenario", "settings"]))


def _overview(span: Span, scenarios: Mapping[str, Any], sums: pd.DataFrame) -> Section:
    names = [AS_SETTLED, *scenarios]
    shares = {code for run in span.runs for code, charge in run.manifest.charges.items() if charge.allocated}
    uplift, load = (
        sums[(sums["pool"] == "uplift") & sums["charge"].isin(shares)],
        sums[sums["kind"] == "load"],
    )

    def total(rows: pd.DataFrame, column: str = "amount_cents") -> pd.Series:
        return -rows.groupby("scenario")[column].sum().reindex(names, fill_value=0)

    mwh = total(load, "mwh")
    table = pd.DataFrame({"total_uplift_cents": total(uplift), "load_pays_cents": total(load)})
    table["difference_cents"] = table["load_pays_cents"] - table["load_pays_cents"].iloc[0]
    table["load pays, $/MWh"] = table["load_pays_cents"] / 100 / mwh.where(mwh != 0)
    table = table.rename_axis("scenario").reset_index()
    days = [str(day) for day in days_between(span.first, span.last)]
    daily = -uplift.groupby(["scenario", "day"])["amount_cents"].sum() / 100
    charts = [
        Chart("rows", title, "$", {title: (table[name] / 100).tolist()}, names)
        for title, name in (
            ("Total uplift", "total_uplift_cents"),
            ("Change in what load pays", "difference_cents"),
        )
        if table[name].any()
    ]
    if len(days) > 1 and len(daily):
        series = {name: [float(daily.get((name, day), "nan")) for day in days] for name in names}
        charts.append(
            Chart("steps", "Uplift by day", "$", series, [day[5:] for day in days], "Day", apart=True)
        )
    text = (
        "What load pays is the net of all its lines: energy, reserves, uplift and fees. "
        "The difference is the change in what load pays, compared with the days as settled."
    )
    return Section("Uplift, and what load pays", text, table, charts)


def _winners(sums: pd.DataFrame, key: str, names: list[str]) -> Section:
    nets = sums.groupby([key, "scenario"])["amount_cents"].sum().unstack(fill_value=0)
    nets.index = pd.Index(
        [(name.replace("_", " ") if key == "kind" else name) or unnamed(key) for name in nets.index]
    )
    changes = nets[names].sub(nets[AS_SETTLED], axis=0)
    order = changes.abs().max(axis=1).sort_values(ascending=False, kind="stable").index
    charts = []
    for name in names:
        own = changes[name][changes[name] != 0].sort_values(key=abs, ascending=False)
        charts += [bars(name, own.index.to_series(), own)] if len(own) else []
    columns = {f"{name}, change_cents": changes[name] for name in names}
    table = pd.DataFrame({"net_as_settled_cents": nets[AS_SETTLED]} | columns).loc[order]
    text = "A positive change is a gain. The charts show the largest changes."
    return Section(
        f"Winners and losers by {key}", text, table.rename_axis(key).reset_index(), charts, total=True
    )
