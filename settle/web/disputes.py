"""The dispute log: listing, opening and showing disputes, and attaching what-ifs."""

from collections.abc import Iterator
from typing import Any

from starlette.responses import Response

import settle
from settle.base.dates import as_date, days_between
from settle.base.money import money_text
from settle.base.words import short_list
from settle.web.asked import Asked, link, redirect
from settle.web.console import Console
from settle.web.listing import Names, listing
from settle.web.routes import does, shows
from settle.web.versions import states_of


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
        state=cases["status"].where(~cases["overdue"], "overdue")
        + cases["standing"].map(lambda state: f", {state}" if "undone" in str(state) else ""),
        claim=cases["claim"].fillna(cases["problem"]),
    )
    table = cases[["dispute", "participant", "days", "state", "due", "claim", "claimed_cents", "found_cents"]]
    rows = listing(
        asked, table, "", names_in(console, days), leads=lambda row: link("/dispute", id=row["dispute"])
    )
    return console.page(asked, "disputes", rows=rows)


def _form(console: Console, asked: Asked) -> Response:
    """From a line, the run and the participant are known. From the list of disputes, the form asks."""
    run = console.run(asked["run"]) if asked.get("run") else None
    markets = sorted(set(settle.runs(console.store)["market"])) if not run else []
    return console.page(asked, "claim", run=run, markets=markets)


def _open(console: Console, asked: Asked) -> Response:
    run = console.run(asked.get("run") or f"{asked['market']}/{as_date(asked['day'])}")
    options: dict[str, Any] = asked.given("amount", "last", "due")
    case = settle.open_dispute(run, asked["participant"], asked.text("claim"), **options)
    return redirect("/dispute", id=case.id)


def _in_menu(console: Console, name: str, state: str, claimant: str) -> str:
    """A what-if in words: whose own lines it changes, what the claimant gains by it, and where it stands."""
    try:
        tried = settle.WhatIf(settle.open_run(name, console.store))
        nets = tried.by_participant
        moved = tried.against_official
    except settle.DamageError:
        return f"{name}: damaged"
    owners = short_list(nets["participant"][nets["direct_cents"] != 0], 2)
    cents = int(moved["difference_cents"][moved["participant"] == claimant].sum())
    made = tried.run.manifest
    words = [
        f"lines of {owners}" if owners else "nobody's own lines",
        f"{money_text(cents, signed=True)} for {claimant}",
        state,
        made.reason or "; ".join(step.label for step in made.steps),
    ]
    return f"{name.partition('/')[2]}: {' · '.join(filter(None, words))}"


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
    states = states_of(runs)
    may_attach = case.status in ("open", "upholding") and not console.read_only
    menu = {
        name: _in_menu(console, name, states[name], claim.participant) for name in free["run"] if may_attach
    }
    return console.page(
        asked,
        "dispute",
        case=case,
        claim=claim,
        days=list(_days(case)),
        correction=standing,
        payments={} if standing == "unknown" else case.payments,
        otherwise={} if standing == "unknown" else case.issued_otherwise,
        free=menu,
        states=states,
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
