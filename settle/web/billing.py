"""What is unbilled, a draft billing, and issuing it."""

from typing import Any

from starlette.responses import Response

import settle
from settle.web.console import Console, fingerprint, link, require_unchanged
from settle.web.forms import Asked, does, shows
from settle.web.listing import listing


def _list(console: Console, asked: Asked) -> Response:
    issued, waiting = settle.billings(console.store).iloc[::-1], settle.unbilled(console.store)
    periods = []
    for market, days in waiting.groupby("market"):
        new = days[days["billed_version"] == ""]["day"]
        period = new if len(new) else days["day"].tail(1)  # adjustments come with any period
        periods.append({"market": market, "first": period.min(), "last": period.max()})
    columns = ["billing", "first_day", "last_day", "date", "invoices", "paid_cents", "currency"]
    columns += ["cancels", "cancelled_by"] if issued["cancels"].any() else []
    return console.page(
        "billings",
        periods=periods,
        waiting=listing(asked, waiting.drop(columns="collected_cents"), "waiting"),
        issued=listing(asked, issued[columns], leads=lambda row: link("/billing", billing=row["billing"])),
    )


def billing_options(console: Console, asked: Asked) -> dict[str, Any]:
    """The arguments of `settle.invoice` for the billing, or the draft, that an address names."""
    names = ["billing"] if asked.get("billing") else ["first", "last", "market", "date", "due"]
    return {name: asked.get(name) for name in names} | {
        "store": console.store,
        "templates": console.templates,
    }


def _seen(billing: settle.Billing) -> str:
    return fingerprint(billing.invoices, billing.manifest.days)


def _show(console: Console, asked: Asked) -> Response:
    options = billing_options(console, asked)
    billing = settle.invoice(**options)
    facts = billing.manifest
    draft = {
        "market": facts.market,
        "first": facts.first_day,
        "last": facts.last_day,
        "date": facts.date,
        "due": facts.due,
    }
    address: dict[str, Any] = {"billing": billing.id} if billing.id else draft
    table = billing.invoices[
        ["participant", *(["number"] if billing.id else []), "adjustment_cents", "amount_cents"]
    ]
    rows = listing(
        asked,
        table,
        leads=lambda row: link("/download/invoice", **address, participant=row["participant"], format="html"),
        total=True,
    )
    paid = int(table["amount_cents"].clip(lower=0).sum())
    return console.page(
        "billing",
        billing=billing,
        facts=facts,
        address=address,
        rows=rows,
        paid_cents=paid,
        seen=_seen(billing),
    )


def _issue(console: Console, asked: Asked) -> Response:
    def work() -> str:
        options = billing_options(console, asked)
        require_unchanged(asked["seen"], _seen(settle.invoice(**options)))
        issued = settle.invoice(issue=True, **options)
        return link("/billing", billing=issued.id) if issued.id else "/billings"

    return console.jobs.start("Issuing the billing", work)


ROUTES = [shows("/billings", _list), shows("/billing", _show), does("/billing", _issue)]
