"""A day's versions: where a run stands among them, issuing a what-if, and reverting a version."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

import settle
from settle.web.asked import Asked, link
from settle.web.console import Console
from settle.web.listing import Names
from settle.web.routes import Step, confirms, fingerprint


@dataclass(frozen=True)
class Standing:
    """A run among the `versions` and what-ifs of its day."""

    run: settle.Run
    versions: pd.DataFrame

    @classmethod
    def of(cls, console: Console, run: settle.Run) -> "Standing":
        return cls(run, settle.runs(console.store, market=run.key.market, day=run.key.day))

    @property
    def newest(self) -> str:
        return "".join(newest_of(self.versions)["run"])

    @property
    def issued_as(self) -> str:
        """The version that holds this what-if. Blank once that version is reverted."""
        version = self._about(self.run.id, "issued_as")
        return "" if self._about(version, "reverted_by") else version

    @property
    def reverted_by(self) -> str:
        return self._about(self.run.id, "reverted_by")

    def _about(self, run: str, column: str) -> str:
        return "".join(self.versions[self.versions["run"] == run][column])

    @property
    def is_current(self) -> bool:
        """Whether it is the newest official run, or a what-if made on that."""
        return str(self.run.key.official) == self.newest


def newest_of(runs: pd.DataFrame) -> pd.DataFrame:
    """The newest official run of each day among these."""
    return runs[runs["official"].astype(bool)].drop_duplicates(["market", "day"], keep="last")


def states_of(runs: pd.DataFrame) -> dict[str, str]:
    """Where each of these runs stands, in a few words. They must include every version of their days."""
    newest = set(newest_of(runs)["run"])
    reverted = set(runs["run"][runs["reverted_by"] != ""])

    def state(run: Any) -> str:
        if run.problem:
            return "damaged"
        if run.reverted_by:
            return f"reverted by {run.reverted_by.rpartition('/')[2]}"
        if run.issued_as:
            afterwards = ", then reverted" if run.issued_as in reverted else ""
            return f"issued as {run.issued_as.rpartition('/')[2]}{afterwards}"
        if run.official:
            return "official" if run.run in newest else "superseded"
        return "only tried"

    return {str(run.run): state(run) for run in runs.itertuples()}


def _issuing(console: Console, asked: Asked) -> Step:
    tried = console.run(asked["run"])
    options: dict[str, Any] = {"replay": True, "corrections": asked.corrections}
    plan = settle.plan_resettlement(tried, **options)
    money = plan.changes
    newest = plan.newest or tried

    def take() -> str:
        words: dict[str, Any] = asked.given("stage", "notice")
        return link("/run", run=settle.resettle(tried, accept=asked.accepted, **words, **options).id)

    def details() -> dict[str, Any]:
        cases = open_disputes(console, tried)
        return {
            "changes": plan.input_changes,
            "warnings": plan.warnings,
            "attached_to": [
                case.id for case in cases if any(tried.id in found.chain for found in case.attached)
            ],
        }

    shown = {"tried": tried.key, "newest": newest.key, "money": money, "names": Names.of([newest, tried])}
    return Step(
        shown | {"currency": tried.config.currency, "alerts": plan.alerts},
        fingerprint(money, newest.id, alerts=plan.alerts),
        take,
        details,
    )


def open_disputes(console: Console, run: settle.Run) -> list[settle.Dispute]:
    """Those that cover the run's day."""
    cases = settle.disputes(console.store, market=run.key.market)
    cases = cases[cases["status"] == "open"]
    cases = cases[(cases["first"] <= run.key.day) & (cases["last"] >= run.key.day)]
    return [settle.read_dispute(name, console.store) for name in cases["dispute"]]


def _reverting(console: Console, asked: Asked) -> Step:
    run = console.run(asked["run"])
    newest = Standing.of(console, run).newest
    money = settle.revert(run, dry_run=True)

    def take() -> str:
        made = settle.revert(
            run, reason=asked.text("reason"), notice=asked.text("notice"), accept=asked.accepted
        )
        return link("/run", run=made.id)

    shown = {"version": run.key, "money": money, "names": Names.of([run]), "currency": run.config.currency}
    return Step(
        shown | {"warnings": money.attrs["warnings"], "alerts": money.attrs["alerts"]},
        fingerprint(money, newest, alerts=money.attrs["alerts"]),
        take,
        lambda: {"changes": settle.input_changes(run.previous or run, run)},
    )


ROUTES = [
    *confirms("/issue", "issuing the version", _issuing),
    *confirms("/revert", "reverting the version", _reverting),
]
