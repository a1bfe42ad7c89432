"""The mechanism of alerts, tried with a plugin's own."""

from types import SimpleNamespace

import pytest
from helpers import CASES, cli, copied, edit, giving, refused, snapshot

import settle
from settle import plugin

SMALL = CASES / "two-settlement"


def doubting(codes=("big_award",)):
    def check(day, problems):
        largest = int(day.table("da_awards")["mw"].max())
        problems.alert("the award is large", code="big_award", subject="da_awards", figures=largest)

    rule = plugin.Rule(lambda day, ledger: None, [plugin.Charge("MINE", "Mine", "mine", "")], check=check)
    hooks = {"settle_rules": [rule], "settle_alerts": codes}
    return {"mine": SimpleNamespace(**{name: plugin.hookimpl(giving(it)) for name, it in hooks.items()})}


def test_an_alert_stores_nothing_until_it_is_accepted(monkeypatch):
    monkeypatch.setenv("LOGNAME", "analyst")
    error = refused(lambda: settle.run(SMALL, plugins=doubting()), 'accept="big_award"', code="big_award")
    assert isinstance(error.problems[0], settle.Alert)
    assert not snapshot()
    preview = settle.run(SMALL, plugins=doubting(), dry_run=True)
    assert [alert.code for alert in preview.alerts] == ["big_award"] and len(preview.totals)
    (record,) = settle.run(SMALL, plugins=doubting(), accept="big_award").manifest.alerts
    assert (record.code, record.subject, record.accepted_by) == ("big_award", "da_awards", "analyst")


def test_the_next_version_inherits_an_alert_only_with_the_same_figures():
    day = copied(SMALL)
    first = settle.run(day, plugins=doubting(), accept=["big_award"])
    assert settle.run(day, plugins=doubting(), stage="final").manifest.alerts == first.manifest.alerts
    largest = str(int(first.table("da_awards")["mw"].max()))
    edit(day / "da_awards.csv", f",{largest}\n", f",{largest}.5\n")
    refused(lambda: settle.run(day, plugins=doubting()), code="big_award")


def test_day_toml_accepts_for_good_and_makes_no_version():
    day = copied(SMALL)
    first = settle.run(day, plugins=doubting(), accept="big_award")
    edit(day / "day.toml", "market =", 'accept = ["big_award"]\nmarket =')
    assert settle.run(day, plugins=doubting()).id == first.id
    other = settle.run(day, plugins=doubting(), store="other")
    assert other.manifest.alerts[0].accepted_by.endswith("day.toml")
    assert other.day.with_settings({"uplift.method": "load_ratio"}).config.accept == ["big_award"]


@pytest.mark.parametrize("code", ["unlike_awards", "all", "*"])
def test_an_unknown_code_is_refused(code):
    refused(lambda: settle.run(SMALL, accept=code), code="unknown_alert")
    refused(lambda: settle.run(SMALL, {"accept": [code]}), code="unknown_alert")
    assert "Did you mean 'unlike_award'" in cli("run", SMALL, "--accept", "unlike_awrd", status=1).stderr


def test_a_plugin_must_list_its_codes():
    refused(lambda: settle.run(SMALL, plugins=doubting(codes=())), "settle_alerts")


def test_check_lists_the_alerts_that_are_not_accepted():
    assert list(settle.check(SMALL, plugins=doubting())["severity"]) == ["alert"]
    assert settle.check(SMALL, plugins=doubting(), accept="big_award").empty


def test_a_backup_settles_without_alerts():
    run = settle.run(SMALL, plugins=doubting(), accept="big_award")
    (backup,) = settle.statement(run, "out", participant="Birch Light", formats="backup")
    assert settle.run(backup, store="mine", plugins=doubting()).manifest.alerts == []
