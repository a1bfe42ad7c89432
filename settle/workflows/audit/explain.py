"""Explains stored lines, down to the input rows."""

import datetime as dt
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import named_rows, subset
from settle.base.clock import Clock
from settle.base.errors import refusal
from settle.base.guard import blaming
from settle.base.messages import for_example
from settle.base.money import number_text
from settle.base.words import bare_word, did_you_mean, short_list
from settle.contract.explanation import Citation, Explained, Explanation, Inquiry, Term, total_of
from settle.engine.catalogue import Plugins
from settle.model.day import Day
from settle.model.estimates import estimated_rows
from settle.model.frames import reading_order
from settle.reading.times.hour_numbers import hour_number
from settle.store.manifest import StoredCharge
from settle.store.run import Run, Store, open_run

_HALF_CENT = Fraction(1, 200)


def explain(
    run: Run | str,
    participant: str,
    *,
    resource: str | None = None,
    charge: str | None = None,
    hour: int | str | dt.datetime | None = None,
    store: Store = None,
    plugins: Plugins = None,
) -> list[Explained]:
    """Explains each of a participant's lines that matches `resource`, `charge` and `hour`.

    `hour` is an hour ending (18, "02X") or the date and time when the hour starts.
    """
    stored = open_run(run, store, plugins=plugins)
    stored.load_ahead(["rt_prices"] if charge is None or charge.upper().startswith("RT_") else [])
    lines = select_lines(stored, participant, resource, charge, hour)
    with ThreadPoolExecutor(1) as pool:
        if any(stored.manifest.charges[code].allocated for code in lines["charge"].unique()):
            pool.submit(_weigh_everyone, stored.settled_day)
        return list(explained(stored, lines))


def _weigh_everyone(day: Day) -> None:
    """Shares of pools come last and need the whole market, so another core can start on that."""
    _ = day.mw("da_awards").hourly, day.mw(day.load_table).hourly


def select_lines(
    run: Run, participant: str, resource: str | None, charge: str | None, hour: Any
) -> pd.DataFrame:
    lines = run.lines_of(participant)
    if charge is not None:
        charge = charge_code(charge, run.manifest.charges)
    for column, value in (("resource", resource), ("charge", charge)):
        if value is not None:
            if not (lines[column] == value).any():
                remedy = did_you_mean(value, sorted(set(lines[column]) - {""}))
                raise refusal(f"{participant} has no line with this {column}", remedy, value=value)
            lines = lines[lines[column] == value]
    if hour is not None:
        wanted = lines["hour"] == hour_index(hour, run.clock)
        # Asked about an hour of a daily charge, give the daily line that the hour is part of.
        lines = lines[wanted | ((lines["hour"] < 0) & (charge is not None))]
    if lines.empty:
        raise refusal(
            f"{participant} has no such line in {run.id}",
            "Check the participant's lines" + for_example("lines") + ".",
        )
    return subset(lines, reading_order(lines, list(run.manifest.charges)))


def charge_code(typed: str, charges: Mapping[str, StoredCharge]) -> str:
    """From a code or a title, in any letter case. Anything else is given back."""
    codes = {bare_word(name): code for code, known in charges.items() for name in (known.title, code)}
    return codes.get(bare_word(typed), typed)


def hour_index(hour: Any, clock: Clock) -> int:
    text = str(hour).strip()
    label = f"{hour_number(text):02d}{'X' if text[-1:] in 'xX*' else ''}"
    if label in clock.labels:
        return clock.labels.index(label)
    try:
        time = dt.datetime.fromisoformat(text)
        instant = (time if time.tzinfo else time.replace(tzinfo=clock.zone)).timestamp()
    except ValueError:
        instant = -1
    if not clock.start <= instant < clock.end:
        remedy = f"Give an hour ending ({', '.join(clock.labels)}), or a time such as {clock.day}T17:00."
        raise refusal("the day has no such hour", remedy, option="hour", value=text)
    return int(np.searchsorted(clock.edges, instant, "right")) - 1


def explained(run: Run, lines: pd.DataFrame) -> Iterator[Explained]:
    for line in named_rows(lines):
        stored, amount = run.manifest.charges[line.charge], Fraction(line.amount_cents, 100)
        explanation = _explanation(run, line)
        rest = amount - total_of(explanation.terms)
        agrees = abs(rest) <= _HALF_CENT
        closing = Term(
            "Rounding to the cent" if agrees else "NOT EXPLAINED by today's plugin; verify the run", rest
        )
        read = [*run.manifest.settings_read.get(line.charge, ())]
        read += [
            name
            for step in set(run.manifest.repriced.values())
            for name in run.manifest.settings_read.get(step, ())
        ]
        is_share = stored.allocated or not pd.isna(line.pool_cents)
        yield Explained(
            line.participant,
            line.resource,
            line.charge,
            stored.title,
            run.clock.labels[line.hour] if line.hour >= 0 else "",
            run.clock.local(run.clock.edges[line.hour]) if line.hour >= 0 else None,
            ", ".join(filter(None, (line.product, line.zone, line.description))),
            int(line.amount_cents),
            stored.formula,
            explanation.formula,
            [*explanation.terms, *([closing] if rest else [])],
            agrees,
            {
                name: run.settings[name]
                for name in sorted(read)
                if run.settings[name] != [] or name != "portfolio.given"
            },
            explanation.facts | explanation.market_facts | _estimates(run, line, explanation),
            explanation.tables,
            explanation.sources,
            [*(explanation.facts if is_share else ()), *explanation.market_facts],
            is_share,
        )


def _estimates(run: Run, line: Any, explanation: Explanation) -> dict[str, str]:
    """The estimated readings among the rows that a line's explanation cites."""
    if run.manifest.estimated_mwh is None or not line.resource:
        return {}
    day, sources = (
        run.settled_day,
        [*explanation.sources, *(each for term in explanation.terms for each in term.sources)],
    )
    cited = {(each.file, row) for each in sources if isinstance(each, Citation) for row in each.rows}
    rows, (start, end) = estimated_rows(day), Inquiry(line, day, day, run.ledger).span
    rows = rows[
        (rows["resource"] == line.resource) & (rows["interval_start"] < end) & (rows["interval_end"] > start)
    ]
    spans = [
        f"{run.clock.span(row.interval_start, row.interval_end)} ({row.method})"
        for row in named_rows(rows)
        if (row.source_file, row.source_row) in cited
    ]
    return {"Estimated readings": short_list(spans, 12)} if spans else {}


def _explanation(run: Run, line: Any) -> Explanation:
    charge, plugin = run.registry.charges.get(line.charge), run.manifest.charges[line.charge].plugin
    is_given = line.charge in run.manifest.given
    if charge and charge.explain and not is_given:
        with blaming(plugin, f"explaining {line.charge}"):
            return charge.explain(Inquiry(line, run.settled_day, run.day, run.ledger))
    lack = "does not explain its lines" if charge else "is not installed"
    facts = {"Note": f"The plugin '{plugin}' {lack}, so the line is shown as it was stored."}
    if is_given:
        facts = {"Note": "This line was taken from given_lines, and was not recomputed."}
    amount = Fraction(line.amount_cents, 100)
    numbers = (
        ""
        if np.isnan(line.quantity * line.price)
        else f"{number_text(line.quantity)} x {number_text(line.price)}"
    )
    return Explanation(
        f"{numbers or 'the amount stored'} = {number_text(amount)}",
        [Term("The amount", amount, numbers)],
        facts,
    )
