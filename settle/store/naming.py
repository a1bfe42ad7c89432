"""Finds the run that a name such as `latest` or `demo/2026-07-15` refers to."""

from collections.abc import Iterable
from pathlib import Path

from settle.base.errors import StoreError
from settle.base.messages import advice, for_example
from settle.base.words import short_list
from settle.store.ids import RunId, inside, lost_newest_ids, matching, newest_ids, run_ids
from settle.store.manifest import created
from settle.store.receipts import receipt_of


def refuse_written_off(lost: Iterable[RunId]) -> None:
    """Raises if there are any of these `lost_newest_ids`."""
    if names := [str(key) for key in lost]:
        raise StoreError(
            f"A day has no official run after its newest version is written off: {short_list(names)}. "
            "To go on, settle the day again.",
        )


def run_named(root: Path, reference: str) -> RunId:
    """The run with this id, or the newest official run of this day, or the last official run stored."""
    if reference == "latest":
        return latest(root, whatif=False)
    found = matching(root, reference)
    if not found:
        day = reference.rstrip("/")
        refuse_written_off(
            key for key in lost_newest_ids(root) if day in (str(key.day), f"{key.market}/{key.day}")
        )
        recent = [str(run) for run in run_ids(root)[-3:]]
        held = (
            f"Its runs include {short_list(recent)}. Check the full list" + for_example("runs") + "."
            if recent
            else advice("The store is empty. Check that {store} names the right folder.")
        )
        raise StoreError(f"There is no run {reference} in the store {root}. " + held)
    if len(markets := sorted({run.market for run in found})) > 1:
        raise StoreError(
            f"Several markets have {reference}: {short_list(markets)}. Include the market, as in "
            f"{markets[0]}/{reference}."
        )
    return found[-1]


def latest(root: Path, whatif: bool) -> RunId:
    if whatif:
        newest = list({key.official: key for key in run_ids(root) if key.whatif}.values())
    else:
        newest = newest_ids(root)
    if not newest:
        if not whatif:
            refuse_written_off(lost_newest_ids(root))
        raise StoreError(
            f"The store {root} has no {'what-if' if whatif else 'run'} yet. "
            + advice("Check that {store} names the right folder.")
        )
    return max(
        newest,
        key=lambda run: (created(inside(root, *run.parts), receipt_of(root, *run.parts)), run),
    )
