"""From a day down to one line: participant, charge, resource, hour, and the explanation."""

from typing import Any

import pandas as pd
from starlette.responses import Response

import settle
from settle.base.arrays import largest_first
from settle.web.asked import Asked, link
from settle.web.console import Console
from settle.web.explaining import explanation, input_rows
from settle.web.listing import Names, listing
from settle.web.routes import shows
from settle.web.versions import Standing, states_of

_LEVELS = ("participant", "charge", "resource", "hour")
_DETAILS = ("product", "zone", "description")


def _drill(console: Console, asked: Asked) -> Response:
    """A level is chosen by being in the address, as a blank is the resource of some lines."""
    run = console.run(asked["run"])
    chosen: dict[str, str] = {}
    for level in _LEVELS:
        if level not in asked.values:
            break
        chosen[level] = asked[level]
    if not chosen:
        return _day(console, asked, run)
    lines = run.lines(chosen["participant"])
    for level in set(chosen) & {"charge", "resource"}:
        lines = lines[lines[level] == chosen[level]]
    if lines.empty and len(chosen) > 1:
        raise settle.SettleError(f"{chosen['participant']} has no such line in {run.id}.")
    shared: dict[str, Any] = {
        "run": run,
        "chosen": chosen,
        "trail": _trail(run, chosen),
        "standing": Standing.of(console, run),
    }
    if "hour" in chosen or ("resource" in chosen and (lines["hour_ending"] == "").all()):
        return console.page(asked, "explanation", **shared, **explanation(run, chosen))
    level = _LEVELS[len(chosen)]
    table = _by_hour(lines) if level == "hour" else _summed(run, lines, level)
    rows = listing(
        asked,
        table,
        leads=lambda row: link("/run", run=run.id, **chosen, **{level: row["key"]}),
        hidden=["key"],
        total=True,
    )
    return console.page(
        asked, "level", **shared, level=level, rows=rows, net_cents=int(lines["amount_cents"].sum())
    )


def _trail(run: settle.Run, chosen: dict[str, str]) -> list[tuple[str, str]]:
    trail, path = [(run.id, link("/run", run=run.id))], {}
    for level, value in chosen.items():
        path[level] = value
        names = {
            "participant": Names.of([run]).participants.get(value, value)
            if level == "participant"
            else value,
            "charge": run.manifest.charges[value].title if value in run.manifest.charges else value,
            "resource": value or "No resource",
            "hour": f"Hour ending {value}" if value else "The whole day",
        }
        trail.append((names.get(level, value), link("/run", run=run.id, **path)))
    return trail


def _day(console: Console, asked: Asked, run: settle.Run) -> Response:
    standing = Standing.of(console, run)
    versions = standing.versions.iloc[::-1]
    versions = versions.assign(
        reason=versions["problem"] + versions["reason"].where(versions["reason"] != "", versions["change"]),
        state=versions["run"].map(states_of(standing.versions)),
    )
    return console.page(
        asked,
        "day",
        run=run,
        standing=standing,
        participants=listing(
            asked,
            largest_first(run.totals()),
            names=Names.of([run]),
            leads=lambda row: link("/run", run=run.id, participant=row["participant"]),
            total=True,
        ),
        pools=listing(asked, run.pools(), "pools"),
        versions=listing(
            asked,
            versions[["run", "state", "stage", "created", "reason", "official"]],
            "versions",
            leads=lambda row: link("/run" if row["official"] else "/whatif", run=row["run"]),
            hidden=["official"],
        ),
    )


def _charge(console: Console, asked: Asked) -> Response:
    """Everyone's lines of one charge, such as those that make up a pool."""
    run, code = console.run(asked["run"]), asked["charge"]
    if code not in run.manifest.charges:
        raise settle.SettleError(f"{run.id} has no charge {code}.")
    lines = run.stored_lines[run.stored_lines["charge"] == code]
    where = {name: asked[name] for name in ("zone", "resource", "description") if name in asked.values}
    for name, value in where.items():
        lines = lines[lines[name] == value]
    if hour := asked.get("hour_ending"):
        lines = lines[lines["hour"].isin([at for at, label in enumerate(run.clock.labels) if label == hour])]
    sums = lines.groupby(["participant", "resource"], as_index=False)[["amount_cents"]].sum()

    def leads(row: Any) -> str:
        return link(
            "/run",
            run=run.id,
            participant=row["participant"],
            charge=code,
            resource=row["resource"],
            hour=hour,
        )

    return console.page(
        asked,
        "charge",
        run=run,
        standing=Standing.of(console, run),
        charge=run.manifest.charges[code],
        where=where | ({"hour ending": hour} if hour else {}),
        rows=listing(
            asked, largest_first(sums), "", Names.of([run]), leads=leads, total=True, keys=["resource"]
        ),
    )


def _estimates(console: Console, asked: Asked) -> Response:
    run = console.run(asked["run"])
    rows = settle.estimated_readings(run)
    inputs = [input_rows(run, "rt_meter", [rows])] if len(rows) else []
    return console.page(asked, "estimates", run=run, standing=Standing.of(console, run), inputs=inputs)


def _summed(run: settle.Run, lines: pd.DataFrame, level: str) -> pd.DataFrame:
    sums = lines.groupby(lines[level].astype("str").rename("key"))[["amount_cents"]].sum().reset_index()
    if level == "resource":
        return largest_first(sums.assign(resource=sums["key"])[["resource", "key", "amount_cents"]])
    titles = pd.DataFrame(
        [(charge.title, code) for code, charge in run.manifest.charges.items()], columns=["charge", "key"]
    )
    return titles.merge(sums)


def _by_hour(lines: pd.DataFrame) -> pd.DataFrame:
    details = [name for name in _DETAILS if (lines[name] != "").any()]
    table = lines[["hour_ending", *details, "quantity", "price", "amount_cents"]].dropna(axis=1, how="all")
    hours = lines["hour_ending"].astype("str")
    return table.assign(hour_ending=hours.replace("", "Day"), key=hours).rename(columns={"quantity": "MWh"})


ROUTES = [shows("/run", _drill), shows("/charge", _charge), shows("/estimates", _estimates)]
