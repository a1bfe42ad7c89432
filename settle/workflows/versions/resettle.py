"""Makes a what-if the day's next official run."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from settle.base.errors import StoreError, refusal
from settle.base.messages import advice
from settle.engine.settling import Settlement, settle_in_memory
from settle.model.frames import money_moved
from settle.store.archive import describe, differing_tables, encode_results, inputs_over, sharing
from settle.store.ids import RunId, official_ids, store_root
from settle.store.manifest import FORMAT, checked_stage
from settle.store.parquet import Encoded
from settle.store.run import Run, Store, latest, open_run
from settle.store.writing import OvertakenError, RunFile, commit
from settle.workflows.versions.corrections import known_tables
from settle.workflows.versions.plugin_checks import drift_of, require_plugins
from settle.workflows.versions.rerun import WhatIf, cents_by_participant, drift_cents
from settle.workflows.versions.three_way import Merge

Files = dict[str, RunFile]
_CONFLICT = advice(
    "Try the change again on the newest run, or let the what-if win with {corrections}.", corrections="keep"
)


def resettle(
    whatif: WhatIf | Run | str = "latest",
    *,
    stage: str | None = None,
    store: Store = None,
    notice: str = "",
    replay: bool = False,
    corrections: str = "merge",
) -> Run:
    """Makes a what-if the day's next official run. `latest` is here the last what-if stored.

    `notice` is the wording that participants see. With `replay`, a what-if whose base is no longer the newest
    run is merged with that one. Where both changed the same thing differently it is refused, unless
    `corrections` is "keep". A what-if is issued once only.
    """
    if isinstance(whatif, WhatIf):
        whatif = whatif.run
    tried = open_run(str(latest(store_root(store), whatif=True)) if whatif == "latest" else whatif, store)
    return Resettlement(tried, replay, corrections).issue(stage, notice)


def issued_as(tried: Run) -> dict[str, RunId]:
    """The version that issued each what-if of this one's base, alone or in a chain."""
    found: dict[str, RunId] = {}
    for key in official_ids(tried.root, tried.key.market, tried.key.day):
        if key.version > tried.key.version:
            manifest = Run(tried.root, key).manifest
            found = dict.fromkeys(filter(None, [manifest.issued_from, *manifest.issued_chain]), key) | found
    return found


class Resettlement:
    """A what-if, checked and ready to issue on the day's `newest` run. Making one stores nothing."""

    def __init__(self, tried: Run, replay: bool = False, corrections: str = "merge") -> None:
        if not tried.is_whatif:
            raise StoreError(
                f"{tried.id} is an official run. Give a what-if, such as {tried.id}-w1; "
                "`settle whatif` makes one."
            )
        if corrections not in ("merge", "keep"):
            raise refusal("no such choice", "Use merge or keep.", option="corrections", value=corrections)
        self.tried, self._replay, self._keep = tried, replay, corrections == "keep"
        self._plan()

    def _newest_id(self) -> RunId:
        ids = official_ids(self.tried.root, self.tried.key.market, self.tried.key.day)
        if self.tried.key.official not in ids:
            raise StoreError(
                f"{self.tried.id} was made from {self.tried.key.official.name}, but that run is gone."
            )
        return ids[-1]

    def _plan(self) -> None:
        tried, newest = self.tried, self._newest_id()
        issued, chain = issued_as(tried), tried.chain
        if tried.id in issued:
            raise AlreadyIssuedError(
                f"{issued[tried.id]} has been issued since, from {tried.id}, which is issued once only."
            )
        # What an earlier link of the chain changed has been issued, and may have been corrected again since.
        self._chain = chain[max((n + 1 for n, link in enumerate(chain) if link.id in issued), default=0) :]
        self.newest = tried.related(str(newest))
        self._result: Settlement | None = None
        if newest == tried.key.official:
            self._drift = drift_cents(self._chain)
            if self._replay:
                require_plugins(self.newest, tried.day, tried)
            return
        if not self._replay:
            raise StoreError(
                f"{tried.id} was made from {tried.key.official.name}, but {newest} has been issued since. "
                + advice("Give {replay} to lay its changes over that run.", replay=True)
            )
        base = self._chain[0].previous or tried
        merge = Merge(base.day, tried.day, self.newest.day, (tried.key.name, f"{newest.name} has"), _CONFLICT)
        merge.compare(known_tables(tried, differing_tables(base, tried), self.newest.day))
        if not self._keep:
            merge.conflicts.raise_any()
        merged = merge.day()
        for run in (self.newest, tried):
            require_plugins(run, merged)
        self._drift = self._drift_seen()
        self._result = settle_in_memory(merged)

    def _drift_seen(self) -> dict[str, int]:
        """What a replay will move because the code has changed. Refuses what the what-if did not show."""
        own, drift = drift_of(self.tried), drift_of(self.newest)
        was_shown = any(step.drift for link in self._chain for step in link.manifest.steps)
        if (own is not None and len(own)) or (drift is not None and len(drift) and not was_shown):
            raise StoreError(
                f"The program or a plugin has changed, so replaying {self.tried.id} would move money that it "
                f"does not show. Make the what-if again on {self.newest.id}: it will show that drift apart."
            )
        return {} if drift is None else cents_by_participant(drift)

    @property
    def changes(self) -> pd.DataFrame:
        """The money that issuing it will move: each participant's `previous_cents` and `current_cents`."""
        after = self._result.totals if self._result else self.tried.totals()
        return money_moved(self.newest.totals(), after)

    def issue(self, stage: str | None = None, notice: str = "") -> Run:
        """Stores the next version. If another has come first, the what-if is checked against that one."""
        stage = checked_stage(stage) or "revised"
        while True:
            with suppress(OvertakenError):
                return self._commit(stage, notice.strip())
            self._plan()

    def _commit(self, stage: str, notice: str) -> Run:
        files, fields = self._replayed(self._result) if self._result else self._as_tried()
        fields |= {
            "format": FORMAT,
            "stage": stage,
            "notice": notice,
            "reason": "; ".join(dict.fromkeys(filter(None, (link.manifest.reason for link in self._chain)))),
            "previous": self.newest.id,
            "issued_from": self.tried.id,
            "issued_chain": [link.id for link in self._chain],
            "steps": [],
            "drift_cents": self._drift,
        }

        def next_id() -> tuple[RunId, dict[str, Any]]:
            if self._newest_id() != self.newest.key:
                raise OvertakenError
            return replace(self.newest.key, version=self.newest.key.version + 1), fields

        return commit(self.tried.root, files, next_id, self.tried.catalogue)

    def _as_tried(self) -> tuple[Files, dict[str, Any]]:
        files: Files = {}
        for name, entry in self.tried.manifest.files.items():
            data = self.tried.verified_bytes(name)
            if name != "effects":  # an official run never depends on a what-if's folder
                files[name] = (
                    Encoded(data, entry.sha256, entry.rows) if "-w" in entry.path.partition("/")[0] else entry
                )
        return files, dict(self.tried.manifest) | {"warnings": self.tried.manifest.coded_warnings}

    def _replayed(self, result: Settlement) -> tuple[Files, dict[str, Any]]:
        remark = f"Replayed {self.tried.key.name} on {self.newest.key.name}."
        files = inputs_over(result.given, self.newest) | sharing(encode_results(result), self.newest)
        return files, describe(result) | {"remarks": [remark, *result.books.remarks]}


class AlreadyIssuedError(StoreError):
    """The what-if is in an official run already."""
