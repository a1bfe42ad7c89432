"""After any sequence, the invoices add up to the runs billed, and what each dispute says is true.

The model keeps each day's versions as plain values: who owns the town and the mill, and the mill's MW.
"""

import shutil
import tempfile
from collections import Counter
from dataclasses import dataclass

import pandas as pd
import pytest
from billed import all_invoices, issue, july, settle_day
from helpers import cents_by, many_in_ci, moved_away
from hypothesis import settings, strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import settle

pytestmark = pytest.mark.slow

DAYS, ANY = st.integers(15, 16), st.integers(0, 9)


def owed(town, mill, owner):
    return Counter({"Alder": (5 + mill) * 3000, town: -15_000, owner: -mill * 3000})


def nonzero(counts):
    return {name: cents for name, cents in counts.items() if cents}


@dataclass
class Upheld:
    """The town went from the claimant to `town` in this version of the day."""

    id: str
    day: int
    version: int
    claimant: str
    town: str
    stands: bool = True


class Market(RuleBasedStateMachine):
    @initialize()
    def start(self):
        self.days, self.billings, self.upheld = {15: [], 16: []}, {}, []
        for day in self.days:
            self.run(day, 1, "Cedar")

    @property
    def billed(self):
        """Each day's version that was billed last."""
        return {day: version for taken in self.billings.values() for day, version in taken.items()}

    @rule(day=DAYS, mill=st.integers(0, 2), owner=st.sampled_from(["Cedar", "Dogwood"]))
    def run(self, day, mill, owner):
        """The mill may have a new owner's name. A correction of the town's is carried."""
        versions = self.days[day]
        if settle_day(day, 5, mill, owner, accept=["old_files"]).is_new:
            versions.append((versions[-1][0] if versions else "Birch", mill, owner))

    @rule(day=DAYS, town=st.sampled_from(["Elm", "Fir"]))
    def uphold(self, day, town):
        claimant, *rest = self.days[day][-1]
        if town != claimant:
            case = settle.open_dispute(july(day), claimant, "The town is not ours.")
            row = pd.DataFrame({"resource": ["TOWN"], "participant": town})
            settle.whatif(july(day), patch={"resources": row}, dispute=case.id)
            assert settle.uphold(case).found_cents == 15_000
            self.days[day].append((town, *rest))
            self.upheld.append(Upheld(case.id, day, len(self.days[day]), claimant, town))

    @precondition(lambda self: self.upheld)
    @rule(which=ANY, reopens=st.booleans())
    def take_back(self, which, reopens):
        case = self.upheld[which % len(self.upheld)]
        version = f"{july(case.day)}/v{case.version}"
        was_standing = case.stands
        if reopens:
            settle.reopen(case.id, "In error")
        elif was_standing:
            settle.revert(version)
        else:
            with pytest.raises(settle.StoreError):
                settle.revert(version)
        if was_standing:
            case.stands = False
            towns = ["Birch", *(each.town for each in self.upheld if each.stands and each.day == case.day)]
            self.days[case.day].append((towns[-1], *self.days[case.day][-1][1:]))
        if reopens:
            self.upheld.remove(case)
            assert settle.deny(case.id, "No.").attached == []

    @rule(one=DAYS, other=DAYS)
    def bill(self, one, other):
        first, last = sorted((one, other))
        days, before = {*self.billed, *range(first, last + 1)}, self.billed
        if (billing := issue(first, last)).id:
            newest = {day: len(self.days[day]) for day in days}
            self.billings[billing.id] = {day: n for day, n in newest.items() if n != before.get(day)}
        assert all(
            nonzero(owed(*self.days[d][self.billed[d] - 1])) == nonzero(owed(*self.days[d][-1])) for d in days
        )

    @precondition(lambda self: self.billings)
    @rule(which=ANY)
    def cancel(self, which):
        names = list(self.billings)
        name, *later = names[which % len(names) :]
        if any(self.billings[name].keys() & self.billings[other] for other in later):
            with pytest.raises(settle.StoreError):
                settle.invoice(cancel=name, dry_run=False)
        else:
            settle.invoice(cancel=name, dry_run=False)
            del self.billings[name]

    @precondition(lambda self: self.billings)
    @rule(which=ANY)
    def lose_a_billing(self, which):
        name = list(self.billings)[which % len(self.billings)]
        shutil.rmtree(settle.open_billing(name).path)
        with pytest.raises(settle.DamageError):
            issue(15)
        assert settle.recover(name).status == "restored"

    @rule(day=DAYS)
    def lose_a_run_for_a_while(self, day):
        with moved_away(settle.open_run(july(day)).path):
            assert not settle.verify_store()["ok"].all()
            with pytest.raises(settle.DamageError):
                issue(day)

    @invariant()
    def invoices_add_up_to_the_runs_billed(self):
        if len(settle.billings()):
            total, invoices = Counter(), all_invoices()
            for day, version in self.billed.items():
                total.update(owed(*self.days[day][version - 1]))
            assert nonzero(cents_by(invoices, "participant")) == nonzero(total)
            assert invoices["number"].tolist() == list(range(1, len(invoices) + 1))

    @invariant()
    def disputes_tell_the_truth(self):
        for case in self.upheld:
            told, towns = settle.read_dispute(case.id), [town for town, *_ in self.days[case.day]]
            is_further = case.stands and towns[-1] not in (case.town, case.claimant)
            state = "stands" if towns[-1] == case.town else "corrected further" if is_further else "undone"
            assert told.standing.startswith(state)
            paying = [
                name
                for name, taken in self.billings.items()
                if taken.get(case.day, 0) >= case.version and towns[taken[case.day] - 1] == case.town
            ]
            if set(towns[case.version - 1 :]) <= {case.town, case.claimant}:  # never corrected further
                assert told.billings[told.issued[0]] in (paying or [None])

    def teardown(self):
        if hasattr(self, "days"):
            self.bill(15, 16)
            self.invoices_add_up_to_the_runs_billed()
            assert settle.unbilled().empty and settle.verify_store()["ok"].all()


def test_invoices_always_add_up_to_the_newest_runs(monkeypatch):
    def market():
        monkeypatch.setenv("SETTLE_STORE", tempfile.mkdtemp(dir="."))
        return Market()

    run_state_machine_as_test(
        market, settings=settings(max_examples=many_in_ci(5, 40), stateful_step_count=14)
    )
