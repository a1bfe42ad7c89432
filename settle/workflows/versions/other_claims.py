"""The alert `other_claim`: issuing a what-if would pay a claim that nobody has upheld."""

from collections.abc import Iterator, Sequence

from settle.base.alerts import Alert
from settle.store.dispute_log import dispute_ids, read_events
from settle.store.dispute_state import DisputeState
from settle.store.run import Run


def is_other_claim(case: DisputeState, upholding: DisputeState | None) -> bool:
    """`upholding` is the dispute that is being upheld, if there is one."""
    if upholding and upholding.key.number == case.key.number:
        return False
    if case.status in ("denied", "withdrawn"):
        return True
    return upholding is not None and case.claim.participant != upholding.claim.participant


def other_claims(whatifs: Sequence[Run], upholding: DisputeState | None) -> Iterator[Alert]:
    """`whatifs` are those of one day that are about to be issued."""
    root = whatifs[0].root
    for key in dispute_ids(root, whatifs[0].key.market):
        claim = DisputeState(root, key, read_events(root, key, 1)).claim
        if not claim.first <= whatifs[0].key.day <= claim.last:
            continue
        case = DisputeState(root, key, read_events(root, key))
        if not is_other_claim(case, upholding):
            continue
        attached = {found.run for found in case.attached}
        for whatif in whatifs:
            if whatif.id in attached:
                yield Alert(
                    f"{whatif.id} would be issued, but it belongs to {case.id} ({case.status}), a dispute "
                    f"of {case.claim.participant}",
                    f"Check that this is the right what-if, and check {case.id}.",
                    code="other_claim",
                    subject=whatif.id,
                    figures=f"{case.id} {case.status}",
                    about="change",
                )
