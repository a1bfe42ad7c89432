"""A participant proves its whole statement from its backup alone."""

import runpy
import zipfile
from types import SimpleNamespace

import pytest
from helpers import CASES, DEMO, FIXTURES, RAMSEY, cents_by, cli, copied, edit, refused, small_day

import settle


def proven(run, name, **options):
    """The participant's own run of its backup, which must agree with the bill."""
    (file,) = settle.statement(run, "out", participant=name, formats="backup")
    own = settle.run(file, store=f"mine/{file.stem}", **options)
    assert set(own.totals()["participant"]) <= {name}
    if len(run.lines(name)):
        found = settle.reconcile(own, file)
        assert (found.ok, len(found.differences), found.warnings) == (True, 0, []), found.differences
        assert all(line.agrees for line in settle.explain(own, name))
    return own


@pytest.mark.parametrize(
    ("case", "settings", "given"),
    [
        (DEMO, {}, {"DR_REBATE"}),
        (
            CASES / "dpa-single-period",
            {"make_whole.method": "dpa"},
            {"DPA_PRICE", "DPA_PAYMENT", "DPA_CHARGE"},
        ),
        (CASES / "three-bus", {"pricing.method": "convex_hull", "make_whole.lost_opportunity": True}, set()),
        (
            CASES / "scarcity",
            {"scarcity.method": "ordc", "scarcity.sd_mw": 1357, "energy.pool": "gross"},
            set(),
        ),
        (CASES / "fees", {"uplift.method": "deviation"}, set()),
        (CASES / "contract-real-time", {}, set()),
        (CASES / "ramsey-exact", {"uplift.method": "ramsey_boiteux"}, set()),
        (CASES / "ftr-oversold", {"ftr.shortfall": "uplift"}, set()),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
@pytest.mark.slow
def test_every_participant_recomputes_its_lines(case, settings, given):
    run = settle.run(case, settings)
    owns = [proven(run, name) for name in run.totals()["participant"]]
    assert {
        code for own in owns for code in own.manifest.given if code in set(own.lines()["charge"])
    } == given


def test_a_released_run_has_a_backup_and_weights():
    copied(FIXTURES / "store-format-1", "runs")
    run = settle.open_run("2026-07-15/v1")
    assert cents_by(proven(run, "Elm Mill").lines(), "charge")["UPLIFT_CHARGE"] == -4000  # 600 x 200 / 3000
    page = settle.statement(run, "out", participant="Elm Mill", formats="html")[0].read_text()
    assert '"Your weight">200.000<' in page
    assert '"Total weight">3,000.000<' in page


def test_a_strangers_share_needs_no_code_of_its_own():
    plugins = {"admin_fee": SimpleNamespace(**runpy.run_path(FIXTURES / "admin-fee/admin_fee.py"))}
    own = proven(settle.run(CASES / "two-settlement", plugins=plugins), "Market Operator", plugins=plugins)
    assert (cents_by(own.lines(), "charge"), own.manifest.given) == ({"ADMIN_INCOME": 5675}, [])


def test_a_name_that_a_spreadsheet_would_run_survives():
    edit(copied("two-settlement") / "resources.csv", "Birch Light", "=1+1")
    assert len(proven(settle.run("day"), "=1+1").lines())


def test_a_changed_reading_no_longer_agrees():
    (file,) = settle.statement(
        settle.run(CASES / "two-settlement"), "out", participant="Birch Light", formats="backup"
    )
    zipfile.ZipFile(file).extractall("day")
    edit("day/da_awards.csv", ",105,", ",104,")
    cli("run", "day", "--store", "mine")
    assert "DA_ENERGY" in cli("reconcile", "latest", "day/statement.csv", "--store", "mine", status=1).stdout


def test_a_statement_shows_cost_against_revenue():
    page = settle.statement(settle.run(RAMSEY), "out", participant="Dogwood Energy")[0]
    for name, amount in (
        ("Offer cost", "2,400.00"),
        ("No load", "150.00"),
        ("Revenue", "1,100.00"),
        ("Payment", "2,450.00"),
    ):
        assert f'"{name}">{amount}<' in page.read_text()


def portfolio(totals, scope="portfolio"):
    return small_day(
        {"scope": scope, "markets": ["DA"], "hours": 2},
        resources="resource,participant,kind,location,zone; L,P,load,N,EAST",
        da_prices="location,interval_start,minutes,lmp; N,00:00,120,30",
        da_awards="resource,interval_start,mw; L,00:00,10; L,01:00,20",
        pool_totals="charge,amount,weight,zone,interval_start;" + totals,
    )


def test_shares_from_published_totals():
    run = settle.run(
        portfolio(
            "UPLIFT_CHARGE,-100,900,,; UPLIFT_CHARGE,-50,600,EAST,; UPLIFT_CHARGE,-7,1,WEST,; "
            "RESERVE_CHARGE,-1,30,,01:00"
        )
    )
    # 30 MWh / 0.1 is a weight of 300: -33.33 and -25.00. The reserve is -1 x 20 / 30.
    cents = cents_by(run.lines(), "charge")
    assert (cents["UPLIFT_CHARGE"], cents["RESERVE_CHARGE"]) == (-5833, -67)
    assert run.warnings == [
        "pool_totals has no RESERVE_CHARGE for hours ending 01, so no line was computed for those times."
    ]
    assert "SURPLUS_RETURN" in run.manifest.not_computed


@pytest.mark.parametrize(
    ("totals", "words"),
    [
        ("UPLIFT,-1,900,,", "Did you mean 'UPLIFT_CHARGE'"),
        ("DA_ENERGY,-1,900,,", "no such share"),
        ("UPLIFT_CHARGE,-1,0,,", "cannot be 0"),
        ("UPLIFT_CHARGE,-1,30,,", "300, is above the total weight of all payers"),
        ("UPLIFT_CHARGE,-1,900,,00:00", "not split by hour"),
        ("RESERVE_CHARGE,-1,900,,", "is split by hour"),
        ("RESERVE_CHARGE,-1,900,,00:30", "does not cover exactly one hour"),
    ],
)
def test_doubtful_totals_are_refused(totals, words):
    refused(lambda: settle.run(portfolio(totals)), "row 2", words)


def test_totals_are_for_a_portfolio_only():
    refused(lambda: portfolio("UPLIFT_CHARGE,-1,900,,", "market"), "portfolio scope only")


@pytest.mark.parametrize(
    ("name", "more", "words"),
    [
        ("../escaped.csv", "", "leads outside the zip"),
        ("x.csv", '[files]\nftrs = "../x.csv"', "leads outside"),
        ("x.csv", '[files]\nftrs = "{day:/}tmp/x.csv"', "leads outside"),
    ],
)
def test_a_zip_stays_within_itself(name, more, words):
    with zipfile.ZipFile("day.zip", "w") as archive:
        archive.writestr("day.toml", (CASES / "two-settlement/day.toml").read_text() + more)
        archive.writestr(name, "")
    refused(lambda: settle.run("day.zip"), words)
