"""A period: its totals by any key, its report with charts, and scenarios."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from starlette.responses import Response

import settle
from settle import Chart
from settle.base.dates import as_date, days_between
from settle.base.errors import refusal
from settle.base.money import Currency
from settle.documents.cells import heading, unnamed
from settle.documents.market_report import bars
from settle.web.asked import Asked, link, redirect
from settle.web.console import Console
from settle.web.listing import Names, listing
from settle.web.routes import does, shows
from settle.web.versions import newest_of
from settle.web.whatifs import settings_sections

KEYS = ("participant", "resource", "kind", "group", "charge", "pool", "description", "day", "month")
_PERIOD = ("market", "first", "last")


def newest_runs(console: Console) -> pd.DataFrame:
    """The newest official run of each day in the store."""
    return newest_of(settle.runs(console.store))


def runs_of_period(console: Console, asked: Asked) -> list[settle.Run]:
    runs, (first, last) = newest_runs(console), (as_date(asked[end]) for end in ("first", "last"))
    runs = runs[(runs["day"] >= first) & (runs["day"] <= last)]
    runs = runs[runs["market"] == asked["market"]] if asked.get("market") else runs
    if runs.empty:
        raise settle.SettleError(f"No day from {first} to {last} has been settled.")
    return [settle.open_run(name, console.store) for name in runs["run"]]


def scenarios_of(asked: Asked) -> dict[str, dict[str, Any]]:
    """They are in the address, so that a study can be bookmarked."""
    try:
        given = json.loads(asked.get("scenarios") or "{}")
    except (ValueError, RecursionError):
        given = None
    if not isinstance(given, dict):
        raise settle.SettleError("The scenarios in this address are damaged. Start again from the period.")
    return settle.read_scenarios(given) if given else {}


def _as_text(scenarios: dict[str, Any]) -> str | None:
    return json.dumps(scenarios, default=str) if scenarios else None


def _options(console: Console, asked: Asked) -> dict[str, Any]:
    period = {"first": asked["first"], "last": asked["last"], "market": asked.get("market")}
    return period | {
        "scenarios": scenarios_of(asked) or None,
        "accept": asked.accepted,
        "store": console.store,
    }


def _keys(asked: Asked) -> list[str]:
    return list(asked.given("by", "by2", "by3").values()) or ["participant"]


def totals_of(console: Console, asked: Asked) -> pd.DataFrame:
    return settle.totals(by=_keys(asked), participant=asked.get("participant"), **_options(console, asked))


def report_of(console: Console, asked: Asked) -> settle.Findings:
    return settle.report(**_options(console, asked))


def _study(asked: Asked) -> dict[str, str]:
    """What every tab of a period keeps."""
    return asked.given(*_PERIOD, "scenarios") | asked.ticked


def _page(console: Console, asked: Asked, template: str, **values: Any) -> Response:
    markets = sorted(set(newest_runs(console)["market"]))
    period = asked.given(*_PERIOD)
    return console.page(asked, template, period=period, study=_study(asked), markets=markets, **values)


def _totals(console: Console, asked: Asked) -> Response:
    if not asked.values and len(runs := newest_runs(console)):
        newest = runs.sort_values("day").iloc[-1]
        month = runs[(runs["market"] == newest["market"]) & (runs["day"] >= newest["day"].replace(day=1))]
        return redirect("/period", market=newest["market"], first=month["day"].min(), last=newest["day"])

    def work() -> tuple[pd.DataFrame, Names]:
        return totals_of(console, asked), Names.of(runs_of_period(console, asked))

    in_turn = bool(asked.get("scenarios"))
    found = (
        asked.trying(lambda: console.for_page(asked, "Adding up", work, in_turn)) if asked.values else None
    )
    if not found:
        return _page(console, asked, "totals", keys=KEYS, rows=None)
    table, names = found
    lead, is_study = table.columns[0], "scenario" in table

    def leads(row: Any) -> str | None:
        if lead == "participant" and not asked.get("participant"):
            return link("/period", **_study(asked), participant=row[lead], by="charge")
        day = "/".join(filter(None, [asked.get("market"), row.get("day")]))
        return link("/run", run=day, participant=asked.get("participant")) if lead == "day" else None

    rows = listing(asked, table, "", names, leads=leads, total=not is_study, keys=_keys(asked))
    chart = None if is_study else _chart(table, names, asked)
    return _page(console, asked, "totals", keys=KEYS, rows=rows, chart=chart, about=table.attrs)


def _chart(table: pd.DataFrame, names: Names, asked: Asked) -> Chart | None:
    """The totals of the first key. None where they are all zero, as a whole market's days are."""
    key, unit = table.columns[0], Currency(table.attrs["currency"]).sign
    sums = table.groupby(key)["amount_cents"].sum()
    if not sums.any():
        return None
    if key in ("day", "month"):
        days = days_between(as_date(asked["first"]), as_date(asked["last"]))
        slots = dict.fromkeys(str(day) if key == "day" else f"{day:%Y-%m}" for day in days)
        sums = sums.reindex(list(slots))  # a day with no run is a gap
        series, labels = {"Amount": (sums / 100).tolist()}, sums.index.str[5 * (key == "day") :].tolist()
        return Chart("steps", f"Amount by {key}", unit, series, labels, key.capitalize())
    sums = sums[sums != 0].sort_values(key=abs, ascending=False, kind="stable")
    titles = sums.index.to_series().map(
        {"charge": names.title, "pool": heading, "kind": heading}.get(key, str)
    )
    titles = titles.replace("", unnamed(key))
    return replace(bars(f"The largest amounts by {key}", titles, sums), unit=unit)


