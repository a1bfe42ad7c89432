"""A day is its newest standing files plus the corrections that stand. Every MWh costs 30.00."""

import shutil

import pandas as pd
import pytest
from billed import awarded, disputed, july, net_of, settle_portfolio
from helpers import CASES, cli, copied, refused

import settle
from settle.store.manifest import sealed

DAY = "test/2026-07-15"


@pytest.fixture(autouse=True)
def day(own_folder):
    settle_portfolio(15)


def correct(**mw):
    return settle.resettle(settle.whatif(july(15), patch=awarded(15, **mw)))


def upload(corrections="merge", **mw):
    files = settle.NewFiles("test", [settle.Change("patch", "da_awards", awarded(15, **mw)["da_awards"])])
    return settle.run(files.on(july(15)), corrections=corrections)


def megawatts():
    return [-net_of(name) / 3_000 for name in ("Birch", "Cedar")]


def test_files_that_only_catch_up_are_stored_and_outlast_the_correction():
    correct(TOWN=50)
    assert upload(TOWN=50).is_new
    assert [note.code for note in settle.revert(f"{DAY}/v2").notes] == ["no_effect"]
    assert megawatts() == [50, 40]


def test_a_correction_that_equals_older_files_outlasts_newer_ones():
    upload(TOWN=70), correct(TOWN=60), upload(MILL=41)
    settle.revert(f"{DAY}/v2")
    assert megawatts() == [60, 41]


def test_conflicts_are_settled_row_by_row_and_the_choice_lasts():
    correct(TOWN=50, MILL=30), correct(TOWN=51, MILL=31)
    keep = {"da_awards, TOWN": "keep"}
    [left] = refused(lambda: upload(keep, TOWN=45, MILL=35), code="conflict").problems
    refused(lambda: upload(keep | {"da_awards": "drop"}, TOWN=45, MILL=35), code="conflict")
    upload(keep | {left.subject: "drop"}, TOWN=45, MILL=35)
    assert megawatts() == [51, 35]
    settle.revert(f"{DAY}/v3")
    assert megawatts() == [50, 35]


def test_a_row_that_gave_way_in_a_replay_stays_out():
    late = settle.whatif(july(15), patch=awarded(15, TOWN=51, MILL=31))
    correct(TOWN=50, MILL=30)
    words = ["resettle", late.id, "--replay", "--corrections", "da_awards, TOWN=keep", "--corrections"]
    cli(*words, "drop", status=2)
    cli(*words, "da_awards, MILL=drop")
    assert megawatts() == [51, 30]
    settle.revert(f"{DAY}/v2")
    assert megawatts() == [51, 40]


def with_old_value():
    """The files say 45, but an older release's revert has put back 60. Returns the files."""
    correct(TOWN=50)
    files = upload("keep", TOWN=45).uncorrected_day
    stale = correct(TOWN=60)
    old = {"format": 3, "issued_from": None, "issued_chain": [], "reverts": f"{DAY}/v2"}
    for name, data in sealed(stale.manifest.model_copy(update=old)).items():
        (stale.path / name).unlink()
        (stale.path / name).write_bytes(data)
    return files


def test_a_revert_of_an_older_release_is_put_right_by_the_next_run():
    assert settle.run(with_old_value()).manifest.carried == []
    assert megawatts() == [45, 40]


def test_a_dispute_is_corrected_further_and_reopened_with_a_notice():
    settle.uphold(disputed(TOWN=50)), settle.uphold(disputed(TOWN=45))
    assert settle.read_dispute("D1").standing == f"corrected further by {DAY}/v3"
    assert settle.reopen("D2", dry_run=True)["difference_cents"].tolist() == [-15_000]
    settle.reopen("D2", "In error", notice="Put back.")
    assert (settle.open_run().manifest.notice, settle.read_dispute("D1").standing) == ("Put back.", "stands")


def lose(name):
    shutil.rmtree(f"runs/{DAY}/{name}")
    settle.recover(f"{DAY}/{name}", reason="Lost")


@pytest.mark.parametrize("again", [lambda: settle.uphold("D1"), lambda: settle.resettle(f"{DAY}/v1-w1")])
def test_a_lost_correction_is_issued_again_and_can_still_be_taken_back(again):
    settle.uphold(disputed(TOWN=50))
    other = settle.whatif(f"{DAY}/v1", patch=awarded(15, MILL=30))
    lose("v2")
    assert not settle.verify_store()["ok"].all()
    refused(lambda: settle.resettle(other), "written off")
    again()
    assert megawatts() == [50, 40] and settle.verify_store()["ok"].all()
    assert settle.read_dispute("D1").standing == "stands"
    settle.reopen("D1", "In error")
    assert megawatts() == [60, 40]


def test_reopening_is_refused_while_a_later_run_may_hold_the_lost_correction():
    settle.uphold(disputed(TOWN=50)), correct(MILL=30), lose("v2")
    refused(lambda: settle.reopen("D1", "In error"), code="written_off")
    settle.run(settle.open_run(f"{DAY}/v1").day, corrections="drop")
    assert (settle.reopen("D1", "In error").status, megawatts()) == ("open", [60, 40])


def test_latest_issues_the_days_of_its_own_command_only():
    settle_portfolio(16), settle_portfolio(17)
    for days in ((15, 16, 17), (16, 17)):
        rows = pd.concat([awarded(day, TOWN=50)["da_awards"] for day in days])
        settle.whatif_days(july(15), july(17), changes=[settle.Change("patch", "da_awards", rows)])
    settle.resettle()
    assert [net_of("Birch", day) for day in (15, 16, 17)] == [-180_000, -150_000, -150_000]


def test_preliminary_prices_go_by_their_table_and_not_by_a_files_name():
    folder = copied(CASES / "two-settlement")
    final = pd.read_csv(folder / "da_prices.csv")
    real_time = pd.read_csv(folder / "rt_prices.csv").assign(status="preliminary")
    real_time.to_csv(folder / "rt_prices.csv", index=False)
    named = settle.Input("prices.csv", final)
    first = settle.whatif(settle.run(folder), replace={"da_prices": named})
    second = settle.whatif(first.run, replace={"da_prices": final})
    refused(lambda: settle.resettle(second, stage="final"), code="preliminary_prices")


@pytest.mark.parametrize("undo", [lambda: settle.reopen("D1", "In error"), lambda: None])
def test_a_revert_of_an_older_release_is_put_right_by_a_resettlement(undo):
    files = with_old_value()
    case = settle.uphold(disputed(TOWN=60, MILL=30))
    assert megawatts() == [45, 30]
    assert case.found_cents == 0  # Birch's 450.00 comes from the files, and not from its claim
    undo()
    settle.run(files)
    upload(TOWN=44)  # no conflict, because 45 never became a correction
    assert megawatts() == [44, 30 if settle.read_dispute("D1").is_closed else 40]


@pytest.mark.parametrize(("change", "result"), [({"MILL": 30}, [45, 30]), ({"TOWN": 55}, [55, 40])])
def test_a_whatif_on_old_values_changes_only_its_own_rows(change, result):
    with_old_value()
    correct(**change)
    assert megawatts() == result
    settle.revert(f"{DAY}/v5")
    assert megawatts() == [45, 40]
