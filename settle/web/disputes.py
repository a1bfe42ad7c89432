"""The dispute log: listing, opening and showing disputes, and attaching what-ifs."""

from collections.abc import Iterator
from typing import Any

from starlette.responses import Response

import settle
from settle.base.dates import days_between
from settle.web.asked import Asked, link, redirect
from settle.web.console import Console
from settle.web.listing import Names, listing
from settle.web.routes import does, shows


def names_in(console: Console, runs: list[str]) -> Names:
    """A list of disputes must open even if a run that it names is lost."""
    opened = []
    for name in runs:
        try:
            opened.append(settle.open_run(name, console.store))
        except settle.DamageError:
            continue
        except settle.StoreError:
            if name in set(settle.runs(console.store)["run"]):  # otherwise it has been written off
                raise
    return Names.of(opened)


def _list(console: Console, asked: Asked) -> Response:
    cases = settle.disputes(console.store).iloc[::-1]
    first, last = (cases[end].fillna("").astype("str") for end in ("first", "last"))
    days = list(
        dict.fromkeys(
            f"{name.partition('/')[0]}/{day}"
            for name, day in zip(cases["dispute"], first, strict=True)
            if day
        )
    )
    cases = cases.assign(
        days=first.where(first == last, first + " to " + last),
        status=cases["status"].where(~cases["overdue"], "overdue")
        + cases["standing"].map(lambda state: f", {state}" if "undone" in str(state) else ""),
        claim=cases["claim"].fillna(cases["problem"]),
    )
    table = cases[
        ["dispute", "participant", "days", "status", "due", "claim", "claimed_cents", "found_cents"]
    ]
    rows = listing(
        asked, table, "", names_in(console, days), leads=lambda row: link("/dispute", id=row["dispute"])
    )
    return console.page(asked, "disputes", rows=rows)


def _form(console: Console, asked: Asked) -> Response:
    run = console.run(asked["run"])
    return console.page(asked, "claim", run=run, participant=asked["participant"], about=asked.text("about"))


def _open(console: Console, asked: Asked) -> Response:
    options: dict[str, Any] = asked.given("amount", "last", "due")
    case = settle.open_dispute(
        console.run(asked["run"]), asked["participant"], asked.text("claim"), **options
    )
    return redirect("/dispute", id=case.id)


def _days(case: settle.Dispute) -> Iterator[dict[str, Any]]:
    for day in days_between(case.claim.first, case.claim.last):
        lines = link("/run", run=f"{case.key.market}/{day}", participant=case.claim.participant)
        yield {"day": day, "lines": lines, "attached": [each for each in case.attached if each.day == day]}


def _show(console: Console, asked: Asked) -> Response:
    case = settle.read_dispute(asked["id"], console.store)
    runs, claim, standing = settle.runs(console.store, market=case.key.market), case.claim, case.standing
    free = runs[
        ~runs["official"].astype(bool)
        & (runs["day"] >= claim.first)
        & (runs["day"] <= claim.last)
        & ~runs["run"].isin([found.run for found in case.attached])
    ].iloc[::-1]
    titles = free["run"] + ": " + free["reason"].where(free["reason"] != "", free["change"])
    return console.page(
        asked,
        "dispute",
        case=case,
        claim=claim,
        days=list(_days(case)),
        correction=standing,
        payments={} if standing == "unknown" else case.payments,
        otherwise={} if standing == "unknown" else case.issued_otherwise,
        free=titles.set_axis(free["run"]).to_dict(),
    )


def _attach(console: Console, asked: Asked) -> Response:
    return redirect("/dispute", id=settle.attach(asked["id"], asked["run"], store=console.store).id)


ROUTES = [
    shows("/disputes", _list),
    shows("/dispute/open", _form),
    does("/dispute/open", _open),
    shows("/dispute", _show),
    does("/dispute/attach", _attach),
]
