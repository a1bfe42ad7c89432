"""The steps that change a dispute. Each shows its money first."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pandas as pd

import settle
from settle.base.arrays import summed_differences
from settle.web.asked import Asked, link
from settle.web.console import Console
from settle.web.disputes import names_in
from settle.web.routes import Step, confirms, fingerprint
from settle.web.whatifs import changes_in


def _step(
    console: Console,
    case: settle.Dispute,
    money: pd.DataFrame | None,
    take: Callable[[], object],
    details: Callable[[], dict[str, Any]] = dict,
) -> Step:
    def leading_back() -> str:
        take()
        return link("/dispute", id=case.id)

    alerts = [] if money is None else money.attrs.get("alerts", [])
    shown = {
        "case": case,
        "money": money,
        "alerts": alerts,
        "names": names_in(console, [case.claim.run]),
        "currency": case.claim.currency,
    }
    return Step(shown, fingerprint(money, len(case.history), alerts=alerts), leading_back, details)


def _still_open(console: Console, asked: Asked, otherwise: str) -> settle.Dispute:
    case = settle.read_dispute(asked["id"], console.store)
    case.require_open(otherwise)
    return case


def _upholding(console: Console, asked: Asked) -> Step:
    """All of a day's what-ifs are issued together, unless that day's field chooses one."""
    case = settle.read_dispute(asked["id"], console.store)
    if case.status != "upholding":
        case.require_open("cannot be upheld")
    named = [value for key, value in asked.values.items() if key.startswith("whatif") and value]
    options: dict[str, Any] = {"whatif": named, "all": True, "corrections": asked.corrections}
    money = settle.uphold(case, dry_run=True, **options)

    def details() -> dict[str, Any]:
        runs = [console.run(name) for name in money.attrs["chosen"]]
        own = [text for run in runs for text in run.manifest.warnings]
        return {
            "chosen": [
                (case.attached_as(run.id), run.manifest.reason, changes_in(console, run)) for run in runs
            ],
            "warnings": list(dict.fromkeys([*money.attrs["warnings"], *own])),
        }

    words: dict[str, Any] = asked.given("notice", "finding", "stage")
    return _step(
        console, case, money, lambda: settle.uphold(case, accept=asked.accepted, **words, **options), details
    )


def _denying(console: Console, asked: Asked) -> Step:
    case = _still_open(console, asked, "cannot be denied")
    return _step(console, case, None, lambda: settle.deny(case, asked.text("notice")))


def _withdrawing(console: Console, asked: Asked) -> Step:
    case = _still_open(console, asked, "cannot be withdrawn")
    return _step(console, case, None, lambda: settle.withdraw(case, reason=asked.text("reason")))


def _amending(console: Console, asked: Asked) -> Step:
    case = _still_open(console, asked, "cannot be amended")
    fields: dict[str, Any] = {
        name: asked.text(name) for name in ("claim", "amount", "participant", "due") if name in asked.values
    }
    return _step(console, case, None, lambda: settle.amend(case, **fields))


def _detaching(console: Console, asked: Asked) -> Step:
    case = _still_open(console, asked, "its what-ifs cannot be detached")
    found = case.attached_as(asked["run"])
    above = [other.run for other in case.attached if found.run in other.chain[:-1]]
    shown = {
        "found": found,
        "warnings": [
            f"{name} stays attached, and has the same changes, as it was made on this one." for name in above
        ],
    }
    money = None
    with suppress(settle.DamageError):  # a lost what-if can still be detached
        money = summed_differences([settle.WhatIf(case.opened(found)).against_official])
    return _step(console, case, money, lambda: settle.detach(case, found.run), lambda: shown)


def _reopening(console: Console, asked: Asked) -> Step:
    case = settle.read_dispute(asked["id"], console.store)
    money = settle.reopen(case, dry_run=True)
    return _step(
        console,
        case,
        money,
        lambda: settle.reopen(case, asked.text("reason"), notice=asked.text("notice"), accept=asked.accepted),
    )


ROUTES = [
    *confirms("/dispute/uphold", "upholding the dispute", _upholding),
    *confirms("/dispute/deny", "denying the dispute", _denying),
    *confirms("/dispute/withdraw", "withdrawing the dispute", _withdrawing),
    *confirms("/dispute/amend", "amending the dispute", _amending),
    *confirms("/dispute/detach", "detaching the what-if", _detaching),
    *confirms("/dispute/reopen", "reopening the dispute", _reopening),
]
