"""From a day down to one line: participant, charge, resource, hour, and the explanation."""

from typing import Any

import pandas as pd
from starlette.responses import Response

import settle
from settle.base.arrays import largest_first
from settle.documents.cells import cell, figure, heading
from settle.web.console import Console, link
from settle.web.forms import Asked, shows
from settle.web.listing import listing

_LEVELS = ("participant", "charge", "resource", "hour")
_DETAILS = ("product", "zone", "description")
_MOST_ROWS = 300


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
        "currency": run.day.config.currency,
    }
    if "hour" in chosen or ("resource" in chosen and (lines["hour_ending"] == "").all()):
        return console.page("explanation", **shared, lines=_explained(asked, run, chosen))
    level = _LEVELS[len(chosen)]
    table = _by_hour(lines) if level == "hour" else _summed(run, lines, level)
    rows = listing(
        asked,
        table,
        leads=lambda row: link("/run", run=run.id, **chosen, **{level: row["key"]}),
        hidden=["key"],
        total=True,
    )
    return console.page("level", **shared, level=level, rows=rows, net_cents=int(lines["amount_cents"].sum()))


def _trail(run: settle.Run, chosen: dict[str, str]) -> list[tuple[str, str]]:
    trail, path = [(run.id, link("/run", run=run.id))], {}
    for level, value in chosen.items():
        path[level] = value
        names = {
            "charge": run.manifest.charges[value].title if value in run.manifest.charges else value,
            "resource": value or "No resource",
            "hour": f"Hour ending {value}" if value else "The whole day",
        }
        trail.append((names.get(level, value), link("/run", run=run.id, **path)))
    return trail


def _day(console: Console, asked: Asked, run: settle.Run) -> Response:
    versions = settle.runs(console.store, market=run.key.market, day=run.key.day)
    newest = "".join(versions[versions["official"].astype(bool)]["run"].tail(1))
    nets = run.totals().merge(run.participants[["participant", "name"]], "left", "participant")
    named = ["participant", "name"] if (nets["name"] != nets["participant"]).any() else ["participant"]
    return console.page(
        "day",
        run=run,
        newest=newest,
        currency=run.day.config.currency,
        participants=listing(
            asked,
            largest_first(nets[[*named, "amount_cents"]]),
            leads=lambda row: link("/run", run=run.id, participant=row["participant"]),
            total=True,
        ),
        pools=listing(asked, run.pools(), "pools"),
        versions=listing(
            asked,
            versions[["run", "stage", "created", "reason", "official"]].iloc[::-1],
            "versions",
            leads=lambda row: link("/run" if row["official"] else "/whatif", run=row["run"]),
            hidden=["official"],
        ),
    )


def _summed(run: settle.Run, lines: pd.DataFrame, level: str) -> pd.DataFrame:
    sums = lines.groupby(lines[level].astype("str").rename("key"))[["amount_cents"]].sum().reset_index()
    if level == "resource":
        return largest_first(
            sums.assign(resource=sums["key"].replace("", "No resource"))[["resource", "key", "amount_cents"]]
        )
    titles = pd.DataFrame(
        [(charge.title, code) for code, charge in run.manifest.charges.items()], columns=["charge", "key"]
    )
    return titles.merge(sums)


def _by_hour(lines: pd.DataFrame) -> pd.DataFrame:
    details = [name for name in _DETAILS if (lines[name] != "").any()]
    table = lines[["hour_ending", *details, "quantity", "price", "amount_cents"]].dropna(axis=1, how="all")
    hours = lines["hour_ending"].astype("str")
    return table.assign(hour_ending=hours.replace("", "Day"), key=hours).rename(columns={"quantity": "MWh"})


def _explained(asked: Asked, run: settle.Run, chosen: dict[str, str]) -> list[dict[str, Any]]:
    found = settle.explain(
        run,
        chosen["participant"],
        resource=chosen["resource"],
        charge=chosen["charge"],
        hour=chosen.get("hour") or None,
    )
    return [
        {
            "line": line,
            "terms": [(term, figure(float(term.amount), 2, 6)) for term in line.terms],
            "tables": {
                title: listing(asked, table, f"t{number}-{place}")
                for place, (title, table) in enumerate(line.tables.items())
                if len(table)
            },
            "inputs": [_input_rows(name, rows) for name, rows in settle.rows_behind(run, line).items()],
        }
        for number, line in enumerate(found)
    ]


def _input_rows(name: str, rows: pd.DataFrame) -> dict[str, Any]:
    given = [column for column in rows.columns if (rows[column].notna() & (rows[column] != "")).any()]
    numbers = [column for column in rows.attrs["numbers"] if column in given]
    about = [
        column
        for column in given
        if column not in (*numbers, "source_file", "source_row", "location_id", "interval_end")
    ]

    def words(row: dict[Any, Any]) -> str:
        texts = [
            figure(row[column], 0, 6) if isinstance(row[column], float) else cell(column, row[column])
            for column in about
        ]
        return ", ".join(filter(None, texts))

    shown = rows.head(_MOST_ROWS)
    return {
        "table": name,
        "numbers": [(column, "MW" if column == "mw" else heading(column)) for column in numbers],
        "count": len(rows),
        "rows": [
            {
                "place": place,
                "words": words(row),
                "source": f"{row['source_file']} row {row['source_row']}",
                "now": {column: figure(row[column], 0, 6) for column in numbers},
            }
            for place, row in zip(shown.index, shown.to_dict("records"), strict=True)
        ],
    }


ROUTES = [shows("/run", _drill)]
