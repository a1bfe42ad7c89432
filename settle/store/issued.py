"""What a day's official versions have issued and reverted, as their manifests say."""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from settle.base.errors import DamageError, StoreError
from settle.base.messages import for_example
from settle.engine.catalogue import Catalogue
from settle.store.dispute_log import DisputeId, dispute_ids, read_events
from settle.store.dispute_state import DisputeState
from settle.store.ids import RunId, ids_used, is_written_off, official_ids
from settle.store.run import Run


def readable_versions(root: Path, market: str, day: dt.date, catalogue: Catalogue | None = None) -> list[Run]:
    """A day's official runs, oldest first, without those that are missing or damaged."""
    runs = []
    for key in official_ids(root, market, day):
        with suppress(DamageError):
            runs.append(Run(root, key, catalogue))
    return runs


def reverted_by(versions: Iterable[Run], reverting: Iterable[str] = ()) -> dict[str, str]:
    """For each version that is reverted, the one that reverts it. A revert can itself be reverted.

    `reverting` has the ids of versions that are about to be reverted.
    """
    found = dict.fromkeys(reverting, "")
    for run in sorted(versions, key=lambda run: run.key, reverse=True):
        if run.id not in found:
            found |= dict.fromkeys(run.manifest.reverted, run.id)
    return found


def issued_after(root: Path, whatif: RunId) -> dict[str, RunId]:
    """The version that issued each what-if of this one's base, alone or in a chain, unless it is reverted."""
    keys = official_ids(root, whatif.market, whatif.day)
    later = [Run(root, key) for key in keys if key.version > whatif.version]
    reverted = reverted_by(later)
    found: dict[str, RunId] = {}
    for run in reversed(later):
        if run.id not in reverted:
            found |= dict.fromkeys(run.manifest.issued, run.key)
    return found


@dataclass(frozen=True)
class LostCorrection:
    """A `version` that upheld a dispute and was written off, and the `whatifs` that it had issued."""

    dispute: str
    version: RunId
    whatifs: list[str]

    def __str__(self) -> str:
        return (
            f"{self.dispute} is upheld, but its version {self.version} was written off. Issue its "
            "what-if again" + for_example(f"dispute uphold {self.dispute}") + ", or reopen the dispute."
        )


def lost_corrections(root: Path, market: str, only: DisputeId | None = None) -> Iterator[LostCorrection]:
    """Those of upheld disputes, unless their what-ifs have been issued again."""
    lost = {str(key): key for key in ids_used(root, market) if is_written_off(root, *key.parts)}
    if not lost:
        return
    for key in [only] if only else dispute_ids(root, market):
        case = DisputeState(root, key, read_events(root, key))
        if not case.decision or case.status != "upheld":
            continue
        chosen = [event.runs for event in case.history if event.kind == "upholding"][-1]
        for version in (lost[found.run] for found in case.decision.runs if found.run in lost):
            whatifs = [found.run for found in chosen if found.day == version.day]
            if not all(_is_issued(root, name) for name in whatifs):
                yield LostCorrection(case.id, version, whatifs)


def _is_issued(root: Path, whatif: str) -> bool:
    key = RunId.parse(whatif)
    return key is not None and whatif in issued_after(root, key)


def refuse_lost_corrections(root: Path, market: str) -> None:
    """A billing would otherwise collect what an upheld dispute awarded."""
    if lost := list(lost_corrections(root, market)):
        raise StoreError(" ".join(map(str, lost)))
