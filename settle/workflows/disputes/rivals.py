"""What other disputes of the same days have to do with a what-if."""

from collections.abc import Iterable

from settle.base.errors import StoreError
from settle.store.dispute_log import Finding, dispute_ids, read_events
from settle.workflows.disputes.cases import Dispute
from settle.workflows.versions.other_claims import is_other_claim
from settle.workflows.versions.resettle import unissued_chain


class Rivals:
    """`upheld` has, for each what-if and version by which another dispute is upheld, that dispute."""

    def __init__(self, case: Dispute) -> None:
        self._case, self._others, self.upheld = case, list[Dispute](), dict[str, str]()
        for key in dispute_ids(case.root, case.key.market):
            claim = Dispute(case.root, key, read_events(case.root, key, 1)).claim
            if (
                key.number != case.key.number
                and claim.first <= case.claim.last
                and case.claim.first <= claim.last
            ):
                self._others.append(other := Dispute(case.root, key, read_events(case.root, key)))
                versions = other.issued or [run.id for run in other.versions_of(other.chosen).values()]
                self.upheld |= dict.fromkeys([*versions, *(found.run for found in other.chosen)], other.id)

    def refuse_taken(self, chosen: Iterable[Finding]) -> None:
        """A correction is paid once, so it upholds one dispute at most."""
        for found in chosen:
            versions = [run.id for run in self._case.versions_of([found]).values()]
            for name in filter(self.upheld.__contains__, [found.run, *versions]):
                raise StoreError(
                    f"{found.run} has already been used to uphold {self.upheld[name]}, and a correction is "
                    f"paid only once. Withdraw or deny {self._case.id}, or attach another what-if."
                )

    def refuse_borrowed(self, found: Finding) -> None:
        """Issuing a what-if issues those beneath it, which must not decide the claimant's other dispute."""
        tried = self._case.opened(found)
        borrowed = {link.id for link in unissued_chain(tried)} - {each.run for each in self._case.attached}
        for other in self._others:
            if is_other_claim(other, self._case):
                continue  # that is an alert
            for name in sorted(borrowed & {each.run for each in other.attached}):
                remedy = f"Make the what-if again on {tried.key.official}, and detach this one."
                raise StoreError(
                    f"{found.run} is built on {name}, which belongs to {other.id} ({other.status}). "
                    "Issuing it would issue that what-if too. "
                    f"{remedy if other.is_closed else f'Decide {other.id} first.'}"
                )
