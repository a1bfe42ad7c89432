"""The answer to a dispute, with that participant's data only."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import named_rows, subset
from settle.base.dates import days_between
from settle.base.errors import StoreError
from settle.base.money import Currency
from settle.documents.files import write_file
from settle.documents.pages import Pages, require_page_name
from settle.engine.catalogue import Plugins
from settle.engine.loading import PathLike
from settle.model.frames import reading_order
from settle.model.lines import LINE_KEY, line_changes, lines_naming
from settle.store.dispute_log import Claim, Event
from settle.store.run import Run, Store, open_run
from settle.workflows.audit.explain import explained
from settle.workflows.disputes.cases import Dispute, read_dispute
from settle.workflows.versions.history import before_of
from settle.workflows.visibility import Discretion, named_in, notice_for

MOST_WORKED = 12


@dataclass
class _Day:
    """One run's part of the letter. `lines` are those that changed or, in a denial, all."""

    about: dict[str, Any]
    charges: list[dict[str, Any]]
    lines: list[dict[str, Any]]
    workings: list[dict[str, Any]] = field(default_factory=list)


def dispute_letter(
    dispute: Dispute | str,
    out: PathLike,
    *,
    templates: PathLike | None = None,
    store: Store = None,
    plugins: Plugins = None,
) -> Path:
    """Writes the answer to a decided dispute as a page, or as PDF if the name ends in .pdf."""
    case, path, pages = read_dispute(dispute, store, plugins=plugins), Path(out), Pages(templates)
    require_page_name(path)
    if case.status == "withdrawn":
        raise StoreError(f"{case.id} was withdrawn with no decision, so there is no answer to write.")
    if not (case.is_closed and (decision := case.decision)):
        raise StoreError(
            f"{case.id} is still {case.status}, so there is no answer to write yet. "
            "Uphold or deny the dispute first."
        )
    claim = case.claim
    runs = [case.opened(found) for found in decision.runs]
    days = []
    drift = 0
    addressee = {"participant": claim.participant, "name": claim.participant, "address": ""}
    addressee |= _addressee(open_run(claim.run, case.root), claim.participant)
    for run in runs:
        addressee |= _addressee(run, claim.participant)
        drift += run.manifest.drift_cents.get(claim.participant, 0) * (case.status == "upheld")
        most = max(2, MOST_WORKED // len(decision.runs))
        days.append(_day(before_of(run) if case.status == "upheld" else None, run, claim, most))
    letter = {name: value for name, value in case.summary.items() if name != "whatifs"} | addressee
    letter |= {
        "notice": _finding(decision, claim.participant, runs or [open_run(claim.run, case.root)]),
        "direct_cents": _change(days, allocated=False),
        "reallocated_cents": _change(days, allocated=True),
        "unchanged_days": sorted({*days_between(claim.first, claim.last)} - {f.day for f in decision.runs}),
        "drift_cents": drift,
        "market": case.key.market,
        "opened": case.history[0].time.astimezone().date(),
        "decided": decision.time.astimezone().date(),
    }
    if letter["standing"] == "unknown":
        raise StoreError(
            f"A run cannot be read, so settle cannot tell whether the correction of {case.id} is still in "
            "force."
        )
    values = {"letter": letter, "days": days, "currency": Currency(claim.currency)}
    return write_file(path, pages.render("letter.html", values, path.suffix.lower() == ".pdf"))


def _finding(decision: Event, participant: str, runs: list[Run]) -> str:
    """The finding, or else the notice, unless it names another participant."""
    for text in filter(None, (decision.finding, decision.notice)):
        named = {who for run in runs for who in named_in(text, run)}
        if shown := notice_for(participant, text, named, instead=""):
            return shown
    if decision.finding or decision.notice:
        return "Our reasons concern another participant, so we cannot give them in this letter."
    return ""


def _change(days: list[_Day], allocated: bool) -> int:
    """The change in the shares of pools, or in all the other charges."""
    rows = [row for day in days for row in day.charges if row["allocated"] == allocated]
    return sum(row["current_cents"] - row["previous_cents"] for row in rows)


def _addressee(run: Run, participant: str) -> dict[str, str]:
    rows = run.participants[run.participants["participant"] == participant].fillna("").to_dict("records")
    return {key: row[key] for row in rows for key in ("name", "address") if row[key]}


def _day(before: Run | None, run: Run, claim: Claim, most_worked: int) -> _Day:
    participant = claim.participant
    new = lines_naming(participant, run.stored_lines)
    old = lines_naming(participant, before.stored_lines) if before else subset(new, np.zeros(len(new), bool))
    known = (before.manifest.charges if before else {}) | run.manifest.charges
    changes = line_changes(old, new)
    changes = subset(changes, reading_order(changes, list(known)))
    lines = [
        row._asdict()
        | {
            "title": known[row.charge].title,
            "subject": ", ".join(filter(None, (row.resource, row.product, row.zone, row.description))),
            "hour_ending": run.clock.labels[row.hour] if row.hour >= 0 else "",
        }
        for row in named_rows(changes)
    ]
    was, now = (side.groupby("charge", observed=True)["amount_cents"].sum() for side in (old, new))
    charges = [
        {"charge": code, "title": charge.title, "formula": charge.formula, "allocated": charge.allocated}
        | {"previous_cents": int(was.get(code, 0)), "current_cents": int(now.get(code, 0))}
        for code, charge in known.items()
        if code in was or code in now
    ]
    about = {"day": run.key.day, "run": run.id, "version": run.key.name, "checksum": run.checksum}
    day = _Day(about | {"previous_version": before.key.name if before else ""}, charges, lines)
    sides = [("Before", before, old), ("After", run, new)] if before else [("", run, new)]
    discretion = Discretion([side for _, side, _ in sides], participant)
    for line in _worth_working(lines, claim)[:most_worked]:
        worked = [
            (label, discretion.shown(found))
            for label, side, own in sides
            for found in explained(side, _matching(own, line))
        ]
        day.workings.append(line | {"sides": worked})
    return day


def _worth_working(lines: list[dict[str, Any]], claim: Claim) -> list[dict[str, Any]]:
    """The lines that the claim is about, then the largest of each charge, and then the rest by size."""
    about = claim.model_dump(include={"charge", "resource", "hour_ending"}, exclude_none=True)

    def is_disputed(line: dict[str, Any]) -> bool:
        # An hour of a daily charge is in its one line.
        daily = {"hour_ending"} if claim.charge and not line["hour_ending"] else set()
        return all(line[name] == value or name in daily for name, value in about.items())

    by_size = sorted(lines, key=lambda line: -abs(line["difference_cents"]))
    largest = {line["charge"]: line for line in reversed(by_size)}
    return sorted(by_size, key=lambda line: (not is_disputed(line), line is not largest[line["charge"]]))


def _matching(own: pd.DataFrame, line: dict[str, Any]) -> pd.DataFrame:
    return subset(own, np.logical_and.reduce([np.asarray(own[name] == line[name]) for name in LINE_KEY]))
