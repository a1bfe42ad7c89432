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
        return "".join(self.versions[self.versions["official"].astype(bool)]["run"].tail(1))

    @property
    def issued_as(self) -> str:
        return "".join(self.versions[self.versions["run"] == self.run.id]["issued_as"])

    @property
    def is_current(self) -> bool:
        """Whether it is the newest official run, or a what-if made on that."""
        return str(self.run.key.official) == self.newest


def _issuing(console: Console, asked: Asked) -> Step:
    tried = console.run(asked["run"])
    options: dict[str, Any] = {"replay": True, "corrections": asked.get("corrections") or "merge"}
    plan = settle.plan_resettlement(tried, **options)
    money = plan.changes
    newest = plan.newest or tried

    def take() -> str:
        made = settle.resettle(tried, stage=asked.get("stage"), notice=asked.text("notice"), **options)
        return link("/run", run=made.id)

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
        shown | {"currency": tried.config.currency},
        fingerprint(money, newest.id),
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
        made = settle.revert(run, reason=asked.text("reason"), notice=asked.text("notice"))
        return link("/run", run=made.id)

    shown = {"version": run.key, "money": money, "names": Names.of([run]), "currency": run.config.currency}
    return Step(
        shown | {"warnings": money.attrs["warnings"]},
        fingerprint(money, newest),
        take,
        lambda: {"changes": settle.input_changes(run.previous or run, run)},
    )


ROUTES = [
    *confirms("/issue", "issuing the version", _issuing),
    *confirms("/revert", "reverting the version", _reverting),
]
