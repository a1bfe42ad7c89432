"""Opens a dispute, and changes one that is still open."""

import datetime as dt
import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any, Protocol

from settle.base.dates import Date, as_date
from settle.base.errors import DamageError, StoreError, refusal
from settle.base.messages import Message, advice, for_example
from settle.base.money import Currency, currency_of
from settle.base.words import did_you_mean
from settle.store.dispute_log import Claim, DisputeId, Finding, dispute_ids, new_event, read_events, start_log
from settle.store.manifest import checked_text
from settle.store.protection import protect
from settle.store.run import Run, Store, open_run, require_participant
from settle.workflows.audit.explain import charge_code, hour_index
from settle.workflows.disputes.cases import Dispute, net_change, read_dispute, standing_runs
from settle.workflows.versions.rerun import drift_cents

_AMOUNT = re.compile(r"[-+]?(\d{1,13}|[1-9]\d{0,2}(,\d{3}){1,3})(\.\d\d?0*)?", re.ASCII)


class Named(Protocol):
    """A run or a what-if."""

    @property
    def id(self) -> str: ...


def open_dispute(
    run: Run | str,
    participant: str,
    claim: str,
    *,
    amount: str | float | Decimal | None = None,
    last: Date | None = None,
    due: Date | None = None,
    charge: str | None = None,
    resource: str | None = None,
    hour: int | str | dt.datetime | None = None,
    store: Store = None,
    dry_run: bool = False,
) -> Dispute:
    """Records a participant's claim about a run's day, or about the days from that day to `last`.

    `amount` is what the participant asks to be paid, and `due` is the date when the answer is due. `charge`,
    `resource` and `hour` say which lines are disputed. If an identical dispute is still open, that dispute is
    returned instead of a new one.
    """
    disputed = open_run(run, store)
    root, key = disputed.root, disputed.key
    if disputed.is_whatif:
        raise StoreError(f"{disputed.id} is a what-if. Dispute an official run, such as {key.official}.")
    wanted = Claim(
        run=disputed.id,
        participant=participant,
        text=_claim_text(claim),
        first=key.day,
        last=as_date(last) if last else key.day,
        currency=currency_of(disputed.settings).code,
        amount_cents=None if amount is None else _cents(amount, currency_of(disputed.settings)),
        due=as_date(due) if due else None,
        hour_ending=None if hour is None else disputed.clock.labels[hour_index(hour, disputed.clock)],
    )
    runs = _runs_disputed(disputed, wanted)
    wanted = wanted.model_copy(update=_lines_disputed(runs, participant, charge, resource))
    if not dry_run:
        protect(root, key.market)
    while True:
        used = dispute_ids(root, key.market, written_off=True)
        if twin := _open_twin(root, used, wanted):
            return twin
        new = DisputeId(key.market, used[-1].number + 1 if used else 1)
        if dry_run:
            return Dispute(root, new, [new_event(new, 1, "opened", {"claim": wanted})])
        if start_log(root, new, wanted):
            return Dispute(root, new, read_events(root, new))


def _claim_text(claim: str) -> str:
    if not (text := checked_text(claim, "claim")):
        raise refusal("the claim is empty", "Say what is disputed.", option="claim")
    return text


def _runs_disputed(disputed: Run, claim: Claim) -> list[Run]:
    """Refuses a claim that does not fit them."""
    runs = [disputed, *standing_runs(disputed.root, disputed.key.market, claim)]
    if len(codes := sorted({currency_of(each.settings).code for each in runs})) > 1:
        raise StoreError(
            f"These days are in the currencies {' and '.join(codes)}. Open a separate dispute for each "
            "currency."
        )
    names = {name for each in runs for name in each.participants["participant"].tolist()}
    require_participant(claim.participant, sorted(names), disputed.id)
    return runs


def _lines_disputed(
    runs: list[Run], participant: str, charge: str | None, resource: str | None
) -> dict[str, str | None]:
    """They need not exist: the claim may be that a line is missing."""
    if charge is not None:
        codes = {code: known for run in runs for code, known in run.manifest.charges.items()}
        if (charge := charge_code(charge, codes)) not in codes:
            raise refusal(
                "there is no such charge", did_you_mean(charge, codes), option="charge", value=charge
            )
    if resource is not None:
        tables = [
            table for run in runs for table in (run.day.table("resources"), run.lines_alone(participant))
        ]
        own = {
            name for rows in tables for name in rows["resource"][rows["participant"] == participant].unique()
        }
        if resource not in own - {""}:
            remedy = did_you_mean(resource, sorted(own - {""}))
            raise refusal(f"{participant} has no such resource", remedy, option="resource", value=resource)
    return {"charge": charge, "resource": resource}


def _open_twin(root: Path, known: list[DisputeId], wanted: Claim) -> Dispute | None:
    for key in reversed(known):
        try:
            other = Dispute(root, key, read_events(root, key))
        except DamageError:
            continue  # the list shows it, and it must not stop new disputes
        # A day's name may refer to a newer version by now.
        if not other.is_closed and other.claim.model_copy(update={"run": wanted.run}) == wanted:
            return other
    return None


