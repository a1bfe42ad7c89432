"""What has become of the versions that hold a dispute's corrections, as the store has it now."""

from collections.abc import Sequence
from dataclasses import dataclass

from settle.store.billings import Billing, in_force
from settle.store.run import Run
from settle.workflows.versions.history import State, corrected_further_by, state_of


@dataclass(frozen=True)
class Payment:
    """The billing that paid a correction, and a later one that took it back."""

    paid_in: str | None = None
    taken_back_in: str | None = None

    @property
    def words(self) -> str:
        """What follows the run's id."""
        taken_back = f", and taken back in {self.taken_back_in}" if self.taken_back_in else ""
        return f"in {self.paid_in}{taken_back}" if self.paid_in else "not yet"


def standing_of(versions: Sequence[Run], later: Run | None = None) -> State:
    """Whether later runs, by default the newest, have what these versions changed.

    It does not count against a version that another of them corrected it again.
    """
    own = {run.id for run in versions}
    states = set[State]()
    for version in versions:
        state = state_of(version, later)
        if state != "stands" and len(own) > 1:
            further = {run.id for run in corrected_further_by(version, later)}
            if further and further <= own:
                continue
        states.add(state)
    if states == {"stands", "corrected further"}:
        return "corrected further"
    return states.pop() if len(states) == 1 else "partly undone"


def payment_of(version: Run, own: Sequence[Run], billings: Sequence[Billing]) -> Payment:
    """A billing paid it if the run that it billed had it. `own` are all of the dispute's versions."""
    found = Payment()
    for billing in in_force(billings):
        for entry in billing.manifest.days:
            if entry.day != version.key.day or entry.after.version < version.key.version:
                continue
            billed = version.related(str(billing.run_id(entry.day, entry.after)))
            has_it = (
                standing_of([run for run in own if version.key <= run.key <= billed.key], billed) != "undone"
            )
            if has_it and (not found.paid_in or found.taken_back_in):
                found = Payment(billing.id)
            elif found.paid_in and not has_it and not found.taken_back_in:
                found = Payment(found.paid_in, billing.id)
    return found