def _findings(console: Console, asked: Asked) -> dict[str, Any]:
    def work() -> dict[str, Any]:
        return {"findings": report_of(console, asked), "names": Names.of(runs_of_period(console, asked))}

    return asked.trying(lambda: console.for_page(asked, "Working out the report", work)) or {"findings": None}


def _report(console: Console, asked: Asked) -> Response:
    """The report is of the days as settled. Its address keeps the scenarios only for the other tabs."""
    settled = Asked(asked.path, asked.given(*_PERIOD))
    shown = _findings(console, settled)
    asked.attempt = settled.attempt
    return _page(console, asked, "period_report", **shown)


def _scenarios(console: Console, asked: Asked) -> Response:
    scenarios, run = scenarios_of(asked), runs_of_period(console, asked)[0]
    without = {
        name: asked.address(scenarios=_as_text({key: own for key, own in scenarios.items() if key != name}))
        for name in scenarios
    }
    shown: dict[str, Any] = dict(_findings(console, asked)) if scenarios else {"findings": None}
    shown["common"] = {
        name: link(asked.path, **asked.given(*_PERIOD), scenarios=_as_text(scenarios | {name: settings}))
        for name, settings in settle.common_scenarios(run).items()
        if name not in scenarios
    }
    return _page(
        console, asked, "scenarios", without=without, run=run, sections=settings_sections(run), **shown
    )


def _with_more(asked: Asked, more: dict[str, dict[str, Any]], field: str) -> Response:
    for name in sorted(more.keys() & scenarios_of(asked).keys()):
        message = f"there is already a scenario named '{name}'"
        raise refusal(message, "Choose another name, or remove that scenario first.", option=field)
    return redirect(
        "/period/scenarios", **asked.given(*_PERIOD), scenarios=_as_text(scenarios_of(asked) | more)
    )


def _add_scenario(console: Console, asked: Asked) -> Response:
    run, name = runs_of_period(console, asked)[0], asked.text("name")
    settings = {change.name: change.value for change in settle.changed_settings(run, asked.values)}
    if not settings:
        raise settle.SettleError("Nothing was changed. Give at least one setting a new value.")
    run.day.with_settings(settings)  # so that a refusal appears beside its setting
    name = name or ", ".join(f"{key} = {value}" for key, value in settings.items())
    return _with_more(asked, settle.read_scenarios({name: settings}), "name")


def _add_file(console: Console, asked: Asked) -> Response:
    with console.scratch() as folder:
        return _with_more(asked, settle.read_scenarios(asked.save_files(Path(folder, "files"))[0]), "files")


ROUTES = [
    shows("/period", _totals),
    shows("/period/report", _report),
    shows("/period/scenarios", _scenarios),
    does("/period/scenarios/add", _add_scenario, stores=False),
    does("/period/scenarios/file", _add_file, stores=False),
]
