"""Alerts against a day's previous version, and alerts in the commands that change a settled day."""

from types import SimpleNamespace

import pandas as pd
import pytest
from billed import awarded, disputed, july, net_of, settle_portfolio
from helpers import CASES, cli, copied, frame, giving, refused, small_day, snapshot

import settle
from settle import plugin
from settle.workflows.versions import drift

V1, V2 = "test/2026-07-15/v1", "test/2026-07-15/v2"


def files(town="60,", config=(), **tables):
    usual = {
        "resources": "resource,participant,kind,location; GEN,Alder,generator,N; TOWN,Birch,load,N",
        "da_prices": "location,interval_start,lmp; N,00:00,30",
        "rt_prices": "location,interval_start,lmp; N,00:00,50",
        "da_awards": "resource,interval_start,mw; GEN,00:00,60; TOWN,00:00,60",
        "rt_meter": f"resource,interval_start,mw,quality; GEN,00:00,60,; TOWN,00:00,{town}",
    }
    return small_day(config, **{name: rows for name, rows in (usual | tables).items() if rows})


def raised(action):
    return [(alert.code, alert.subject) for alert in refused(action).problems]


@pytest.mark.parametrize(
    ("less", "subject"),
    [
        ({"rt_meter": None, "rt_prices": None}, "RT"),
        ({"config": {"scope": "portfolio"}}, "scope"),
        ({"town": "61,estimated"}, "TOWN"),
        ({"town": "0,missing", "config": {"meter.estimate": ["day_ahead"]}}, "TOWN"),
    ],
)
def test_less_data_is_accepted_once(less, subject):
    settle.run(files())
    assert raised(lambda: settle.run(files(**less))) == [("less_data", subject)]
    assert settle.run(files(**less), accept="less_data").manifest.alerts[0].subject == subject
    assert settle.run(files(**less), stage="final").manifest.alerts == []


def test_a_lost_table_is_less_data():
    settle.run(files(uplift_costs="participant,description,amount; Alder,Voltage,100"))
    assert raised(lambda: settle.run(files())) == [("less_data", "uplift_costs")]


def test_an_old_table_names_the_correction_that_it_undoes():
    settle.run(files())
    settle.resettle(settle.whatif(patch={"rt_meter": frame("resource,interval_start,mw; TOWN,00:00,58")}))
    settle.run(files("58,"), stage="final")
    again = files(uplift_costs="participant,description,amount; Alder,Voltage,100")
    refused(lambda: settle.run(again), "rt_meter", f"undoes the correction that {V2}", code="old_files")


def levy():
    """TOWN's 60 MWh pay State 30.00."""
    rules = [
        plugin.PricedCharge(
            "LEVY",
            "Levy",
            "levy",
            "",
            amount=lambda day, ledger: -plugin.Quantity.physical(day) * 0.5,
            per="day",
        ),
        plugin.PoolShare(
            "INCOME", "Income", "levy", "", weights=lambda day, ledger: plugin.Weights.all_to("State")
        ),
    ]
    return {"levy": SimpleNamespace(settle_rules=plugin.hookimpl(giving(rules)))}


@pytest.mark.parametrize(("town", "amount"), [(60, "30.00"), (58, "29.00")])
def test_a_new_plugin_is_named_with_its_amount(town, amount):
    settle.run(files())
    tables = {"rt_meter": frame(f"resource,interval_start,mw; GEN,00:00,60; TOWN,00:00,{town}")}
    tried = settle.whatif(V1, replace=tables, plugins=levy())
    refused(lambda: settle.resettle(tried), "levy", "30.00", code="rules_changed")
    day = settle.NewFiles("test", [settle.Change("replace", "rt_meter", tables["rt_meter"])]).on(
        july(15), levy()
    )
    refused(lambda: settle.run(day), "levy", amount, code="rules_changed")
    assert settle.run(day, accept="rules_changed").id == V2


def test_an_unchanged_program_settles_once(monkeypatch):
    settle.run(files())
    monkeypatch.setattr(drift, "settle_in_memory", None)
    assert settle.run(files("59,")).id == V2


