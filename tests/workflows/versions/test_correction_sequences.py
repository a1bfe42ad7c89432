"""After any sequence, the newest version is a fresh run of the files with the standing corrections.

The model is a dict of plain values: a setting, each zone's cost, and each half hour of each meter.
"""

import tempfile
from dataclasses import dataclass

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


@dataclass
class Version:
    run: settle.Run
    values: dict
    files: dict | None = None  # if it read any
    reverts: "Version | None" = None


class Month(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.versions = [Version(settle.run(day_of(FIRST), store=self.folder.name), FIRST, FIRST)]
        self.open = []

    newest = property(lambda self: self.versions[-1].run)
    official = property(lambda self: self.versions[-1].values)

    @property
    def files(self):
        """As they were last read, by a version that is not reverted."""
        undone = []
        for version in reversed(self.versions):
            if version not in undone:
                if version.files:
                    return version.files
                undone.append(version.reverts)
        raise AssertionError("the first version read files")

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
        self.versions.append(Version(run, files if choice == "drop" else wanted, files))

    @precondition(lambda self: len(self.versions) > 1)
    @rule(which=st.integers(0, 9))
    def revert(self, which):
        place = -1 - which % (len(self.versions) - 1)
        version = self.versions[place]
        wanted, conflicts = merged(version.values, self.versions[place - 1].values, self.official)
        if conflicts:
            with pytest.raises(settle.InputError):
                settle.revert(version.run)
        elif wanted != self.official:
            self.versions.append(Version(settle.revert(version.run), wanted, reverts=version))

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
        run, base, values = self.open.pop(which)
        wanted, conflicts = merged(base, values, self.official)
        if conflicts:
            with pytest.raises(settle.InputError):
                settle.resettle(run, replay=True)
        else:
            self.versions.append(Version(settle.resettle(run, replay=True), wanted))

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
