"""After any sequence, the newest version is a fresh run of the standing files and corrections.

The model is a dict of plain values: a setting, each zone's cost, and each half hour of each meter.
"""

import tempfile
from dataclasses import dataclass, field

import pytest
from helpers import cents_by, frame, many_in_ci, moved_away, small_day
from hypothesis import settings, strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import settle
from settle.plugin import settle_in_memory

pytestmark = pytest.mark.slow

HALVES, ZONES = ("00:00", "00:30"), ("A", "B")
FIRST = {"method": "ramsey", "A": 100, "B": 100} | {
    (name, half): 50 for name in ("TOWN", "MILL") for half in HALVES
}
EDITS = st.one_of(
    st.tuples(st.just("method"), st.sampled_from(["ramsey", "load_ratio"])),
    st.tuples(st.sampled_from(ZONES), st.sampled_from([None, 100, 250])),
    st.tuples(st.sampled_from(list(FIRST)[3:]), st.sampled_from([50, 53, 57])),
)


def day_of(values, payee="Alder"):
    meter = ["GEN,00:00,60,100"]
    for name in ("TOWN", "MILL"):
        first, second = (values[name, half] for half in HALVES)
        meter += (
            [f"{name},00:00,60,{first}"]
            if first == second
            else [f"{name},00:00,30,{first}", f"{name},00:30,30,{second}"]
        )
    costs = [f"{payee},Voltage,{values[zone]},{zone}" for zone in ZONES if values[zone]]
    return small_day(
        {"uplift.method": values["method"]},
        resources=f"resource,participant,kind,location,zone,elasticity; GEN,{payee},generator,N,,;"
        "TOWN,Birch,load,N,A,0.1; MILL,Cedar,load,N,B,0.5",
        da_prices="location,interval_start,lmp; N,00:00,30",
        rt_prices="location,interval_start,minutes,lmp; N,00:00,30,47; N,00:30,30,71",
        da_awards="resource,interval_start,mw; GEN,00:00,100; TOWN,00:00,60; MILL,00:00,40",
        rt_meter=";".join(["resource,interval_start,minutes,mw", *meter]),
        uplift_costs=";".join(["participant,description,amount,zone", f"{payee},Black start,90,", *costs]),
    )


def change_of(key, value):
    if key == "method":
        return settle.Change("set", "uplift.method", value)
    if key not in ZONES:
        return settle.Change(
            "patch", "rt_meter", frame(f"resource,interval_start,minutes,mw; {key[0]},{key[1]},30,{value}")
        )
    row = frame(f"participant,description,amount,zone; Alder,Voltage,{value},{key}")
    return settle.Change(
        "patch" if value else "remove", "uplift_costs", row if value else row.drop(columns="amount")
    )


def merged(base, corrected, other):
    """The merge, and whether it has a conflict."""
    corrections = {key: value for key, value in corrected.items() if value != base[key]}
    return other | corrections, any(
        other[key] not in (base[key], value) for key, value in corrections.items()
    )


def changed(old, new):
    return {key: value for key, value in new.items() if value != old[key]}


@dataclass(eq=False)
class Version:
    run: settle.Run
    files: dict | None = None  # if it read any
    replaces: set = field(default_factory=set)  # what it took from its files, in place of what the day had
    corrections: dict = field(default_factory=dict)
    reverts: "Version | None" = None
    whatif: tuple | None = None


