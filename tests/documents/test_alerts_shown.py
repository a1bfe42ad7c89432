"""The operator sees accepted alerts, and no participant does."""

import re
import zipfile
from pathlib import Path

import pytest
from billed import settle_day
from helpers import HARBOR, cli, written

import settle

FIRST, LAST = "2026-07-15", "2026-07-16"


def two_doubtful_days():
    """The second has the first's readings, and both have a unit far above its capacity."""
    first, second = sorted(settle.init("july", 2).iterdir())
    (second / "rt_meter.csv").write_text((first / "rt_meter.csv").read_text().replace(FIRST, LAST))
    for day in (first, second):
        units = (day / "units.csv").read_text()
        columns = units.splitlines()[0].split(",")
        cells = dict.fromkeys(columns, "0") | {"resource": "RIDGE_WIND", "max_mw": "1"}
        (day / "units.csv").write_text(units + ",".join(cells.values()) + "\n")
        settle.run(day, accept="above_capacity")


def text_of(path):
    if not zipfile.is_zipfile(path):
        return path.read_text()
    with zipfile.ZipFile(path) as archive:
        return "\n".join(archive.read(name).decode() for name in archive.namelist())


def test_only_the_operator_sees_alerts():
    two_doubtful_days()
    assert settle.runs()["alerts"].tolist() == ["above_capacity"] * 2
    assert "above_capacity" in cli("runs").stdout
    assert settle.overview()["alerts"].min() >= 1
    for report in (settle.report(LAST), settle.report(first=FIRST, last=LAST)):
        assert set(report.tables["Accepted alerts"]["code"]) == {"above_capacity"}

    options = {"formats": "html,csv,json,xlsx", "participant": HARBOR}
    draft = settle.invoice(FIRST, LAST, "out", **options)
    assert [alert.code for alert in draft.alerts] == ["repeated_day"]
    assert set(draft.review.data["accepted"]["code"]) == {"above_capacity"}
    settle.invoice(FIRST, LAST, "out", accept="repeated_day", dry_run=False, **options)
    settle.period_statement(FIRST, LAST, "out", **options)
    for name in (HARBOR, "Ridgeline Renewables"):
        settle.statement(LAST, "out", participant=name, formats="html,csv,json,xlsx,backup")
    case = settle.open_dispute(LAST, HARBOR, "Too high")
    settle.deny(case.id, "The meter is right.")
    settle.dispute_letter(case.id, "out/letter.html")

    findings = [draft.alerts[0].message, *draft.review.data["accepted"]["finding"], draft.review.title]
    telling = "|".join(["alert", "above_capacity", "repeated_day", *map(re.escape, findings)])
    files = list(Path("out").iterdir())
    assert len(files) >= 20
    for path in files:
        assert re.findall(telling, text_of(path), re.IGNORECASE) == [], path


@pytest.mark.parametrize("command", [["totals"], ["report", "--out", "study.html"]])
def test_a_scenario_with_an_alert_needs_accepting(command):
    settle_day(15)
    words = [*command, "latest", "--scenarios", written("rules.toml", "[scenarios.Low]\nprice_cap = 20\n")]
    assert "price_out_of_range" in cli(*words, status=1).stderr
    cli(*words, "--accept", "price_out_of_range")
