"""Shows a day, a run, a batch or findings in a notebook, as short HTML."""

import numpy as np
import pandas as pd

from settle.base.arrays import largest_first
from settle.base.money import Currency
from settle.base.words import counted
from settle.contract.findings import Chart, Findings, Section
from settle.documents.market_report import bars
from settle.documents.pages import Pages
from settle.model.day import Day
from settle.store.run import Run
from settle.workflows.batch import Batch
from settle.workflows.importing.days import ImportedDays


def html_of(thing: Day | Run | Batch | ImportedDays | Findings) -> str:
    match thing:
        case Day():
            findings = _of_day(thing).in_currency(Currency(thing.config.currency))
        case Run():
            findings = _of_run(thing).in_currency(Currency(thing.config.currency))
        case Batch():
            findings = _of_batch(thing)
        case ImportedDays():
            facts = {heading: "; ".join(phrases) for heading, phrases in thing.summary.items() if phrases}
            findings = Findings(thing.title, [], facts=facts)
        case _:
            findings = thing
    return Pages().html("notebook.html", {"findings": findings})


def _of_day(day: Day) -> Findings:
    means = {}
    for market, name in (("DA", "Day-ahead"), ("RT", "Real-time")):
        prices = day.prices(market)
        if len(prices.locations):
            hourly = np.where(prices.gaps().any_by_hour(), np.nan, prices.lmp.hourly_mean)
            means[name] = pd.DataFrame(hourly).mean().tolist()
    charts = (
        [Chart("steps", "Mean price of all locations", "$/MWh", means, day.clock.labels)] if means else []
    )
    facts = {
        "Hours": f"{day.clock.hours}, in {day.config.timezone}",
        "Markets": " and ".join(day.config.markets),
        "Tables": ", ".join(f"{name} ({counted(len(rows), 'row')})" for name, rows in day.tables.items()),
    }
    title = f"Day {day.config.market}/{day.config.operating_day}"
    return Findings(title, [Section("", charts=charts)], warnings=day.warnings, facts=facts)


def _of_run(run: Run) -> Findings:
    nets = largest_first(run.totals("participant"), "amount_cents")
    section = _money_section("Net amounts", nets, "amount_cents", "$")
    title = f"What-if {run.id} (not a bill)" if run.is_whatif else f"Run {run.id}"
    return Findings(title, [section], warnings=run.warnings, facts={"Stage": run.stage})


def _of_batch(batch: Batch) -> Findings:
    days = batch.days.sort_values("status", key=lambda status: status != "failed", kind="stable")
    sections = [Section("Days", table=days if batch.failed else days.drop(columns="error"))]
    if len(changes := batch.by_participant):
        differences = changes[["participant", "difference_cents"]]
        sections.append(_money_section("Changes", differences, "difference_cents", "in the days' currency"))
    counts = ", ".join(f"{count} {status}" for status, count in days["status"].value_counts().items())
    return Findings(f"{counted(len(days), 'day')}: {counts}", sections)


def _money_section(title: str, table: pd.DataFrame, column: str, unit: str) -> Section:
    charts = [bars(title, table["participant"], table[column], unit)] if len(table) else []
    return Section("", "A positive amount is paid to the participant.", table, charts, total=True)
