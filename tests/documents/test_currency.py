import re
from pathlib import Path

from helpers import DEMO, METER_FIX, cli, csv_rows, refused, small_day

import settle


def test_pesos_are_never_called_dollars():
    pesos = ["--set", "currency=php", "--set", "make_whole.method=dpa"]
    said = [
        cli("run", DEMO, *pesos).stdout,
        cli("whatif", "latest", "--patch", f"rt_meter={METER_FIX}").stdout,
    ]
    cli("resettle", "latest")
    one = ["--participant", "Harbor City Light"]
    said += [
        cli("explain", "latest", *one, "--hour", 18).stdout,
        cli("diff", "2026-07-15/v1", "latest").stdout,
    ]
    said += [cli("compare", DEMO, *pesos, "--method", "given", "--out", "out/compare.html").stdout]
    cli("statement", "latest", *one, "--format", "html,csv,json", "--out", "out")
    cli("statement", "--from", "2026-07-15", "--to", "2026-07-15", *one, "--out", "out")
    cli("report", "latest", "--out", "out/report.html")
    for text in said + [path.read_text() for path in Path("out").iterdir()]:
        assert "PHP" in text
        assert not re.search(r"\$|dollar|USD", text)
    assert csv_rows(cli("lines", "latest").stdout)[0]["currency"] == "PHP"
    refused(lambda: settle.whatif("latest", {"currency": "USD"}), "currency")


def settled(date, **config):
    tables = {"uplift_costs": "participant,description,amount; P,Black start,1"}
    return settle.run(small_day({"operating_day": date, "scope": "portfolio"} | config, **tables))


def test_a_period_does_not_mix_currencies():
    settled("2026-07-15", currency="EUR")
    settled("2026-07-16")
    refused(lambda: settle.period_statement("2026-07-15", "2026-07-16", "out"), "in EUR", "in USD")
    refused(lambda: settled("2026-07-17", currency="$"), "three letters")


def test_a_market_named_like_a_windows_device():
    run = settled("2026-07-15", market="CON")
    assert (run.path.parts[1], settle.runs()["run"].tolist()) == ("~CON", ["CON/2026-07-15/v1"])
    Path("runs/~CON").rename("runs/CON")  # as 0.1 stored it
    assert settled("2026-07-15", market="CON", currency="CAD").id == "CON/2026-07-15/v2"
    assert settle.verify("latest").ok
