"""Reverting a version, and the runs that would go back to older figures."""

import pandas as pd
import pytest
from billed import awarded, issue, july, net_of, settle_day, settle_portfolio
from helpers import DEMO, HARBOR, cli, cli_json, refused, small_day

import settle

V1, V2 = "test/2026-07-15/v1", "test/2026-07-15/v2"


def correct(day=15, **mw):
    return settle.resettle(settle.whatif(july(day), patch=awarded(day, **mw)))


def test_a_revert_keeps_later_changes_and_is_not_carried():
    settle_portfolio(15), correct(TOWN=55), correct(MILL=39)
    assert "-150.00" in cli("revert", V2, "--dry-run").stdout and len(settle.runs()) == 5
    assert settle.revert(V2).manifest.reverts == V2
    settle_portfolio(15)
    assert (net_of("Birch"), net_of("Cedar")) == (-180_000, -117_000)
    refused(lambda: settle.revert(V2), "nothing to revert")
    refused(lambda: settle.revert(V1), "first version")


def test_a_revert_leaves_what_a_later_correction_says():
    settle_portfolio(15), correct(TOWN=55), correct(TOWN=56)
    settle.revert(V2)
    assert net_of("Birch") == -168_000
    settle.revert("test/2026-07-15/v3")
    assert net_of("Birch") == -180_000


def test_a_reverted_versions_files_raise_an_alert():
    settle_day(15), settle_day(15, town=50), settle.revert(V2)
    assert not settle_day(15).is_new
    refused(lambda: settle_day(15, town=50), "which test/2026-07-15/v3 reverted", code="old_files")


def test_an_earlier_stage_cannot_replace_a_later_one():
    cli("run", DEMO)
    changed = cli_json("run", DEMO, "--stage", "FINAL", "--set", "uplift.method=load_ratio")["changed"]
    assert changed["settings"] == [
        {"setting": "uplift.method", "previous": "ramsey", "current": "load_ratio"}
    ]
    assert "newer FINAL run" in cli("run", DEMO, "--stage", "initial").stderr and len(settle.runs()) == 2
    refused(lambda: settle.run(DEMO, {"uplift.method": "load_ratio"}, stage="initial"), "later stage")
    assert "uplift.method from load_ratio to ramsey" in cli("run", DEMO, "--stage", "true-up").stdout


def test_a_backup_does_not_become_the_markets_run(demo):
    [backup] = settle.statement(demo, "out", participant=HARBOR, formats="backup")
    refused(lambda: settle.run(backup), 'store="mine"')


def test_a_billed_days_scope_and_a_markets_letter_case_are_fixed():
    settle_day(15), issue(15)
    refused(lambda: settle_day(15, scope="portfolio"), "scope")
    refused(lambda: settle_day(16, market="Test"), "letter case")


def test_several_whatifs_are_all_checked_first():
    settle_portfolio(15), settle_portfolio(16)
    tried = [settle.whatif(july(day), patch=awarded(day, TOWN=55)).id for day in (15, 16)]
    correct(16, TOWN=56)
    cli("resettle", *tried, "--replay", status=1)
    assert net_of("Birch") == -180_000
    cli("resettle", *tried, "--replay", "--corrections", "keep")
    assert (net_of("Birch"), net_of("Birch", 16)) == (-165_000, -165_000)


def test_a_patch_takes_required_columns_from_the_row_replaced():
    settle_day(15)

    def patched(accept=(), **columns):
        return settle.whatif(V1, patch={"resources": pd.DataFrame(columns)}, accept=accept)

    refused(lambda: patched(resource=["MILL"], participant=["Ceder"]), "'Cedar'", code="unlisted_owner")
    tried = patched("unlisted_owner", resource=["MILL"], participant=["Ceder"])
    assert tried.by_participant.set_index("participant")["difference_cents"]["Ceder"] == -120_000
    assert not patched(resource=["MILL"], participant=["Walnut"]).run.manifest.alerts
    refused(lambda: patched(resource=["NEW"], participant=["Cedar"]), "kind", "missing")
    refused(lambda: patched(resource=["MILL"], participant=[""]), "participant")
    refused(lambda: patched(resource=["MILL"], kind=["load"], ownr=["Birch"]), "no such column")


@pytest.mark.parametrize(("extra", "warns"), [("", True), ("; RT,spin,GEN,00:00,10", False)])
def test_reserve_with_no_real_time_award_raises_an_alert(extra, warns):
    day = small_day(
        {"scope": "portfolio"},
        resources="resource,participant,kind,location; GEN,Alder,generator,N",
        da_prices="location,interval_start,lmp; N,00:00,30",
        rt_prices="location,interval_start,lmp; N,00:00,30",
        rt_meter="resource,interval_start,mw; GEN,00:00,0",
        reserve_awards="market,product,resource,interval_start,mw; DA,spin,GEN,00:00,10" + extra,
        reserve_prices="market,product,interval_start,price; DA,spin,00:00,5; RT,spin,00:00,50",
    )
    assert any(alert.code == "no_real_time_reserve" for alert in day.alerts) == warns
