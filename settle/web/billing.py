"""What is unbilled, a draft billing or cancellation, and issuing it."""

from typing import Any

import pandas as pd
from starlette.responses import Response

import settle
from settle.web.asked import Asked, link
from settle.web.console import Console
from settle.web.listing import Names, listing
from settle.web.routes import does, fingerprint, in_background, require_unchanged, shows


def _list(console: Console, asked: Asked) -> Response:
    issued, waiting, periods = settle.billings(console.store).iloc[::-1], [], []
    problems = list(filter(None, issued["problem"]))
    for market in sorted(set(settle.runs(console.store)["market"])):
        try:
            days = settle.unbilled(console.store, market=market)
        except settle.StoreError as error:
            problems.append(f"settle cannot tell what {market} has left to bill. " + error.text)
            continue
        if len(days):
            new = days[days["billed_version"] == ""]["day"]
            period = new if len(new) else days["day"].tail(1)  # adjustments come with any period
            periods.append({"market": market, "first": period.min(), "last": period.max()})
            waiting.append(
                days.drop(columns="collected_cents").rename(columns={"paid_cents": "to_pay_out_cents"})
            )
    columns = [
        "billing",
        "state",
        "first_day",
        "last_day",
        "date",
        "due",
        "invoices",
        "paid_cents",
        "currency",
    ]
    issued = issued.assign(state=[_state(billing) for billing in issued.itertuples()])
    return console.page(
        asked,
        "billings",
        periods=periods,
        problems=problems,
        waiting=listing(asked, pd.concat(waiting) if waiting else pd.DataFrame(), "waiting"),
        issued=listing(asked, issued[columns], leads=lambda row: link("/billing", billing=row["billing"])),
    )


def _state(billing: Any) -> str:
    if billing.problem:
        return "damaged"
    if billing.cancelled_by:
        return f"cancelled by {billing.cancelled_by.rpartition('/')[2]}"
    return f"cancels {billing.cancels.rpartition('/')[2]}" if billing.cancels else "issued"


def billing_options(console: Console, asked: Asked) -> dict[str, Any]:
    """The arguments of `settle.invoice` for the billing, or the draft, that an address names."""
    names = ["billing"] if asked.get("billing") else ["first", "last", "market", "cancel", "date", "due"]
    return {**asked.given(*names), "store": console.store, "templates": console.templates}


def _seen(billing: settle.Billing) -> str:
    return fingerprint(billing.invoices, billing.manifest.days, alerts=billing.alerts)


def _show(console: Console, asked: Asked) -> Response:
    options = billing_options(console, asked)
    billing = asked.trying(lambda: settle.invoice(**options))
    if not billing and any(problem.option in ("date", "due") for problem in asked.attempt.problems):
        options |= {"date": None, "due": None}
        billing = settle.invoice(**options)  # because the draft's page has the form for its dates
    if not billing:
        return _list(console, asked)
    facts, table = billing.manifest, billing.invoices
    period = {"market": facts.market, "first": facts.first_day, "last": facts.last_day}
    draft = ({"cancel": facts.cancels.id} if facts.cancels else period) | {
        "date": facts.date,
        "due": facts.due,
    }
    address: dict[str, Any] = {"billing": billing.id} if billing.id else draft
    issued = settle.billings(console.store, market=facts.market) if billing.id else None
    rows = listing(
        asked,
        table[["participant", *(["number"] if billing.id else []), "adjustment_cents", "amount_cents"]],
        names=Names.in_table(table),
        leads=lambda row: link("/download/invoice", **address, participant=row["participant"], format="html"),
        total=True,
    )
    return console.page(
        asked,
        "billing",
        billing=billing,
        facts=facts,
        period=period,
        address=address,
        rows=rows,
        cancelled_by=""
        if issued is None
        else "".join(issued[issued["billing"] == billing.id]["cancelled_by"]),
        paid_cents=int(table["amount_cents"].clip(lower=0).sum()),
        seen=_seen(billing),
    )


def _issue(console: Console, asked: Asked) -> Response:
    def work() -> str:
        options = billing_options(console, asked)
        require_unchanged(asked, _seen(settle.invoice(**options)))
        issued = settle.invoice(dry_run=False, accept=asked.accepted, **options)
        return link("/billing", billing=issued.id) if issued.id else "/billings"

    return in_background(console, asked, "Issuing the billing", work)


ROUTES = [shows("/billings", _list), shows("/billing", _show), does("/billing", _issue)]