class Month(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.versions = [Version(settle.run(day_of(FIRST), store=self.folder.name), FIRST)]
        self.open = []

    newest = property(lambda self: self.versions[-1].run)

    @property
    def standing(self):
        """The versions that are not reverted, oldest first."""
        found = []
        for version in reversed(self.versions):
            if all(later.reverts is not version for later in found):
                found.append(version)
        return found[::-1]

    @property
    def files(self):
        return [version.files for version in self.standing if version.files][-1]

    @property
    def official(self):
        corrections = {}
        files = FIRST
        for version in self.standing:
            if version.files:
                caught_up = changed(files, version.files).keys() - version.corrections.keys()
                ended = version.replaces | caught_up
                corrections = {key: value for key, value in corrections.items() if key not in ended}
                files = version.files
            else:
                corrections |= version.corrections
        return files | corrections

    def teardown(self):
        assert settle.verify_store(self.folder.name)["ok"].all()
        self.folder.cleanup()

    @rule(edits=st.lists(EDITS, max_size=2), choice=st.sampled_from(["merge", "merge", "keep", "drop"]))
    def run_changed_files(self, edits, choice):
        files, stage = self.files | dict(edits), f"stage {self.newest.key.version}"
        wanted, conflicts = merged(self.files, self.official, files)
        if conflicts and choice == "merge":
            with pytest.raises(settle.InputError, match="corrections="):
                settle.run(day_of(files), stage=stage, store=self.folder.name)
            return
        run = settle.run(
            day_of(files), stage=stage, store=self.folder.name, corrections=choice, accept="old_files"
        )
        wanted = files if choice == "drop" else wanted
        self.versions.append(Version(run, files, set(changed(self.official, wanted)), changed(files, wanted)))

    @precondition(lambda self: len(self.versions) > 1)
    @rule(which=st.integers(0, 9))
    def revert(self, which):
        version = self.versions[-1 - which % (len(self.versions) - 1)]
        if version not in self.standing:
            with pytest.raises(settle.StoreError):
                settle.revert(version.run)
            return
        self.versions.append(Version(settle.revert(version.run), reverts=version))

    @precondition(lambda self: any(version.whatif for version in self.versions))
    @rule()
    def issue_a_reverted_whatif_again(self):
        issued = [version.whatif for version in self.standing]
        for version in self.versions:
            if version.whatif and version.whatif not in issued:
                self.open.append(version.whatif)
                self.resettle(-1)
                return

    @precondition(lambda self: any(self.files[zone] != self.official[zone] for zone in ZONES))
    @rule()
    def rename_the_payee_of_a_corrected_cost(self):
        with pytest.raises(settle.InputError):
            settle.run(day_of(self.files, "Aspen"), store=self.folder.name)

    @precondition(lambda self: len(self.versions) > 1)
    @rule()
    def lose_the_newest_version_for_a_while(self):
        with moved_away(self.newest.path), pytest.raises(settle.DamageError):
            settle.run(day_of(self.files), stage="again", store=self.folder.name)

    @rule(edits=st.lists(EDITS, min_size=1, max_size=2), at_once=st.booleans())
    def try_changes(self, edits, at_once):
        run, values = self.newest, self.official
        for key, value in edits:  # the second is a what-if on a what-if
            if value or values[key]:
                run, values = settle.whatif(run, changes=[change_of(key, value)]).run, values | {key: value}
        if run.is_whatif:
            self.open.append((run, self.official, values))
            if at_once:
                self.resettle(-1)

    @precondition(lambda self: self.open)
    @rule(which=st.integers(-1, 0))
    def resettle(self, which):
        run, base, values = whatif = self.open.pop(which)
        if merged(base, values, self.official)[1]:
            with pytest.raises(settle.InputError):
                settle.resettle(run, replay=True)
        else:
            issued = settle.resettle(run, replay=True)
            self.versions.append(Version(issued, corrections=changed(base, values), whatif=whatif))

    @invariant()
    def the_newest_version_is_a_fresh_run(self):
        stored, fresh = (
            settle.open_run("2026-07-15", self.folder.name),
            settle_in_memory(day_of(self.official)),
        )
        by = ("participant", "resource", "charge", "zone")
        assert cents_by(stored.lines(), *by) == cents_by(fresh.lines, *by)


TestMonth = Month.TestCase
TestMonth.settings = settings(max_examples=many_in_ci(6, 40), stateful_step_count=14)
