"""The report on a run, on a period, or on what other rules would have changed."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from settle.base.dates import Date, days_between
from settle.base.messages import Message
from settle.base.progress import report_progress
from settle.base.words import short_list
from settle.contract.findings import Chart, Findings, Section
from settle.documents.cells import unnamed
from settle.documents.market_report import (
    alert_sections,
    day_report,
    money_sections,
    net_section,
    plugin_sections,
)
from settle.documents.pages import write_findings
from settle.documents.scenario_report import scenario_sections
from settle.engine.catalogue import Plugins
from settle.engine.loading import PathLike
from settle.model.frames import totals_by
from settle.store.period import Span
from settle.store.run import Run, Store
from settle.workflows.accepting import Accept
from settle.workflows.scenarios import Scenarios, read_scenarios
from settle.workflows.totals import sums_over, with_prices

_SCENARIO_KEYS = ["day", "participant", "kind", "group", "pool", "charge"]


def report(
    run: Run | str | None = None,
    out: PathLike | None = None,
    *,
    first: Date | None = None,
    last: Date | None = None,
    market: str | None = None,
    scenarios: Scenarios | None = None,
    jobs: int = 1,
    accept: Accept = (),
    templates: PathLike | None = None,
    store: Store = None,
    plugins: Plugins = None,
) -> Findings:
    """Returns the market report for a run (by default the latest), or added up over a period.

    With `scenarios`, which has the same form as in `totals`, the report compares those scenarios instead.
    A scenario with an alert is refused, unless `accept` has its code.

    With `out`, the report is also written as a page or a PDF.
    """
    span = Span.of(run, first, last, market, store, plugins)
    currency = span.currency
    if scenarios is not None:
        sums, warnings = sums_over(span, _SCENARIO_KEYS, None, scenarios, jobs, accept)
        sections = [
            *scenario_sections(span, read_scenarios(scenarios), sums),
            *alert_sections(span.runs),
            _runs(span),
        ]
        banner = "This is a study, not a bill. Nothing was stored."
        findings = Findings("Scenarios compared", sections, None, warnings, _facts(span), banner)
    elif first:
        findings = Findings(
            "Market report for a period", list(_period_sections(span)), None, _warnings(span), _facts(span)
        )
    else:
        findings = day_report(span.runs[0])
    findings = findings.in_currency(currency)
    if out:
        write_findings(findings, out, templates)
    return findings


def _facts(span: Span) -> dict[str, str]:
    settled = f"{len(span.runs)} of {len(span.runs) + len(span.missing)}"
    return {
        "Market": span.runs[0].key.market,
        "Period": f"{span.first} to {span.last}",
        "Days settled": settled,
    }


def _warnings(span: Span) -> list[str]:
    estimated = [str(run.key.day) for run in span.runs if run.manifest.estimated_mwh is not None]
    if not estimated:
        return span.warnings
    text = f"These days have estimated readings: {short_list(estimated, 31)}."
    return [*span.warnings, Message(text, code="estimated_days")]


def _runs(span: Span) -> Section:
    rows = [(run.id, run.stage, run.checksum[:16], len(run.manifest.warnings)) for run in span.runs]
    text = "See each day's own report for its warnings, and for the details that cannot be added up."
    return Section("The runs", text, pd.DataFrame(rows, columns=["run", "stage", "checksum", "warnings"]))


def _period_sections(span: Span) -> Iterator[Section]:
    sums = sums_over(span, ["day", "charge", "participant"])[0]
    energy = sums_over(span, ["day", "kind", "group"])[0]

    def priced(*keys: str) -> pd.DataFrame:
        return with_prices(energy.groupby(list(keys), as_index=False).sum(numeric_only=True))

    yield from alert_sections(span.runs)
    yield _by_day(span, priced("day", "kind"), totals_by(sums, ["day", "participant"]))
    yield from money_sections(span.runs, totals_by(sums, ["charge", "participant"]))
    key = "group" if energy["group"].any() else "kind"
    table = priced(key).rename(columns={"mwh": "MWh", "energy_price": "$/MWh"})
    table[key] = (table[key].str.replace("_", " ") if key == "kind" else table[key]).replace("", unnamed(key))
    yield Section(
        f"By {key} of resource",
        "MWh are positive for sales and negative for purchases. The price is for energy only.",
        table,
        total=True,
    )
    yield from _added_up(span)
    yield net_section(totals_by(sums, ["participant"]))
    yield _runs(span)


def _by_day(span: Span, kinds: pd.DataFrame, nets: pd.DataFrame) -> Section:
    days = pd.Index([str(day) for day in days_between(span.first, span.last)], name="day")
    load = kinds[kinds["kind"] == "load"].set_index("day")
    paid = nets["amount_cents"].clip(lower=0).groupby(nets["day"]).sum()
    table = pd.DataFrame({"paid_out_cents": paid}).reindex(days).astype("Int64")
    labels = [day[5:] for day in days]
    charts = [
        Chart(
            "steps",
            "Paid out by day",
            "$",
            {"Paid out": (table["paid_out_cents"].astype(float) / 100).tolist()},
            labels,
            "Day",
        )
    ]
    if len(load):
        table = table.assign(**{"load, MWh": -load["mwh"], "energy price, $/MWh": load["energy_price"]})
        prices = {"Price": table["energy price, $/MWh"].tolist()}
        charts.append(Chart("steps", "Energy price of load", "$/MWh", prices, labels, "Day"))
    text = "The amount paid out is the sum of the participants' positive net amounts on that day."
    return Section("By day", text, table.reset_index(), charts, total=True)


def _added_up(span: Span) -> Iterator[Section]:
    """The plugins' tables of money. Other figures, except MWh, cannot be added up and are left out."""
    found: dict[str, list[Section]] = {}
    for done, run in enumerate(span.runs):
        report_progress("Adding up the reports", done, len(span.runs))
        for section in plugin_sections(run.related(run.id)):  # afresh, so that one day is held at a time
            if section.table is not None and any(str(name).endswith("_cents") for name in section.table):
                found.setdefault(section.title, []).append(section)
    for sections in found.values():
        rows = pd.concat([section.table for section in sections if section.table is not None])
        cents = [name for name in rows.columns if name.endswith("_cents")]
        keys = [name for name in rows.columns if not pd.api.types.is_numeric_dtype(rows[name])]
        values = (
            rows[[name for name in rows.columns if name in (*cents, "MWh")]]
            .fillna(0)
            .astype(dict.fromkeys(cents, "int64"))
        )
        groups = [rows[name].astype("str").fillna("") for name in keys]
        table = values.groupby(groups, sort=False).sum().reset_index() if keys else values.agg(["sum"])
        if {"MWh", "$/MWh"} <= set(rows) and len(cents) == 1:
            table["$/MWh"] = table[cents[0]] / 100 / table["MWh"]
        texts = {section.text for section in sections}
        yield replace(sections[0], text=texts.pop() if len(texts) == 1 else "", table=table, charts=())
