"""The dispute log: open, attach, uphold or deny."""

from typing import Any

import pandas as pd
from starlette.responses import Response

import settle
from settle.web.console import Console, fingerprint, link, redirect, require_unchanged
from settle.web.forms import Asked, does, shows
from settle.web.listing import listing


def _list(console: Console, asked: Asked) -> Response:
    cases = settle.disputes(console.store).iloc[::-1]
    cases = cases.assign(
        status=cases["status"].where(~cases["overdue"], "overdue")
        + cases["standing"].map(lambda state: f", {state}" if "undone" in str(state) else ""),
        claim=cases["claim"].fillna(cases["problem"]),
    )
    table = cases[
        ["dispute", "participant", "first", "status", "claim", "claimed_cents", "found_cents"]
    ].rename(columns={"first": "day"})
    return console.page(
        "disputes", rows=listing(asked, table, leads=lambda row: link("/dispute", id=row["dispute"]))
    )


def _form(console: Console, asked: Asked) -> Response:
    run = console.run(asked["run"])
    return console.page(
        "claim",
        run=run,
        participant=asked["participant"],
        about=asked.text("about"),
        currency=run.day.config.currency,
    )


def _open(console: Console, asked: Asked) -> Response:
    case = settle.open_dispute(
        console.run(asked["run"]),
        asked["participant"],
        asked.text("claim"),
        amount=asked.get("amount"),
        last=asked.get("last"),
        due=asked.get("due"),
    )
    return redirect("/dispute", id=case.id)


def _show(console: Console, asked: Asked) -> Response:
    case = settle.read_dispute(asked["id"], console.store)
    runs, claim = settle.runs(console.store, market=case.key.market), case.claim
    standing, attached = case.standing, [found.run for found in case.attached]
    free = runs[
        ~runs["official"].astype(bool)
        & (runs["day"] >= claim.first)
        & (runs["day"] <= claim.last)
        & ~runs["run"].isin(attached)
    ]
    return console.page(
        "dispute",
        case=case,
        claim=claim,
        standing=standing,
        payments={} if standing == "unknown" else case.payments,
        otherwise={} if standing == "unknown" else case.issued_otherwise,
        free=free.iloc[::-1].to_dict("records"),
    )


def _attach(console: Console, asked: Asked) -> Response:
    return redirect("/dispute", id=settle.attach(asked["id"], asked["run"], store=console.store).id)


def _planned(console: Console, asked: Asked) -> tuple[settle.Dispute, pd.DataFrame, dict[str, Any]]:
    """Each day's chosen what-if is in a field of its own."""
    case = settle.read_dispute(asked["id"], console.store)
    options: dict[str, Any] = {
        "whatif": [value for key, value in asked.values.items() if key.startswith("whatif") and value],
        "all": any(key.startswith("whatif") and not value for key, value in asked.values.items()),
        "corrections": asked.get("corrections") or "merge",
        "store": console.store,
    }
    money = settle.uphold(case, dry_run=True, **options)
    if not isinstance(money, pd.DataFrame):
        raise TypeError("a dry run gives a table")
    return case, money, options


def _ask_to_uphold(console: Console, asked: Asked) -> Response:
    case, money, options = _planned(console, asked)
    rows = listing(asked, money, total=True)
    return console.page(
        "uphold",
        case=case,
        money=rows,
        seen=fingerprint(money),
        whatifs=[value for key, value in asked.values.items() if key.startswith("whatif")],
        warnings=money.attrs["warnings"],
        corrections=options["corrections"],
    )


def _uphold(console: Console, asked: Asked) -> Response:
    def work() -> str:
        case, money, options = _planned(console, asked)
        require_unchanged(asked["seen"], fingerprint(money))
        settle.uphold(
            case,
            notice=asked.text("notice"),
            finding=asked.text("finding"),
            stage=asked.get("stage"),
            **options,
        )
        return link("/dispute", id=case.id)

    return console.jobs.start("Upholding the dispute", work)


def _ask_to_deny(console: Console, asked: Asked) -> Response:
    return console.page("deny", case=settle.read_dispute(asked["id"], console.store))


def _deny(console: Console, asked: Asked) -> Response:
    return redirect("/dispute", id=settle.deny(asked["id"], asked.text("notice"), store=console.store).id)


ROUTES = [
    shows("/disputes", _list),
    shows("/dispute/open", _form),
    does("/dispute/open", _open),
    shows("/dispute", _show),
    does("/dispute/attach", _attach),
    shows("/dispute/uphold", _ask_to_uphold),
    does("/dispute/uphold", _uphold),
    shows("/dispute/deny", _ask_to_deny),
    does("/dispute/deny", _deny),
]
