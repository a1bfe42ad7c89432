import shutil
from fractions import Fraction

from helpers import CASES, DEMO, RAMSEY, cli, cli_json, copied, refused

import settle


def test_every_charge_explains_its_lines_with_terms_that_add_up():
    other = {
        "energy.pool": "gross",
        "make_whole.method": "dpa",
        "make_whole.lost_opportunity": True,
        "dpa.conditioning": "uniform",
    }
    runs = [
        settle.run(DEMO),
        settle.run(DEMO, other),
        settle.run(CASES / "make-whole-limits"),
        settle.run(CASES / "clocks-go-back", other),
        settle.run(CASES / "contract-real-time"),
        settle.run(CASES / "contract-hedge", {"energy.pool": "gross"}),
        settle.run(CASES / "fees"),
        settle.run(
            CASES / "dpa-single-period",
            {"pricing.method": "aic", "make_whole.buyers": True, "make_whole.method": "offer_cost"},
        ),
        settle.run(CASES.parent / "month/day"),
        settle.run(CASES / "ftr-oversold", {"ftr.shortfall": "uplift"}),
        settle.run(CASES / "ramsey-exact", {"uplift.method": "ramsey_boiteux"}),
        settle.run(CASES / "dpa-ramsey", {"make_whole.method": "dpa", "dpa.allocation": "ramsey"}),
    ]
    seen = set()
    for run in runs:
        for line in (line for name in run.totals()["participant"] for line in settle.explain(run, name)):
            own = [term for term in line.terms if term.label != "Rounding to the cent"]
            assert abs(sum(term.amount for term in own) - Fraction(line.amount_cents, 100)) <= Fraction(
                1, 200
            ), line
            assert line.agrees
            assert "Note" not in line.facts
            assert any(term.sources for term in own), line
            seen.add(line.charge)
    assert seen == set(runs[0].manifest.charges)


def test_explain_works_from_the_store_alone_down_to_file_and_row():
    settle.run(copied("two-settlement"))
    shutil.rmtree("day")
    (line,) = cli_json(
        "explain",
        "latest",
        "--participant",
        "Alder Power",
        "--resource",
        "GEN",
        "--charge",
        "RT_IMBALANCE",
        "--hour",
        2,
    )["lines"]
    assert (line["amount"], line["settings"]) == (
        "-150.00",
        {"energy.pool": "net", "energy.rounding": "line"},
    )
    assert line["terms"][2] == {
        "label": "Meter 01:30-01:45 EDT",
        "amount": "-700",
        "calculation": "140 MW x -20 x 15/60 h",
        "sources": ["rt_meter.csv row 8", "rt_prices.csv row 8"],
    }


def test_explain_shows_make_whole_by_hour_an_allocations_weights_and_dpas_surplus():
    run = settle.run(RAMSEY)
    (paid,) = settle.explain(run, "Dogwood Energy", charge="RT_MAKE_WHOLE")
    assert [term.amount for term in paid.terms] == [2400, 150, 1000, -1100]
    assert paid.tables["Hour by hour"][["offer_cents", "revenue_cents"]].to_numpy().tolist() == [
        [80_000, 30_000],
        [160_000, 80_000],
    ]
    (share,) = settle.explain(run, "Elm Mill", charge="UPLIFT_CHARGE")
    assert share.formula == "-600.00 x 200 / 3000 = -40"
    (rebate,) = settle.explain(settle.run(CASES / "dr-rebate"), "Birch Light", charge="DR_REBATE")
    assert [term.amount * 100 for term in rebate.terms] == [3333, 1]
    text = cli(
        "explain",
        settle.run(CASES / "dpa-single-period", {"make_whole.method": "dpa"}).id,
        "--participant",
        "Buyer 2",
    ).stdout
    for words in (
        "at the given prices: 90.00",
        "with the adders: -76.67",
        "after all DPA lines: 0.00",
        "5.555556",
    ):
        assert words in text


def test_explain_suggests_what_was_meant(demo):
    refused(lambda: settle.explain(demo, "Harbour City Light"), "Did you mean 'Harbor City Light'")
    refused(lambda: settle.explain(demo, "Harbor City Light", charge="DA_ENRGY"), "Did you mean 'DA_ENERGY'")
    refused(lambda: settle.explain(demo, "Harbor City Light", hour=25), "no such hour")