def _cents(amount: str | float | Decimal, currency: Currency) -> int:
    """The amount may have its currency's sign or code before it, or the code after it."""
    text = str(amount).strip()
    bare = currency.without_mark(text)
    if not _AMOUNT.fullmatch(bare):
        remedy = f"Write the amount in {currency.name}, in the form 1,300.50."
        raise refusal("this is not an amount in whole cents", remedy, option="amount", value=text)
    return int(Decimal(bare.replace(",", "")) * 100)


def amend(
    dispute: Dispute | str,
    *,
    claim: str | None = None,
    amount: str | float | Decimal | None = None,
    participant: str | None = None,
    due: Date | None = None,
    store: Store = None,
    dry_run: bool = False,
) -> Dispute:
    """Changes the given details of an open dispute. An empty `amount` or `due` removes that detail."""
    changes: dict[str, Any] = {} if claim is None else {"text": _claim_text(claim)}
    if amount is not None:
        currency = Currency(read_dispute(dispute, store).claim.currency)
        changes["amount_cents"] = None if amount == "" else _cents(amount, currency)
    if due is not None:
        changes["due"] = as_date(due) if due else None
    if not changes and participant is None:
        raise refusal("there is nothing to amend", advice("Give {claim}, {amount}, {participant} or {due}."))
    while True:
        case = read_dispute(dispute, store).rehearsed(dry_run)
        case.require_open("cannot be amended")
        wanted, findings = case.claim.model_copy(update=changes), []
        if participant not in (None, wanted.participant):
            wanted = wanted.model_copy(update={"participant": participant, "resource": None})
            _runs_disputed(open_run(wanted.run, case.root), wanted)
            findings = [_finding(case.opened(found), wanted) for found in case.attached]
        if wanted == case.claim or case.record("amended", claim=wanted, runs=findings):
            return case.reread().rehearsed(False)


def attach(
    dispute: Dispute | str,
    whatifs: Named | str | Iterable[Named | str],
    *,
    store: Store = None,
    dry_run: bool = False,
) -> Dispute:
    """Attaches one or more what-ifs to a dispute. If any of them is refused, none is attached.

    A what-if that is already attached is skipped.
    """
    case = read_dispute(dispute, store).rehearsed(dry_run)
    tried = {run.id: run for run in (open_run(name, case.root) for name in _names(whatifs))}
    for run in tried.values():
        if not run.is_whatif:
            raise StoreError(
                f"{run.id} is an official run, and only a what-if can be attached. Make a what-if first"
                + for_example("whatif")
                + "."
            )
        case.check_attachable(run.key.market, run.key.day)
    while new := sorted(tried.keys() - {found.run for found in case.attached}, key=list(tried).index):
        case.check_attachable(case.key.market)
        case.record("attached", runs=[_finding(tried[name], case.claim) for name in new])
        case = case.reread()
    return case.rehearsed(False)


def _names(whatifs: Named | str | Iterable[Named | str]) -> list[str]:
    several = [whatifs] if isinstance(whatifs, str) or not isinstance(whatifs, Iterable) else whatifs
    return [given if isinstance(given, str) else given.id for given in several]


def _finding(tried: Run, claim: Claim) -> Finding:
    found = net_change(tried.related(str(tried.key.official)), tried, claim.participant)
    found -= drift_cents(tried.chain).get(claim.participant, 0)
    chain = [link.id for link in tried.chain]
    return Finding(run=tried.id, day=tried.key.day, found_cents=found, chain=chain, checksum=tried.checksum)


def detach(
    dispute: Dispute | str,
    whatifs: Named | str | Iterable[Named | str],
    *,
    store: Store = None,
    dry_run: bool = False,
) -> Dispute:
    """Detaches one or more what-ifs from an open dispute. This also works for a what-if that is lost."""
    names = _names(whatifs)
    while True:
        case = read_dispute(dispute, store).rehearsed(dry_run)
        case.require_open("its what-ifs cannot be detached")
        gone = [case.attached_as(name) for name in names]
        if case.record("detached", runs=gone):
            break
    case = case.reread().rehearsed(False)
    case.notes.extend(
        Message(
            f"{other.run} is still attached. It is built on {found.run}, so it includes the changes of that "
            "what-if.",
            code="still_attached",
        )
        for found in gone
        for other in case.attached
        if found.run in other.chain
    )
    return case


def withdraw(
    dispute: Dispute | str, *, reason: str = "", store: Store = None, dry_run: bool = False
) -> Dispute:
    """Closes an open dispute with no decision. Participants do not see `reason`."""
    reason = checked_text(reason, "reason")
    case = read_dispute(dispute, store).rehearsed(dry_run)
    while (case := case.reread()).status != "withdrawn":
        case.require_open("cannot be withdrawn")
        case.record("withdrawn", reason=reason)
    return case.rehearsed(False)
