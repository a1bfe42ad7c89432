"""India's deviation settlement. The amounts are worked by hand from the manual's tables, or are WRPC's."""

from pathlib import Path

import pandas as pd
import pytest
from helpers import FIXTURES, ROOT, cents_by, cli, copied, edit, frame, refused, written, zipped

import settle
from settle.plugin import settle_in_memory

INDIA, WEEK = FIXTURES / "india", ROOT.parent / "shared/trials/tariffs/india-week"
RIVERSIDE = "day/week/RIVERSIDE_TPS_DSM-2024_Data.csv"


def block(kind, actual, schedule, frequency=50, day="2025-07-28", rate="", **columns):
    """The rupees of one block, where the hour's others have no deviation. Every rate is 1,000 Rs/MWh."""
    rates = {"variable_charges": 100, "normal_rate": 100, "ppa_rate": 1000, "capacity_mwh": 100} | columns
    times = [f"{day} 00:{minute:02d}" for minute in (0, 15, 30, 45)]
    own = {"actual_mwh": [actual, 0, 0, 0], "schedule_mwh": [schedule, 0, 0, 0], "sras_mwh": 0}
    tables = {
        "resources": frame("resource,participant,kind,location; X,X,generator,WR"),
        "dsm_entities": frame(f"resource,class,rate; X,{kind},{rate}"),
        "dsm_blocks": pd.DataFrame(
            {"resource": "X", "interval_start": times, "frequency": frequency} | own | rates
        ),
    }
    made = settle.make_day({"market": "m", "operating_day": day, "tariff": "india_dsm", "hours": 1}, tables)
    return settle_in_memory(made).lines["amount_cents"].sum() / 100


@pytest.mark.parametrize(
    ("given", "columns", "rupees"),
    [
        (("seller", 80, 100, 49.89), {}, -(15_000 + 20_000)),
        (("seller", 80, 100, 49.90), {}, -(15_000 + 15_000)),
        (("seller", 1030, 1000, 49.91), {}, 25 * 1129),
        (("seller", 31, 10), {}, 21_000),  # over twice its schedule, so the limit is 25
        (("seller", -2, 0, 49.80), {}, -2000),  # flat
        (("seller", 100.00005, 100), {}, 0.10),  # the band is rounded up to 0.0001
        (("seller", 101, 100), {"variable_charges": 0, "rate": 700}, 700),
        (("nuclear", 150, 100, 50.2), {}, 50_000),
        (("link", 50, 100), {}, -50_000),
        (("infirm", 5, 0), {}, 0),
        (("infirm", -5, 3), {"ppa_rate": 0, "exchange_price": 30, "rate": 9}, -1500),
        (("infirm_thermal", 5, 0, 50.05), {"normal_rate": 200}, 5 * 2000),
        (("infirm_thermal", 5, 0, 49.80, "2025-07-01"), {"normal_rate": 400}, 5 * 2860),
        (("infirm_thermal", 5, 0, 50.06), {}, 0),
        (("infirm_thermal", 5, 0, 50, "2025-06-30"), {}, 0),
        (("infirm_thermal", -5, 0, 50.06), {"ppa_rate": 0, "exchange_price": 400}, -5 * 4000),
        (("buyer", 100, 40, 50.06), {}, -(8 * 500 + 52 * 750)),  # no third band
        (("buyer", 12, 0, 50.10), {}, 0),
        (("buyer_re", 900, 1000, 50.02), {}, 50 * 740 + 25 * 500),
        (("buyer_super_re", 1100, 1000, 50.10), {}, -12.5 * 500),
        (("wind", 25, 50), {}, -(15_000 + 5500 + 10_000)),
        (("solar", 70, 50), {"ppa_rate": 0, "exchange_price": 30}, 300 * 14.5),
        (("solar", 70, 50), {"ppa_rate": 0, "exchange_price": 30, "rate": 200}, 200 * 14.5),
        (("solar", 70, 50), {"capacity_mwh": 0}, 20_000),
    ],
)
def test_a_block(given, columns, rupees):
    assert block(*given, **columns) == rupees


