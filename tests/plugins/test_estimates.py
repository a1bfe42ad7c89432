import pytest
from helpers import cents_by, frame, refused, small_day

import settle

HOURS = [f"{hour:02}:00" for hour in range(5)]


def day_with(readings, methods=(), **tables):
    """Five hours at 1.00 a MWh, with an award of 7 MW in the second. A reading of None has no row."""
    meter = [
        f"TOWN,{hour},{text}" + "," * ("," not in str(text))
        for hour, text in zip(HOURS, readings, strict=True)
        if text is not None
    ]
    prices = "location,interval_start,lmp;" + ";".join(f"N,{hour},1" for hour in HOURS)
    return small_day(
        {"hours": 5, "scope": "portfolio", "meter.estimate": list(methods)},
        resources="resource,participant,kind,location; TOWN,Birch,load,N",
        da_prices=prices,
        rt_prices=prices,
        da_awards="resource,interval_start,mw; TOWN,01:00,7",
        rt_meter=";".join(["resource,interval_start,mw,quality", *meter]),
        **tables,
    )


def paid(run):
    return -sum(cents_by(run.lines(), "charge").values())


@pytest.mark.parametrize(
    ("readings", "methods", "cents", "mwh"),
    [
        ((10, None, 21, 0, 0), ["interpolate"], 4650, 15.5),
        ((10, "", "99,Missing", 20, 0), ["interpolate"], 6000, 30),
        ((10, "n/a,M", 20, 0, 0), ["interpolate"], 4500, 15),
        ((10, None, None, None, 20), ["interpolate", "day_ahead"], 3700, 7),
        ((None, 1, 1, 1, None), ["interpolate", "day_ahead"], 300, 0),
        ((10, None, 20, 0, 0), ["dispatch", "day_ahead", "interpolate"], 3700, 7),
        ((10, "5,E", 20, 0, 0), [], 3500, 5),
    ],
)
def test_gaps_are_filled_by_the_first_method_that_can(readings, methods, cents, mwh):
    run = settle.run(day_with(readings, methods))
    assert (paid(run), settle.runs()["estimated_mwh"].tolist()) == (cents, [mwh])
    assert f"TOWN {mwh} MWh" in " ".join(run.warnings) and settle.verify(run).ok


def test_dispatch_is_taken_step_by_step():
    steps = "resource,interval_start,minutes,mw; TOWN,00:00,90,4; TOWN,01:30,210,8"
    assert paid(settle.run(day_with((0, None, 0, 0, 0), ["dispatch"], rt_dispatch=steps))) == 600


@pytest.mark.parametrize(
    ("readings", "methods", "words"),
    [
        ((1, None, 1, 1, 1), [], "meter.estimate"),
        ((1, "", 1, 1, 1), [], "row 3"),
        ((1, "0,missing", 1, 1, 1), [], "missing"),
        ((None, 1, 1, 1, 1), ["interpolate", "dispatch"], "no estimation method fills it"),
        ((1, "x", 1, 1, 1), ["interpolate"], "row 3"),
    ],
)
def test_other_gaps_are_refused(readings, methods, words):
    refused(lambda: day_with(readings, methods), words)


def test_an_estimate_is_shown_and_then_replaced():
    run = settle.run(day_with((10, "0,missing", 20, "0,ok", 0), ["interpolate"]))
    facts = [line.facts.get("Estimated readings", "") for line in settle.explain(run, "Birch", hour=2)]
    assert facts[0] == "" and "by interpolate" in facts[1]
    page, backup = settle.statement(run, "out", formats=["html", "backup"])
    assert "TOWN, 15 MWh, estimated by interpolate" in page.read_text()
    assert paid(settle.run(backup, store="mine")) == 4500

    def patched(row):
        return settle.whatif(run, patch={"rt_meter": frame(f"resource,interval_start,mw; TOWN,{row}")}).run

    assert (paid(again := patched("02:00,30")), again.manifest.estimated_mwh) == (6000, 20)
    assert (paid(real := patched("01:00,12")), real.manifest.estimated_mwh) == (4200, None)
