"""What a dispute's events add up to: its claim, its status and its what-ifs."""

from dataclasses import dataclass
from pathlib import Path

from settle.base.money import money_text
from settle.store.dispute_log import Claim, DisputeId, Event, Finding
from settle.store.manifest import UnreadableError

CLOSED = ("upheld", "denied", "withdrawn")
_UNDER_WAY = ("upholding", "reopening")  # stored so that an interrupted command can be finished
_DECIDING = (*CLOSED, *_UNDER_WAY, "reopened")


@dataclass(frozen=True)
class DisputeState:
    """`history` has the dispute's events, oldest first."""

    root: Path
    key: DisputeId
    history: list[Event]

    @property
    def id(self) -> str:
        return str(self.key)

    @property
    def claim(self) -> Claim:
        """The claim, including any amendments."""
        if not self.history[0].claim:
            raise UnreadableError(f"{self.id} cannot be read: its first event has no claim.")
        return [event.claim for event in self.history if event.claim][-1]

    @property
    def timeline(self) -> list[tuple[Event, str]]:
        """The history without internal steps. With each amendment, it has the old and new values."""
        steps = []
        claim = self.history[0].claim
        for event in self.history:
            if event.kind not in _UNDER_WAY:
                steps.append((event, _amended(claim, event.claim) if claim and event.claim else ""))
            claim = event.claim or claim
        return steps

    @property
    def decision(self) -> Event | None:
        """The event that set the dispute's status. None while the dispute is open."""
        last = next((event for event in reversed(self.history) if event.kind in _DECIDING), None)
        return last if last and last.kind != "reopened" else None

    @property
    def status(self) -> str:
        """One of open, upheld, denied or withdrawn. It is upholding or reopening until that finishes."""
        return self.decision.kind if self.decision else "open"

    @property
    def is_closed(self) -> bool:
        return self.status in CLOSED

    @property
    def attached(self) -> list[Finding]:
        held: dict[str, Finding] = {}
        for event in self.history:
            named = {found.run: found for found in event.runs}
            if event.kind in ("attached", "amended"):
                held |= named
            elif event.kind in ("detached", "reopened"):
                held = {name: found for name, found in held.items() if name not in named}
        return list(held.values())


def _amended(old: Claim, new: Claim) -> str:
    before = _details(old)
    after = _details(new)
    return "; ".join(
        f"{name} from {before[name]} to {after[name]}" for name in before if before[name] != after[name]
    )


def _details(claim: Claim) -> dict[str, str]:
    """What an amendment can change."""
    return {
        "participant": claim.participant,
        "claim": f'"{claim.text}"',
        "amount": "none" if claim.amount_cents is None else money_text(claim.amount_cents, True),
        "due date": str(claim.due or "none"),
        "resource": claim.resource or "none",
    }
