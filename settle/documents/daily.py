"""One participant's statement of one run. It is built from that participant's lines alone."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from settle.base.arrays import Array, sum_by_group
from settle.base.money import currency_of
from settle.contract.findings import Chart
from settle.documents.arranged import WHAT_IF, ArrangedLines
from settle.documents.backup import backup_zip
from settle.documents.cells import figure
from settle.documents.column_texts import Records
from settle.documents.exports import csv_file
from settle.reading.day.day_rows import MARKET_NAMES
from settle.workflows.audit.backup_day import BackupDay
from settle.workflows.visibility import notice_for

MOST_RESOURCES = 200
MOST_LINES = 2_000


def direction(cents: int) -> str:
    return "due to you" if cents > 0 else "due from you" if cents < 0 else "nothing due"


def _runs(*keys: Array) -> list[slice]:
    """The stretches over which none of these columns changes."""
    changes = np.flatnonzero(np.logical_or.reduce([key[1:] != key[:-1] for key in keys])) + 1
    edges = [0, *changes.tolist(), len(keys[0])]
    return list(map(slice, edges[:-1], edges[1:])) if len(keys[0]) else []


class DailyStatement:
    template = "statement.html"

    def __init__(self, arranged: ArrangedLines, participant: str) -> None:
        self._arranged = arranged
        self.participant = participant
        self._batch, self._rows = arranged.lines_of(participant)
        self._run, self._codes = arranged.run, list(arranged.charges)
        self._lines = {name: values[self._rows] for name, values in self._batch.columns.items()}

    @cached_property
    def summary(self) -> dict[str, Any]:
        run = self._run
        party = self._arranged.parties[self.participant]
        net = int(self._lines["amount_cents"].sum())
        summary: dict[str, Any] = {"notice": WHAT_IF} if run.is_whatif else {}
        summary |= {"participant": self.participant, "name": party.name, "address": party.address}
        summary |= {"market": run.key.market, "operating_day": run.key.day, "timezone": run.clock.timezone}
        summary |= {"version": run.key.name, "stage": run.stage, "official": not run.is_whatif}
        summary |= {"net_cents": net, "direction": direction(net), "currency": currency_of(run.settings).code}
        if previous := self._arranged.previous:
            before = int(self._lines["previous_cents"].sum())
            summary |= {
                "previous_version": previous.key.name,
                "previous_cents": before,
                "difference_cents": net - before,
                "reallocated_cents": sum(
                    row["difference_cents"]
                    for row in self.charges
                    if self._arranged.charges[row["charge"]].allocated
                ),
                "change_notice": notice_for(self.participant, run.manifest.notice, self._arranged.named),
            }
        skipped = [run.manifest.charges[code].title for code in run.manifest.not_computed]
        usual = run.registry.tariff.settings.get("markets", MARKET_NAMES)
        summary["markets_not_settled"] = [
            name
            for code, name in MARKET_NAMES.items()
            if code in usual and code not in run.settings["markets"]
        ]
        summary["not_recomputed"] = [
            row["title"] for row in self.charges if row["charge"] in run.manifest.given
        ]
        summary["estimated"] = [
            f"{row['resource']}, {figure(row['mwh'])} MWh, {row['method']}"
            for row in self._arranged.estimates.get(self.participant, ())
        ]
        return summary | {"not_computed": skipped, "run": run.id, "checksum": run.checksum}

    @cached_property
    def charges(self) -> list[dict[str, Any]]:
        lines, count = self._lines, len(self._codes)
        now, before = (
            sum_by_group(lines["charge"], lines[name], count).tolist()
            for name in ("amount_cents", "previous_cents")
        )
        rows = []
        for place in np.unique(lines["charge"]).tolist():
            charge = self._arranged.charges[self._codes[place]]
            row = {"charge": self._codes[place], "title": charge.title, "amount_cents": now[place]}
            if self._arranged.previous:
                row |= {"previous_cents": before[place], "difference_cents": now[place] - before[place]}
            rows.append(row | {"formula": charge.formula})
        return rows

    @cached_property
    def why(self) -> dict[str, Any] | None:
        """What differs from the previous version."""
        return self._arranged.reasons.of(self.participant) if self._arranged.reasons else None

    def tables(self) -> dict[str, pd.DataFrame | Records]:
        tables: dict[str, pd.DataFrame | Records] = {"charges": self.charges}
        tables["lines"] = self._batch.table.iloc[self._rows]
        behind = {"shares": self.shares, "workings": self._arranged.workings.table_of(self.participant)}
        tables |= {name: table for name, table in behind.items() if len(table)}
        if why := self.why:
            changes = {"changed_settings": why["settings"], "changed_rows": why["own_rows"]}
            tables |= {name: pd.DataFrame(rows) for name, rows in changes.items() if rows}
        return tables

    def csv(self) -> list[bytes]:
        return self._batch.csv(self._rows)

    def backup(self) -> bytes:
        day = BackupDay(self._run, self.participant, self._arranged.workings.pools).day()
        return backup_zip(day, csv_file(*self.csv()))

    def page(self) -> dict[str, Any]:
        clock, lines = self._run.clock, self._lines
        by_hour = sum_by_group(
            lines["hour"] % np.int64(clock.hours + 1), lines["amount_cents"], clock.hours + 1
        ).tolist()
        position = self._arranged.positions.of(self.participant)
        charts = position.charts(clock.labels) if position else []
        if any(by_hour[:-1]):
            net = {"Net amount": [cents / 100 for cents in by_hour[:-1]]}
            charts.append(Chart("bars", "Net amount by hour", "$", net, clock.labels))
        return {
            "statement": self.summary,
            "charges": self.charges,
            "why": self.why,
            "currency": currency_of(self._run.settings),
            "charts": [
                replace(chart, unit=currency_of(self._run.settings).unit(chart.unit)) for chart in charts
            ],
            "position": position,
            "hours": [
                {"label": label, "span": span, "amount_cents": cents}
                for label, span, cents in zip(clock.labels, clock.spans, by_hour, strict=False)
            ],
            "daily_cents": by_hour[-1],
            "energy_parts": self._energy_parts(),
            "shares": self.shares,
            "workings": self._arranged.workings.shown_to(self.participant),
            **self._resources(),
        }

    def _title(self, place: int) -> str:
        return self._arranged.charges[self._codes[place]].title

    def _energy_parts(self) -> list[dict[str, Any]]:
        lines = self._lines
        split = ~np.isnan(lines["congestion_cents"]) | ~np.isnan(lines["loss_cents"])
        rows = []
        for place in np.unique(lines["charge"][split]).tolist():
            own = lines["charge"] == place
            parts = {name: int(np.nansum(lines[name][own])) for name in ("congestion_cents", "loss_cents")}
            total = int(lines["amount_cents"][own].sum())
            rows.append(
                {
                    "title": self._title(place),
                    "energy_cents": total - sum(parts.values()),
                    **parts,
                    "amount_cents": total,
                }
            )
        return rows

    @cached_property
    def shares(self) -> list[dict[str, Any]]:
        """A row for each pool that the participant shares in: by zone or fee, or by resource for a rebate."""
        lines, rows = self._lines, []
        pooled = ~np.isnan(lines["pool_cents"])
        for place in np.unique(lines["charge"][pooled]).tolist():
            own = np.flatnonzero(pooled & (lines["charge"] == place))
            is_allocated = self._arranged.charges[self._codes[place]].allocated
            names = lines["zone"][own] + lines["description"][own] if is_allocated else lines["resource"][own]
            parts: dict[str, list[int]] = {}
            for name, line in zip(names, own.tolist(), strict=True):
                parts.setdefault(name, []).append(line)
            rows += [self._share(place, name, np.array(parts[name])) for name in sorted(parts)]
        return rows

    def _share(self, place: int, name: str, part: Array) -> dict[str, Any]:
        """The hours of an hourly share are added up."""
        hours, pools, shares, cents, quantities = (
            self._lines[column][part]
            for column in ("hour", "pool_cents", "share", "amount_cents", "quantity")
        )
        firsts = np.unique(hours, return_index=True)[1]
        weights, unit = self._arranged.workings.total_weights(self._codes[place], hours, name)
        pool, amount, mwh = int(pools[firsts].sum()), int(cents.sum()), float(quantities.sum())
        return {
            "title": self._title(place),
            "where": name,
            "hourly": bool((hours >= 0).any()),
            "pool_cents": pool,
            "own_weight": float(shares @ weights),
            "total_weight": float(weights[firsts].sum()),
            "unit": unit,
            "share": amount / pool if pool and (hours >= 0).any() else float(shares.sum()),
            "mwh": mwh,
            "rate": amount / 100 / mwh if mwh else np.nan,
            "amount_cents": amount,
        }

    def _resources(self) -> dict[str, Any]:
        """The largest resources, and the lines of as many as a page can hold and still open at once."""
        lines, spans = self._lines, _runs(self._lines["resource"])
        starts = [span.start for span in spans]
        nets = np.add.reduceat(lines["amount_cents"], starts) if spans else np.zeros(0, np.int64)
        largest = np.argsort(-np.abs(nets), kind="stable")
        sizes = np.cumsum([spans[index].stop - spans[index].start for index in largest])
        detailed = set(largest[sizes <= MOST_LINES].tolist())
        listed = np.sort(largest[:MOST_RESOURCES]).tolist()
        groups = self._groups([spans[index] for index in detailed])
        return {
            "resources": [
                {
                    "name": (name := lines["resource"][starts[index]]),
                    "amount_cents": int(nets[index]),
                    "groups": groups[name] if index in detailed else [],
                }
                for index in listed
            ],
            "resource_count": len(spans),
            "is_complete": len(detailed & set(listed)) == len(spans),
            "others_cents": int(nets[largest[MOST_RESOURCES:]].sum()),
        }

    def _groups(self, spans: list[slice]) -> dict[str, list[dict[str, Any]]]:
        """For the resources of these spans, a table for each charge and detail."""
        lines, found = self._lines, {self._lines["resource"][span.start]: list[Any]() for span in spans}
        keys = [lines[name] for name in ("resource", "charge", "product", "zone", "description")]
        runs, texts = _runs(*keys), self._batch.html(self._rows)
        starts, charges = np.array([run.start for run in runs], int), list(self._arranged.charges.values())
        firsts = (
            column.tolist()
            for column in (np.add.reduceat(lines["amount_cents"], starts), *(key[starts] for key in keys))
        )
        for run, cents, resource, place, *details in zip(runs, *firsts, strict=True):
            if resource in found:
                found[resource].append(
                    {
                        "title": charges[place].title,
                        "detail": ", ".join(filter(None, details)),
                        "unit": charges[place].unit,
                        "amount_cents": cents,
                        "is_hourly": run.stop - run.start > 1,
                        "rows": Markup("".join(texts[run])),
                    }
                )
        return found