@pytest.mark.parametrize(
    ("given", "columns", "words"),
    [
        (("seler", 1, 1), {}, "Did you mean 'seller'"),
        (("seller", 1, 1), {"variable_charges": 0}, "the entity's file gives no rate"),
        (("seller", 1, 1), {"hybrid_rate": 5}, "more than one"),
        (("wind", 2, 1), {"capacity_mwh": None}, "column capacity_mwh"),
        (("buyer", 2, 1, 50.055), {}, "no rate where k is 5.5"),
        (("link", 2, 1, 0), {}, "not between 45 and 55"),
        (("wind", 2, 1, 50, "2026-04-01"), {}, "apply from 2026-04-01"),
    ],
)
def test_bad_input_is_named(given, columns, words):
    refused(lambda: block(*given, **columns), words)


@pytest.mark.parametrize("packed", [False, True])
def test_the_files_are_read_as_published_but_for_the_amounts_billed(packed):
    day = copied(INDIA)
    written("day/week/HILL_State_schedule.csv", "")
    written("day/week/Datewise.csv", "date,A-Injection\n2025-07-28,1\n")
    written(
        "day/week/OTHER_DSM-2024_Data.csv",
        Path(RIVERSIDE).read_text().replace("RIVERSIDE_TPS,104", "OTHER,x").replace("RIVERSIDE_TPS", "OTHER"),
    )
    edit(RIVERSIDE, "43575.00,0.00", ",")
    if packed:
        written("day/week.zip", zipped({path.name: path.read_bytes() for path in Path("day/week").iterdir()}))
        edit("day/day.toml", "week/*.csv", "week.zip")
    run = settle.run(day)
    assert cents_by(run.lines(), "resource") == {
        "HILL_State": -18_600_000,
        "RIVERSIDE_TPS": -1_532_500,
        "SUNFIELD_S": -2_355_000,
    }
    assert "OTHER" in " ".join(run.warnings)
    assert (
        settle.explain(run, "Riverside Power")[0]
        .terms[1]
        .sources[-1]
        .endswith("RIVERSIDE_TPS_DSM-2024_Data.csv row 3")
    )


def test_a_missing_block_is_refused():
    day = copied(INDIA)
    Path(RIVERSIDE).write_text("".join(Path(RIVERSIDE).read_text().splitlines(True)[:-1]))
    refused(lambda: settle.load_day(day), "a gap", "RIVERSIDE_TPS from 2025-07-28 00:45 IST")


def test_a_dispute_goes_from_the_statement_to_the_invoice():
    run = settle.run(INDIA)
    page, backup = settle.statement(run, "out", participant="Riverside Power", formats="html,backup")
    assert "Sunfield" not in page.read_text()
    mine = settle.run(backup, store="mine")
    assert (mine.manifest.given, settle.reconcile(mine, backup).ok) == ([], True)
    case = settle.open_dispute(run, "Riverside Power", "We were on a forced outage")
    settle.whatif(run, replace={"dsm_outages": INDIA / "claims/outage.csv"}, dispute=case)
    assert settle.uphold(case).found_cents == 857_500
    assert "114.3" in settle.dispute_letter(case, "letter.html").read_text()
    assert settle.invoice("2025-07-28", "2025-07-28").invoices["amount_cents"].sum() == -22_487_500 + 857_500
    cli("report", "latest", "--out", "report.html")
    cli("explain", "latest", "--participant", "Hill State", "--json")
    found = settle.reconcile("latest", str(INDIA / "week/*.csv"), participant="Riverside Power")
    assert found.differences["difference_cents"].tolist() == [-857_500]
    assert found.left_out["rows"].sum() == 8


@pytest.mark.skipif(not WEEK.is_dir(), reason="WRPC's week is not at hand")
def test_a_real_week_differs_from_the_bill_by_its_known_misses_alone():
    assert not settle.run_days(WEEK, days="2025-07-28..2025-08-03").failed
    found = settle.reconcile(None, WEEK / "week.zip", first="2025-07-28", last="2025-08-03")
    misses = pd.read_csv(WEEK / "expected/known_misses.csv")
    misses = misses.assign(
        hour=[f"{(number + 3) // 4:02d}" for number in misses["block"]],
        amount_cents=(100 * (misses["operator"] - misses["formula"])).round(),
    )
    ours = found.differences.assign(amount_cents=found.differences["difference_cents"])
    assert cents_by(ours, "resource", "day", "hour_ending") == cents_by(misses, "entity", "date", "hour")
    assert (len(misses), found.matched, len(ours)) == (549, 20_893, 203)
