"""A lost version does not make the one before it official."""

import shutil

from helpers import cli, refused, small_day

import settle

PERIOD = {"first": "2026-07-15", "last": "2026-07-16"}


def settle_day(day, price):
    start = f"2026-07-{day} 00:00"
    return settle.run(
        small_day(
            {"market": "m", "operating_day": f"2026-07-{day}", "markets": ["DA"]},
            resources="resource,participant,kind,location; G,Alder,generator,N; L,Birch,load,N",
            da_prices=f"location,interval_start,lmp; N,{start},{price}",
            da_awards=f"resource,interval_start,mw; G,{start},10; L,{start},10",
        )
    )


def write_off(run):
    shutil.rmtree(run.path)
    settle.recover(run.id, reason="Lost")


def test_the_day_has_no_run_until_it_is_settled_again():
    settle_day(15, 30)
    write_off(settle_day(15, 40))
    for name in ("latest", "2026-07-15", "m/2026-07-15"):
        refused(lambda name=name: settle.open_run(name), "m/2026-07-15/v2")
    settle_day(16, 50)
    totals = settle.totals(**PERIOD)
    assert totals["amount_cents"].tolist() == [50_000, -50_000]
    assert [warning.code for warning in totals.attrs["warnings"]] == ["missing_days"]
    assert "MISSING" in settle.period_statement(**PERIOD, out="out", formats="csv")[0].read_text()
    flags = ["--from", "2026-07-15", "--to", "2026-07-16"]
    assert "m/2026-07-15/v2" in cli("invoice", *flags, "--out", "draft", status=1).stderr
    settle_day(15, 41)
    assert settle.totals(**PERIOD)["amount_cents"].tolist() == [91_000, -91_000]


def test_a_superseded_version_is_not_billed_as_an_adjustment():
    settle_day(15, 30)
    cli("invoice", "--from", "2026-07-15", "--to", "2026-07-15", "--issue", "--out", "first")
    settle_day(15, 35)
    write_off(settle_day(15, 40))
    settle_day(16, 50)
    cli("invoice", "--from", "2026-07-16", "--to", "2026-07-16", "--issue", "--out", "second")
    assert settle.open_billing("m/B2").invoices["amount_cents"].tolist() == [50_000, -50_000]
