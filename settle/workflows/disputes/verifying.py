"""Checks a stored run: its checksums, and then a recomputation from its inputs."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from settle.base.errors import DamageError, InputError
from settle.base.words import counted
from settle.engine.settling import settle_in_memory
from settle.model.frames import largest_first, with_hour_ending
from settle.model.lines import line_changes
from settle.store.run import Run, Store, open_run


@dataclass(frozen=True)
class Verification:
    """`damaged`: a file is not what was written. `changed`: the files are whole, but give other
    amounts today."""

    run: str
    status: Literal["ok", "damaged", "changed"]
    message: str
    damage: list[str] = field(default_factory=list)
    differences: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def ok(self) -> bool:
        return self.status == "ok"


def version_changes(run: Run) -> str:
    then, now = run.manifest.versions, run.registry.versions
    names = [name for name in then | now if then.get(name) != now.get(name)]
    changes = (
        f"{name}: {then.get(name, 'not installed')} then, {now.get(name, 'not installed')} now"
        for name in names
    )
    return "; ".join(changes) or "its version number is the same"


def verify(run: Run | str = "latest", *, store: Store = None) -> Verification:
    """Tells damage to the store from a result changed by a newer program or plugin."""
    try:
        given = open_run(run, store)
        stored = given.related(given.id)  # afresh, so that nothing comes from memory
    except DamageError as error:
        return Verification(getattr(run, "id", str(run)), "damaged", "The run is damaged.", [str(error)])
    damage = []
    for name in stored.manifest.files:
        try:
            stored.verified_bytes(name)
        except DamageError as error:
            damage.append(str(error))
    if damage:
        return Verification(stored.id, "damaged", f"{stored.id} is damaged, and was not recomputed.", damage)
    intact = f"The files of {stored.id} are intact"
    cause = f"The program or a plugin has changed ({version_changes(stored)})."
    try:
        changes = line_changes(stored.stored_lines, settle_in_memory(stored.day).lines)
    except InputError as error:
        return Verification(
            stored.id, "changed", f"{intact}, but its inputs are now refused. {cause} {error}"
        )
    if changes.empty:
        message = f"{intact}, and its {counted(len(stored.stored_lines), 'line')} recompute to the cent."
        return Verification(stored.id, "ok", message)
    message = f"{intact}, but {counted(len(changes), 'line')} would differ today. {cause}"
    return Verification(
        stored.id,
        "changed",
        message,
        [],
        largest_first(with_hour_ending(changes, stored.clock), "difference_cents"),
    )