def test_a_later_stage_needs_final_prices():
    day = copied(CASES / "two-settlement")
    prices = day / "rt_prices.csv"
    final = pd.read_csv(prices)
    final.assign(status="preliminary").to_csv(prices, index=False)
    run = settle.run(day)
    refused(lambda: settle.run(day, stage="final"), code="preliminary_prices")
    refused(lambda: settle.resettle(settle.whatif(run), stage="final"), code="preliminary_prices")
    assert not settle.resettle(
        settle.whatif(run, replace={"rt_prices": final}), stage="final"
    ).manifest.alerts


def test_an_alert_accepted_for_a_whatif_is_issued_with_it_and_returns_with_a_revert():
    settle.run(files())
    in_kw = {"rt_meter": frame("resource,interval_start,mw; TOWN,00:00,60000")}
    refused(lambda: settle.whatif(patch=in_kw), code="unlike_award")
    assert settle.whatif(patch=in_kw, dry_run=True).attrs["alerts"][0].subject == "TOWN"
    tried = settle.whatif(patch=in_kw, accept="unlike_award")
    assert settle.resettle(tried).manifest.alerts == tried.run.manifest.alerts != []
    undone = settle.revert(V2)
    assert undone.manifest.alerts == []
    assert "unlike_award" in cli("revert", undone.id, "--dry-run").stderr
    cli("revert", undone.id, status=1)
    cli("revert", undone.id, "--accept", "unlike_award")


def test_an_alert_of_a_patch_stays_on_record():
    settle.run(files(uplift_costs="participant,description,amount,zone; Alder,Voltage,100,"))
    resources = frame("resource,participant,kind,location,zone; TOWN,Birch,load,N,A")
    costs = frame("participant,description,amount,zone; Alder,Voltage,90,A")
    patch = {"resources": resources, "uplift_costs": costs}
    refused(lambda: settle.whatif(patch=patch), code="row_beside_another")
    settle.resettle(settle.whatif(patch=patch, accept="row_beside_another"))
    later = settle.resettle(settle.whatif(V2, {"uplift.method": "load_ratio"}))
    assert [alert.code for alert in settle.revert(later).manifest.alerts] == ["row_beside_another"]


def test_one_days_alert_stores_no_whatif_of_the_period():
    settle_portfolio(15), settle_portfolio(16)
    rows = pd.concat([awarded(15, TOWN=55)["da_awards"], awarded(16, GEN=5000)["da_awards"]])
    limit = frame("resource,min_mw,max_mw,no_load_cost,startup_cost; GEN,0,100,0,0")
    changes = [settle.Change("patch", "units", limit), settle.Change("patch", "da_awards", rows)]
    before = snapshot()
    refused(lambda: settle.whatif_days(july(15), july(16), changes=changes), july(16), code="above_capacity")
    assert snapshot() == before
    batch = settle.whatif_days(july(15), july(16), changes=changes, accept="above_capacity")
    assert list(batch.days["status"]) == ["stored", "stored"]


def test_a_denied_claim_is_not_paid_unseen():
    settle_portfolio(15)
    settle.deny(disputed(), "No")
    refused(lambda: settle.resettle(), "test/D1", code="other_claim")
    settle.resettle(accept="other_claim")
    assert net_of("Birch") == -150_000


def test_upholding_lists_all_its_alerts_and_records_nothing():
    settle_portfolio(15)
    disputed()
    case = disputed(who="Alder")  # the same what-if, which takes 300.00 from Alder
    assert raised(lambda: settle.uphold(case)) == [("other_claim", f"{V1}-w1"), ("claimant_loses", case.id)]
    assert settle.read_dispute(case).status == "open"
    assert settle.uphold(case, accept=["other_claim", "claimant_loses"]).found_cents == -30_000
    assert len(settle.open_run(V2).manifest.alerts) == 2


def test_studies_and_scenarios_stop_at_an_alert():
    refused(lambda: settle.compare(files("60000,")), code="unlike_award")
    run = settle.run(files())
    capped = {"Capped": {"price_cap": 40}}
    refused(lambda: settle.totals(run, scenarios=capped), "Capped", code="price_out_of_range")
    assert not settle.totals(run, scenarios=capped, accept="price_out_of_range")["difference_cents"].any()
