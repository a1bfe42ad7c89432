"""A new file for one table of a day that is settled."""

from helpers import DEMO, HARBOR, METER_FIX, copied, edit, refused

import settle


def new_meter(path, kind="replace"):
    return settle.NewFiles("demo", [settle.Change(kind, "rt_meter", path)])


def net(run):
    return run.totals().set_index("participant")["amount_cents"][HARBOR]


def test_it_gives_what_the_whole_folder_would(demo):
    day = copied(DEMO)
    old = next(
        row for row in (day / "rt_meter.csv").read_text().splitlines() if row.startswith("HARBOR_CITY")
    )
    edit(day / "rt_meter.csv", old, old.rpartition(",")[0] + ",300")
    settle.resettle(settle.whatif(demo, patch={"rt_meter": METER_FIX}))
    run = settle.run(new_meter(day / "rt_meter.csv").on("2026-07-15"), stage="final")
    assert [each.subject for each in run.manifest.carried] == ["rt_meter"]
    assert (run.key.name, settle.run(day, stage="final").id) == ("v3", run.id)


def test_a_conflict_has_both_values(demo):
    settle.resettle(settle.whatif(demo, patch={"rt_meter": METER_FIX}))
    header, row, *_ = METER_FIX.read_text().splitlines()
    (path := copied(DEMO) / "other.csv").write_text(f"{header}\n{row.rpartition(',')[0]},77\n")
    [conflict] = refused(lambda: settle.run(new_meter(path, "patch").on("2026-07-15"))).problems
    assert conflict.subject.startswith("rt_meter, HARBOR_CITY")
    assert [who for who, _ in conflict.sides] == ["the correction in v2", "the files"]
    assert conflict.sides[1][1].startswith("mw 77 ")


def test_many_days_take_it_and_a_day_with_no_run_fails(demo):
    batch = settle.run_days(new_meter(METER_FIX, "patch"), days="2026-07-15..2026-07-16")
    assert list(batch.days["status"]) == ["stored", "failed"]
    assert net(settle.open_run("demo/2026-07-15")) - net(demo) == 59_389
